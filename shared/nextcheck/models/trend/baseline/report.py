"""What a channel's baseline says now: its leftovers as a path, the swings on top of them, and any departure."""

from dataclasses import dataclass, replace

import numpy as np

from nextcheck.models.arrays import Floats, steps
from nextcheck.models.trend import constants
from nextcheck.models.trend.baseline.band import Band
from nextcheck.models.trend.baseline.change import Change, has_grown, latest_excess
from nextcheck.models.trend.baseline.monitor import BaselineMonitor
from nextcheck.models.trend.baseline.sample import (
    AGE,
    CLOCK,
    EFFECT,
    INPUTS,
    SHIFT,
    VALUE,
    leftovers,
    median,
    quantile,
    usable,
)
from nextcheck.models.trend.signal.path import DegradationPath
from nextcheck.models.trend.signal.swings import Swings


@dataclass(frozen=True)
class Departure:
    """A standing change. `level` and `expected` are at the usual conditions, and `lasted` counts from its onset."""

    change: Change
    level: float
    expected: float
    #: How far noise, the weather and the season carry the healthy readings.
    reach: float
    lasted: float
    #: For how long the channel had been watched before the onset.
    watched: float
    #: It came at once, and has stayed level since.
    is_step: bool
    #: It is a step that looks like the start of the machine.
    is_a_start: bool
    is_defect: bool


@dataclass(frozen=True)
class ExpectedBand:
    """What the readings were expected to be, at the times of the calendar in `clocks`, and what was left of each."""

    ages: Floats
    clocks: Floats
    low: Floats
    high: Floats
    leftovers: Floats


class BaselineReport:
    """`readings` is how many the channel has had."""

    def __init__(self, monitor: BaselineMonitor, readings: int) -> None:
        self._monitor, self._spec, self._readings = monitor, monitor.spec, readings
        self.baseline = monitor.baseline
        #: The last lasting fall, for as long as the level has not left the band that began with it.
        is_past = any(monitor.tests[sign].standing for sign in monitor.spec.directions)
        self.fall = None if is_past else monitor.fall

    def path(self) -> DegradationPath:
        """The leftovers. Readings under new conditions do not count until the next fit."""
        monitor, rows = self._monitor, self._monitor.sample
        if len(rows) and monitor.latest[-1, AGE] > rows[-1, AGE]:
            latest = monitor.latest.copy()
            self.baseline.explain(self._spec, latest, monitor.progress.watched_at)
            rows = np.concatenate([rows, latest])
        rows = rows[np.isfinite(rows[:, SHIFT])]
        if (effects := self.baseline.effects) and effects.matter:
            rows = rows[effects.beyond(self._spec, rows).max(axis=1, initial=0) <= constants.EXTRAPOLATING_BEYOND]
        values = leftovers(rows)
        jitters = steps(values, values[0] if len(values) else 0) ** 2 / 2
        return DegradationPath(rows[:, AGE], values, np.ones(len(rows)), np.zeros(len(rows)), jitters)

    @property
    def level_since(self) -> float:
        """The age after the last lasting fall, or after a first step. No one curve of wear runs through either."""
        monitor = self._monitor
        for sign in () if monitor.progress.has_stepped else self._spec.directions:
            step = (departure := self.departure(sign)) and departure.is_step and monitor.step_of(departure.change)
            if step and (usable(monitor.sample)[:, AGE] > step.age).sum() >= constants.STEP_ROWS:
                return max(step.age, monitor.progress.level_since)
        return monitor.progress.level_since

    def swings(self, sign: int) -> Swings:
        rows, band, day = usable(self._monitor.sample), self.baseline.band, self._spec.day
        plain = (
            Swings(normal=sign * self._first_level(rows, band), reach=band.reach + self._doubt) if band else Swings()
        )
        if self.baseline.is_plain or len(rows) < 2 or not np.ptp(rows[:, AGE]):
            return plain
        ages, clocks, effects = rows[:, AGE], rows[:, CLOCK], sign * rows[:, EFFECT]
        pause = float(np.ptp(self._monitor.sample[:, AGE])) / self._readings
        if not day:
            return replace(plain, heights=np.array([quantile(effects, constants.SWING_QUANTILE)]), pause=pause)
        # The weeks just gone will go on, and each season ahead will be as it was in earlier years.
        year, recent = constants.YEAR_DAYS * day, constants.MODE_WINDOW_DAYS * day
        ahead = np.where(clocks[-1] - clocks < recent, 0, (clocks - clocks[-1]) % year)
        starts = np.arange(0, year, recent)
        heights = [quantile(effects[ahead < start + recent], constants.SWING_QUANTILE) for start in starts]
        duty = np.ptp(ages) / (np.ptp(clocks) or np.ptp(ages))
        return replace(plain, horizons=starts * duty, heights=np.maximum.accumulate(heights), pause=pause)

    def _first_level(self, rows: Floats, band: Band) -> float:
        """The normal level of the path. A rise that an inspection has accepted is still wear on the way to a limit."""
        start, accepted = self._monitor.progress.level_since, self._monitor.progress.normal_since
        first = rows[(rows[:, AGE] >= start) & (rows[:, AGE] <= (start + accepted) / 2)]
        return median(leftovers(first)) if accepted > start and len(first) else band.level

    @property
    def _doubt(self) -> float:
        effects, latest = self.baseline.effects, self._monitor.latest
        return float(effects.doubt(self._spec, latest)[0]) if effects and self.unknown else 0.0

    def departure(self, sign: int) -> Departure | None:
        monitor, band = self._monitor, self.baseline.band
        change = monitor.tests[sign].standing
        if change is None or band is None or not len(rows := usable(monitor.sample)):
            return None
        excess, step = latest_excess(rows, band, sign), monitor.step_of(change)
        is_step = step is not None and not has_grown(step, excess, band)
        return Departure(
            change,
            band.level + sign * excess,
            band.level,
            band.reach,
            float(rows[-1, AGE]) - change.onset,
            monitor.watched_before(change),
            is_step,
            step is not None and is_step and monitor.is_a_start(step),
            monitor.progress.defect_found,
        )

    def goes_further(self, value: float) -> bool:
        """Whether a value lies beyond the last one by more than noise, in a direction of wear."""
        band, latest = self.baseline.band, self._monitor.latest
        return bool(band and any(sign * (value - latest[0, VALUE]) > band.reach for sign in self._spec.directions))

    def ended_change(self, sign: int) -> Change | None:
        """One that has gone again, and that no inspection has answered."""
        test = self._monitor.tests[sign]
        return None if test.standing else test.change

    @property
    def is_inside(self) -> bool:
        """Whether there is a band, the latest readings can be judged by it, and they are not on their way out."""
        tests = [self._monitor.tests[sign] for sign in self._spec.directions]
        enough = constants.CUSUM_READINGS * constants.CUSUM_CLIP
        return self.baseline.band is not None and not any(test.standing or test.total >= enough for test in tests)

    @property
    def extrapolated(self) -> list[int]:
        """The conditions that are now well outside the range that the baseline was learned in, by their places."""
        effects, latest = self.baseline.effects, self._monitor.latest
        if effects is None or not len(latest) or self.stopped_for:
            return []
        return np.flatnonzero(effects.beyond(self._spec, latest)[0] > constants.EXTRAPOLATING_BEYOND).tolist()

    @property
    def unknown(self) -> list[int]:
        """The conditions that have an effect, but now give no value or are stuck at one."""
        effects, latest = self.baseline.effects, self._monitor.latest
        return np.flatnonzero(effects.unknown(self._spec, latest)[0]).tolist() if effects and len(latest) else []

    def is_a_stop(self, value: float, conditions: Floats) -> bool:
        row = np.zeros((1, INPUTS + 1 + len(conditions)))
        row[0, VALUE], row[0, INPUTS + 1 :] = value, conditions
        return bool(self.baseline.stands(row)[0])

    @property
    def stands(self) -> bool:
        return bool(self.baseline.stands(self._monitor.latest).any())

    @property
    def stopped_for(self) -> float:
        """For how long the machine has stood, by the stops that were found."""
        return max(float(self._monitor.latest[0, AGE]) - self._monitor.progress.ran_at, 0.0) if self.stands else 0.0

    @property
    def stop_is_doubtful(self) -> bool:
        """A dead sensor reads as a stop too, so one that is far longer than any before is not taken on trust."""
        longest = max(2 * self._monitor.progress.longest_stop, constants.LONG_WEEKEND_DAYS * (self._spec.day or np.inf))
        return self.stopped_for > longest

    def expected(self) -> ExpectedBand | None:
        """Since the present level became the normal one."""
        band, rows = self.baseline.band, usable(self._monitor.sample)
        rows = rows[rows[:, AGE] >= self._monitor.progress.normal_since]
        if band is None or not len(rows):
            return None
        middles = band.level + rows[:, EFFECT] - rows[:, SHIFT]
        widths = self.baseline.widths(self._spec, rows)
        return ExpectedBand(rows[:, AGE], rows[:, CLOCK], middles - widths, middles + widths, leftovers(rows))
