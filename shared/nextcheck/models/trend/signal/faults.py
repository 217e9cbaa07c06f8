"""Whether a channel's sensor works, from its run of readings."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from nextcheck.models.arrays import Flags, Floats
from nextcheck.models.trend import constants
from nextcheck.models.trend.signal import screening
from nextcheck.models.trend.spec import TrendSpec

Fault = Literal["stuck", "dropped out", "impossible"]


@dataclass
class SensorCheck:
    """`seen` counts the readings that were possible, and `latest` is the last of them."""

    seen: int = 0
    latest: float | None = None
    impossible_run: int = 0
    impossible_value: float = 0.0
    #: The first readings, until they have shown whether they have a steady level.
    opening: list[float] = field(default_factory=list)
    opening_level: float | None = None
    dropped_run: int = 0
    changes: int = 0
    run: int = 0
    stuck: bool = False

    @property
    def fault(self) -> Fault | None:
        if self.impossible_run >= constants.FAULT_READINGS:
            return "impossible"
        if self.dropped_run >= constants.FAULT_READINGS:
            return "dropped out"
        return "stuck" if self.stuck else None

    def impossible(self, spec: TrendSpec, values: Floats) -> Flags:
        """Take in the next readings."""
        wrong = screening.impossible(values, spec.valid_range)
        self.impossible_run = _final_run(wrong, self.impossible_run)
        self.impossible_value = float(np.nan_to_num(values[-1])) if wrong[-1] else 0.0
        return wrong

    def suspect(self, spec: TrendSpec, ages: Floats, values: Floats) -> Flags:
        """Then take in those of them that were possible."""
        return self._dropped_out(spec, values) | self._stuck(spec, ages, values)

    def _dropped_out(self, spec: TrendSpec, values: Floats) -> Flags:
        """A quantity that wear drives up has fallen to next to nothing."""
        dropped, wanted = np.zeros(len(values), dtype=bool), max(0, constants.OPENING_READINGS - self.seen)
        if wanted:
            self.opening = self.opening + values[:wanted].tolist()
            if len(self.opening) == constants.OPENING_READINGS:
                low, middle, high = np.quantile(self.opening, constants.OPENING_QUANTILES).tolist()
                self.opening_level, self.opening = middle if low > constants.OPENING_STEADINESS * high > 0 else None, []
        if self.opening_level is not None and spec.limit is not None and spec.lower_limit is None:
            dropped[wanted:] = np.abs(values[wanted:]) < constants.DROPPED_OUT_SHARE * self.opening_level
        self.dropped_run = _final_run(dropped, self.dropped_run)
        return dropped

    def _stuck(self, spec: TrendSpec, ages: Floats, values: Floats) -> Flags:
        changed = values != np.append(values[0] if self.latest is None else self.latest, values[:-1])
        # Only a reading that repeats the last one can be stuck, unless the settings allow no run at all.
        repeats = np.flatnonzero(~changed | (spec.stuck_after == 1))
        stuck, last_run = np.zeros(len(values), dtype=bool), 1
        if len(repeats):
            news = np.append(-self.run, np.flatnonzero(changed))
            before = news[1:].searchsorted(repeats, "right")
            run, changes = repeats + 1 - news[before], self.changes + before
            stuck[repeats] = screening.stuck(run, self.seen + repeats + 1, changes, spec.stuck_after)
            if not changes[0] and spec.stuck_after is None:
                # A sensor that has never moved has no habits to go by, and gets a day.
                is_long = (run >= constants.NEVER_MOVING_READINGS) & (ages[repeats] >= (spec.day or 0))
                stuck[repeats] |= (changes == 0) & is_long
            last_run = len(values) - int(news[-1])
        self.seen, self.changes = self.seen + len(values), self.changes + int(np.count_nonzero(changed))
        self.run, self.latest, self.stuck = last_run, float(values[-1]), bool(stuck[-1])
        return stuck


def _final_run(flags: Flags, carried: int) -> int:
    """How many flags in a row are set at the end, counting those `carried` from before."""
    return carried + len(flags) if flags.all() else int(flags[::-1].argmin())
