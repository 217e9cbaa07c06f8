"""Checking a running channel against the element's other channels, which should fall when the machine stops."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nextcheck.models.arrays import Flags, Floats, Integers, steps
from nextcheck.models.trend.signal.screening import impossible
from nextcheck.store.codec import EMPTY, Block
from nextcheck.times import HOUR_US, SECOND_US
from nextcheck_server.assess.operating import OperatingTime, Stretch
from nextcheck_server.plant.elements import Element

_SAMPLE, _LEAST_SAMPLE = 48, 8
#: One reading is sampled in each such time, and at first so many more whenever the time watched grows e-fold.
_SAMPLE_PAUSE_US, _EARLY_SAMPLES = 2 * HOUR_US, 24
_READINGS_TO_DOUBT = 3
#: How long a channel may take to fall: at first, and at the least once it has been seen to.
_FIRST_WAIT_US, _SHORTEST_WAIT_US = 6 * HOUR_US, HOUR_US
#: A channel that has never fallen, through this many long stops, shows wear and not motion.
_STOPS_TO_GIVE_UP = 2


@dataclass
class _Witness:
    """What one channel reads while the machine runs, and what it has read in the present stop."""

    sample: list[float] = field(default_factory=list)
    #: The lowest such sample so far, which is what to expect after a repair.
    quietest: list[float] = field(default_factory=list)
    #: The longest that it has taken to fall.
    fall_us: int | None = None
    stops_without_fall: int = 0
    has_fallen: bool = False
    #: Its readings at the running level since the stop began or it last read lower: from when, and how they differed.
    high_since_us: int = 0
    high_until_us: int = 0
    changes: int = 0
    latest: float | None = None
    #: When it was first heard running, and the slot of time that was sampled last.
    heard_since_us: int | None = None
    slot: float = -1.0

    @property
    def lowest_running(self) -> float:
        ordered = sorted(self.sample)
        low, high = ordered[len(ordered) // 10], ordered[-1 - len(ordered) // 10]
        lowest = low - (high - low) - 0.02 * abs(low)
        return max(lowest, low / 2) if low > 0 else lowest

    @property
    def wait_us(self) -> int:
        return _FIRST_WAIT_US if self.fall_us is None else max(2 * self.fall_us, _SHORTEST_WAIT_US)

    @property
    def stays_high(self) -> bool:
        return self.changes >= _READINGS_TO_DOUBT - 1 and self.high_until_us - self.high_since_us >= self.wait_us

    @property
    def is_telling(self) -> bool:
        return self.fall_us is not None or self.stops_without_fall < _STOPS_TO_GIVE_UP

    def sampled(self, running: Block) -> Block:
        """The first reading in each slot of time."""
        if not running.size:
            return running
        self.heard_since_us = self.heard_since_us or int(running.times_us[0])
        watched_us = running.times_us - self.heard_since_us
        slots = np.floor(watched_us / _SAMPLE_PAUSE_US + _EARLY_SAMPLES * np.log1p(watched_us / SECOND_US))
        firsts, self.slot = steps(slots, self.slot).nonzero()[0], float(slots[-1])
        return running.part(firsts)

    def hear_running(self, values: Floats) -> None:
        for value in values.tolist():
            self.sample = [*self.sample[1 - _SAMPLE :], value]
            if len(self.quietest) < _SAMPLE or sum(self.sample) < sum(self.quietest):
                self.quietest = self.sample

    def stop(self, time_us: int) -> None:
        self.has_fallen, self.high_since_us, self.high_until_us, self.changes, self.latest = False, time_us, 0, 0, None

    def start(self) -> None:
        self.stops_without_fall += self.stays_high and not self.has_fallen

    def hear_stopped(self, block: Block, stopped_us: int) -> bool:
        """Says whether it may have stayed high at some time among these readings."""
        if len(self.sample) < _LEAST_SAMPLE or not block.size:
            return False
        low, was_high = np.flatnonzero(block.values < self.lowest_running), False
        if len(low):
            if len(low) < block.size or self.latest is not None:
                lows_us = np.append(self.high_since_us, block.times_us[low])
                has_highs = steps(low, -1 if self.latest is None else -2) > 1
                was_high = bool((has_highs & (np.diff(lows_us) >= self.wait_us)).any())
            if not self.has_fallen and not self.stays_high:
                # A sensor that is read seldom says little of how soon its quantity falls.
                took_us = min(int(block.times_us[low[0]]) - stopped_us, _FIRST_WAIT_US)
                self.fall_us = max(took_us, self.fall_us or 0)
            self.has_fallen, self.changes, self.latest = True, 0, None
            self.high_since_us = int(block.times_us[low[-1]])
            block = block.part(slice(low[-1] + 1, None))
        if block.size:
            first = block.values[0] if self.latest is None else self.latest
            self.changes += int(np.count_nonzero(steps(block.values, first)))
            self.high_until_us, self.latest = int(block.times_us[-1]), float(block.values[-1])
        return was_high or self.stays_high


class StandstillCheck:
    """While a channel contradicts a stop, that channel tells whether the element runs, until the next start."""

    def __init__(self, saved: Any = None) -> None:
        state = saved or {}
        self._witnesses = {name: _Witness(**one) for name, one in state.get("witnesses", {}).items()}
        #: When the running channel said that it stopped, for as long as it says so.
        self.stopped_us: int | None = state.get("stopped_us")
        self.contradicted_by: str | None = state.get("contradicted_by")
        #: Counts the stops that a review in their midst might have doubted. It is not saved.
        self.incidents = 0

    def save(self) -> dict[str, Any]:
        witnesses = {name: dict(vars(witness)) for name, witness in self._witnesses.items()}
        return {"witnesses": witnesses, "stopped_us": self.stopped_us, "contradicted_by": self.contradicted_by}

    def forget(self, channel: str) -> None:
        self._witnesses.pop(channel, None)
        if self.contradicted_by == channel:
            self.contradicted_by = None

    def note_repair(self) -> None:
        for witness in self._witnesses.values():
            witness.sample = witness.quietest

    def change_settings(self, element: Element, successors: Mapping[str, str]) -> None:
        kept = {old: new for old, new in successors.items() if new in _channels(element)}
        self._witnesses = {kept[name]: witness for name, witness in self._witnesses.items() if name in kept}
        self.contradicted_by = kept.get(self.contradicted_by or "")
        self.stopped_us = self.stopped_us if self._witnesses else None

    def advance(
        self, operating: OperatingTime, element: Element, until_us: int, readings: Mapping[str, Block]
    ) -> Stretch:
        """Move the operating time on, by the running channel or by the channel that contradicts it."""
        assert element.running
        switch = readings[element.running.channel]
        times_us, on = switch.times_us, switch.values > element.running.above
        blocks = {name: readings[name].part(~impossible(readings[name].values, None)) for name in _channels(element)}
        stretch = operating.advance_by(element, until_us, *self._believed(times_us, on, blocks))
        samples = dict.fromkeys(blocks, EMPTY)
        for name, block in blocks.items():
            witness = self._witnesses.setdefault(name, _Witness(high_since_us=self.stopped_us or 0))
            if self.contradicted_by is None:
                samples[name] = witness.sampled(block.part(stretch.at(block.times_us)[1]))
        self._follow_stops(times_us, on, until_us, blocks, samples)
        for name, witness in self._witnesses.items() if self.stopped_us and not self.contradicted_by else ():
            if witness.stays_high and witness.is_telling:
                self.contradicted_by = name
                if not operating.running:
                    operating.count_as_running(witness.high_since_us)
                break
        return stretch

    def _believed(self, times_us: Integers, on: Flags, blocks: Mapping[str, Block]) -> tuple[Integers, Flags]:
        if self.contradicted_by is None:
            return times_us, on
        start = int(on.argmax()) if on.any() else len(on)
        block = blocks[self.contradicted_by]
        block = block.split(times_us[start] - 1)[0] if on.any() else block
        ran = block.values >= self._witnesses[self.contradicted_by].lowest_running
        return np.concatenate([block.times_us, times_us[start:]]), np.concatenate([ran, on[start:]])

    def _follow_stops(
        self, times_us: Integers, on: Flags, until_us: int, blocks: Mapping[str, Block], samples: dict[str, Block]
    ) -> None:
        switches_us = times_us[on != np.append(self.stopped_us is None, on)[:-1]].tolist() if blocks else []
        for end_us in [*switches_us, None]:
            for name, witness in self._witnesses.items():
                last_us = until_us if end_us is None else end_us - 1
                if self.stopped_us is None:
                    ran, samples[name] = samples[name].split(last_us)
                    witness.hear_running(ran.values)
                else:
                    stood = blocks[name].split(self.stopped_us - 1)[1].split(last_us)[0]
                    self.incidents += witness.hear_stopped(stood, self.stopped_us) and witness.is_telling
                if end_us is not None:
                    witness.stop(end_us) if self.stopped_us is None else witness.start()
            if end_us is not None:
                self.stopped_us, self.contradicted_by = end_us if self.stopped_us is None else None, None


def _channels(element: Element) -> list[str]:
    """Those that may contradict the running channel."""
    if not (element.running and element.running.cross_check):
        return []
    watched = (channel for process in element.processes for channel in getattr(process, "watched", ()))
    return [channel for channel in dict.fromkeys(watched) if channel != element.running.channel]
