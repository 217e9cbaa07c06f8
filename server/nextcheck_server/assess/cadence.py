"""How often a channel usually speaks, and so how long a pause is silence."""

import heapq
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nextcheck.models.arrays import steps
from nextcheck.times import DAY_US, MINUTE_US

#: A pause is usual if it has happened this often lately, where lately is so many times its own length.
_REPEATS, _LATELY = 3, 20
_SILENT_AFTER_PAUSES = 4
#: A channel may rest through a long weekend.
LONG_WEEKEND_US = 4 * DAY_US
#: A longer pause is an outage if the channel had spoken for over a day, and this many times as often.
_OUTAGE_OVER_MEAN_PAUSE = 10


@dataclass
class Cadence:
    last_us: int | None = None
    #: The longest recent pauses and those that may become so, as [length, end], shortest first.
    pauses_us: list[list[int]] = field(default_factory=list)
    #: The length and the number of the pauses since the last one that was longer than a weekend.
    spell_us: int = 0
    spell_pauses: int = 0

    def hear(self, times_us: NDArray[np.int64]) -> None:
        """Take in sorted times that follow the earlier ones."""
        lengths = steps(times_us, times_us[0] if self.last_us is None else self.last_us)
        self.last_us = last_us = int(times_us[-1])
        self._drop_outages(lengths)
        recent = np.flatnonzero((lengths > 0) & (times_us + _LATELY * lengths >= last_us))
        pauses = [[length, end] for length, end in self.pauses_us if end + _LATELY * length >= last_us]
        pauses += np.column_stack([lengths[recent], times_us[recent]]).tolist()
        kept, latest_us = [], [0] * _REPEATS
        for length, end in sorted(pauses, reverse=True):
            # It can never be among the longest if enough longer ones stay recent for as long.
            if (forgotten_us := end + _LATELY * length) > latest_us[0]:
                heapq.heapreplace(latest_us, forgotten_us)
                kept.append([length, end])
        self.pauses_us = kept[::-1]

    def _drop_outages(self, lengths: NDArray[np.int64]) -> None:
        """However often a sensor drops out, that never becomes its habit."""
        start = 0
        for end in np.flatnonzero(lengths > LONG_WEEKEND_US).tolist():
            self._extend_spell(lengths[start:end])
            if self.spell_us > DAY_US and lengths[end] > _OUTAGE_OVER_MEAN_PAUSE * self.spell_us / self.spell_pauses:
                lengths[end] = 0
            self.spell_us, self.spell_pauses, start = 0, 0, end + 1
        self._extend_spell(lengths[start:])

    def _extend_spell(self, lengths: NDArray[np.int64]) -> None:
        self.spell_us += int(lengths.sum())
        self.spell_pauses += int(np.count_nonzero(lengths))

    @property
    def silent_after_us(self) -> int:
        """Several pauses for a fast channel, but only one missed round for a slow one."""
        if not self.pauses_us:
            return DAY_US
        pause_us = self.pauses_us[-_REPEATS:][0][0]
        return max(min(_SILENT_AFTER_PAUSES * pause_us, 3 * pause_us // 2 + DAY_US), MINUTE_US)
