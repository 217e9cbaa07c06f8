"""A baseline: the stops, the effects, the modes and the band of one channel, as fitted to its sample."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from nextcheck.models.arrays import Flags, Floats
from nextcheck.models.trend import constants
from nextcheck.models.trend.baseline.band import Band, fit_band
from nextcheck.models.trend.baseline.effects import Effects, fit_effects
from nextcheck.models.trend.baseline.modes import Stops, are_refuted, find_modes, find_stops
from nextcheck.models.trend.baseline.sample import AGE, CLOCK, EFFECT, SHIFT, SUSPECT, VALUE, usable
from nextcheck.models.trend.spec import TrendSpec


@dataclass(frozen=True)
class Baseline:
    """`modes` are the levels at which the machine runs, with the effects taken out. The last is the one watched."""

    stops: Stops | None = None
    effects: Effects | None = None
    modes: tuple[float, ...] = ()
    band: Band | None = None

    def save(self) -> dict[str, Any]:
        return {
            "stops": self.stops and asdict(self.stops),
            "effects": self.effects and self.effects.save(),
            "modes": list(self.modes),
            "band": self.band and asdict(self.band),
        }

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Baseline":
        stops, effects, band = saved["stops"], saved["effects"], saved["band"]
        return cls(
            stops and Stops(**stops), effects and Effects.load(effects), tuple(saved["modes"]), band and Band(**band)
        )

    @property
    def is_plain(self) -> bool:
        """Whether the readings need no correction."""
        return not (self.stops or self.modes or (self.effects and self.effects.matter))

    def stands(self, rows: Floats) -> Flags:
        return rows[:, self.stops.column] < self.stops.below if self.stops else np.zeros(len(rows), dtype=bool)

    def widths(self, spec: TrendSpec, rows: Floats) -> Floats:
        """The half width of the band at each row, with the doubt about its effects."""
        assert self.band
        return self.band.widths(rows[:, EFFECT]) + self.doubts(spec, rows)

    def doubts(self, spec: TrendSpec, rows: Floats) -> Floats | float:
        return self.effects.doubt(spec, rows) if self.effects and spec.conditions else 0.0

    def explain(self, spec: TrendSpec, rows: Floats, watched_at: float) -> Floats:
        """Fill in the effect and the shift of some rows. `watched_at` is the age when it last ran in the mode watched.

        Gives that age after each row.
        """
        rows[:, EFFECT] = self.effects.at(spec, rows) if self.effects else 0
        return self._shift(spec, rows, watched_at)

    def _shift(self, spec: TrendSpec, rows: Floats, watched_at: float) -> Floats:
        """Wear shows first in the highest mode. Another is used only while the machine stays away from that one."""
        ages, shifts, stands = rows[:, AGE], np.zeros(len(rows)), self.stands(rows) | (rows[:, SUSPECT] != 0)
        if self.modes:
            nearest = np.abs((rows[:, VALUE] - rows[:, EFFECT])[:, None] - self.modes).argmin(axis=1)
            shifts = self.modes[-1] - np.array(self.modes)[nearest]
        watched = np.maximum.accumulate(np.where((shifts == 0) & ~stands, ages, watched_at))
        wait = constants.LONG_WEEKEND_DAYS * spec.day if spec.day else constants.OTHER_MODE_SHARE_OF_AGE * ages
        rows[:, SHIFT] = np.where(stands | ((shifts != 0) & (ages - watched < wait)), np.nan, shifts)
        return watched

    def refitted(
        self, spec: TrendSpec, sample: Floats, healthy: tuple[float, float], habits_until: float
    ) -> "Baseline":
        """The baseline for a sample that has grown. It writes the sample's effects and shifts anew.

        `healthy` gives the ages between which the readings count as normal. A level outside the band can become a mode
        only if the machine had been there by the age `habits_until`; otherwise it may be a fault that comes and goes.
        """
        ages, sign, has_left = sample[:, AGE], spec.directions[0], bool(np.isfinite(healthy[1]))

        def is_a_habit(values: Floats, bound: float, sign: int) -> bool:
            is_inside = self.band is None or sign * (bound - self.band.level) < 0
            return is_inside or (sign * (values[ages <= habits_until] - bound) > 0).sum() >= constants.MODE_LEAST_ROWS

        # Wear moves the modes, so they are found in the latest weeks. Once found, they stay until they are found again.
        first, last_weeks = (
            _first_of(ages, days, spec) for days in (constants.MODE_WINDOW_DAYS, constants.WEATHER_DAYS)
        )
        stops = None if spec.by_hand else find_stops(sample[first:], spec.conditions, self.stops)
        if stops and not self.stops and stops.column == VALUE and not is_a_habit(sample[:, VALUE], stops.below, 1):
            stops = None
        baseline = replace(self, stops=stops)
        running = ~baseline.stands(sample) & (sample[:, SUSPECT] == 0)

        sample[:, EFFECT] = 0
        effects, sample[running, EFFECT] = fit_effects(spec, sample[running], healthy) or (None, 0)
        values = np.where(running, sample[:, VALUE] - sample[:, EFFECT], np.nan)
        recent = [part[np.isfinite(part)] for part in (values[last_weeks:], values[first:])]
        modes = () if spec.by_hand else tuple(max(map(find_modes, recent[: 1 + (first < last_weeks)]), key=len)[::sign])
        known = self.modes if bool(effects and effects.matter) == bool(self.effects and self.effects.matter) else ()
        if len(modes) < max(len(known), 2):
            modes = known if has_left or not are_refuted(recent[0], known) else modes if len(modes) > 1 else ()
        elif len(modes) > len(known) and not is_a_habit(values, (modes[-1] + modes[-2]) / 2, sign):
            modes = known
        baseline = replace(baseline, effects=effects, modes=modes)

        # Earlier readings keep the mode that they were given, since wear may have moved the modes since.
        is_news = (modes and not self.modes) or bool(stops) != bool(self.stops)
        fresh = 0 if is_news else last_weeks
        baseline._shift(spec, sample[fresh:], float(ages[fresh]))
        if self.modes and not modes:
            sample[sample[:, SHIFT] != 0, SHIFT] = np.nan

        normal = usable(sample[ages < healthy[1]])
        return replace(
            baseline, band=fit_band(normal, healthy[0], float(sample[-1, CLOCK]), spec.day, effects, bool(modes))
        )


def _first_of(ages: Floats, days: float, spec: TrendSpec) -> int:
    """The place from which the rows cover the last days, and are enough to show modes."""
    first = int(ages.searchsorted(ages[-1] - days * (spec.day or np.inf)))
    return min(first, max(len(ages) - constants.SAMPLE_RECENT_ROWS, 0))
