"""Keeping a channel's baseline current, and testing each reading against it.

The baseline is checked after so many readings, and fitted again if need be. Between two fits it is fixed. So a reading
is always judged by the ones before it, and the result does not depend on how they arrive.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from nextcheck.models.arrays import Floats, Places, pack, steps, unpack_floats
from nextcheck.models.trend import constants
from nextcheck.models.trend.baseline.change import Change, CumulativeSum, Step, as_step, settling_time
from nextcheck.models.trend.baseline.goodness import GoodnessOfFit
from nextcheck.models.trend.baseline.inputs import Inputs, input_count, input_places
from nextcheck.models.trend.baseline.model import Baseline
from nextcheck.models.trend.baseline.sample import (
    AGE,
    CLOCK,
    EFFECT,
    INPUTS,
    NUMBER,
    SHIFT,
    SUSPECT,
    VALUE,
    leftovers,
    packed,
    thinned,
    unpacked,
    usable,
)
from nextcheck.models.trend.signal.falls import Fall, lasting_fall
from nextcheck.models.trend.signal.path import DegradationPath
from nextcheck.models.trend.signal.screening import running_median
from nextcheck.models.trend.spec import TrendSpec


@dataclass
class Progress:
    """All times are ages."""

    #: Until the next fit, one reading is taken in each `pause`, and a change must last for `patience`.
    pause: float = 0.0
    patience: float = 0.0
    taken: int = 0
    refit_taken: int = constants.ROWS_FOR_A_BASELINE
    refit_at: float | None = None
    #: From when the readings set the normal level, and from when a path of wear can be fitted to them.
    normal_since: float = 0.0
    level_since: float = 0.0
    #: Readings up to this age were seen by an inspection that settled a change.
    settled_at: float = -1.0
    #: When an inspection last found nothing behind a change, even one that had ended.
    answered_at: float = -1.0
    defect_found: bool = False
    #: The onset of the last change that has been watched for long enough to know its shape, and its step if it is one.
    shape_known_of: float | None = None
    step: list[float] | None = None
    has_stepped: bool = False
    #: The last lasting fall, and `normal_since` and `level_since` as they were before it.
    fall: list[float] | None = None
    before_fall: list[float] | None = None
    watched_at: float = 0.0
    ran_at: float = 0.0
    longest_stop: float = 0.0


class BaselineMonitor:
    def __init__(self, spec: TrendSpec, saved: Any = None) -> None:
        self.spec, state, columns = spec, saved or {}, INPUTS + input_count(spec)
        self._inputs = Inputs(spec, state.get("inputs"))
        self.progress = Progress(**state.get("progress", {}))
        self.sample = unpacked(state["sample"], columns) if state else np.empty((0, columns))
        #: The last reading as one row, whether it was taken or not; no row before the first.
        self.latest = unpack_floats(state.get("latest", ""), columns)
        self.baseline = Baseline.load(state["baseline"]) if state else Baseline()
        self.tests = {sign: CumulativeSum(sign) for sign in (1, -1)}
        for test in state.get("tests", ()):
            self.tests[test["sign"]] = CumulativeSum(**test | {"change": test["change"] and Change(**test["change"])})
        self._fit = GoodnessOfFit(**state.get("fit", {}))

    @property
    def incidents(self) -> tuple[float, ...] | None:
        """None while there is no band, or the readings are away from it."""
        progress, has_changed = self.progress, any(test.standing for test in self.tests.values())
        if self.baseline.band is None or has_changed or self._fit.is_straying:
            return None
        longest_stop = max(progress.longest_stop, constants.LONG_WEEKEND_DAYS * (self.spec.day or 0))
        return self._fit.misfits, progress.level_since, progress.normal_since, longest_stop

    def save(self) -> dict[str, Any]:
        return {
            "inputs": self._inputs.save(),
            "progress": dict(vars(self.progress)),
            "sample": packed(self.sample),
            "latest": pack(self.latest),
            "baseline": self.baseline.save(),
            "fit": self._fit.save(),
            "tests": [asdict(test) for test in self.tests.values()],
        }

    def copy(self) -> "BaselineMonitor":
        other = copy(self)
        other._inputs, other.progress, other._fit = copy(self._inputs), copy(self.progress), copy(self._fit)
        other.tests = {sign: replace(test, change=copy(test.change)) for sign, test in self.tests.items()}
        return other

    def under(self, spec: TrendSpec, places: Sequence[int | None]) -> "BaselineMonitor":
        """The same readings under other terms. `places` gives each condition's present place, if it has one."""
        other = self.copy()
        other.spec, is_same = spec, list(places) == list(range(self.spec.conditions))

        def moved(rows: Floats) -> Floats:
            new = np.hstack([rows[:, : INPUTS + 1], np.full((len(rows), input_count(spec) - 1), np.nan)])
            for place, old in enumerate(places):
                for to, source in zip(
                    input_places(spec, place), () if old is None else input_places(self.spec, old), strict=False
                ):
                    new[:, INPUTS + to] = rows[:, INPUTS + source]
            return new

        if not is_same:
            other._inputs, other.sample, other.latest = (
                self._inputs.with_conditions(spec, places),
                moved(self.sample),
                moved(self.latest),
            )
            stops = self.baseline.stops
            other.baseline = replace(self.baseline, stops=stops if stops and stops.column == VALUE else None, band=None)
        if len(other.sample) and not (is_same and spec.directions == self.spec.directions):
            other._refit()
        return other

    def add(self, ages: Floats, clocks: Floats, values: Floats, suspect: Floats, conditions: Floats) -> None:
        progress, inputs, done = self.progress, self._inputs.take(ages, clocks, conditions), 0

        def rows_at(places: Places) -> Floats:
            rows = np.zeros((len(places), self.sample.shape[1]))
            rows[:, AGE], rows[:, CLOCK], rows[:, VALUE] = ages[places], clocks[places], values[places]
            rows[:, SUSPECT], rows[:, INPUTS:] = suspect[places], inputs[places]
            return rows

        while len(places := done + self._to_take(ages[done:])):
            self._take(rows_at(places))
            done = int(places[-1]) + 1
            if progress.taken >= progress.refit_taken or ages[done - 1] >= (progress.refit_at or math.inf):
                self._refit_if_needed()
        self.latest = rows_at(np.array([len(ages) - 1]))

    def settle(self, ahead: "BaselineMonitor", age: float, *, defect: bool) -> None:
        """An inspection answers what stands, as a defect or as the new normal. `ahead` has the last readings too."""
        progress, spec = self.progress, self.spec
        changes = [change for sign in spec.directions if (change := ahead.tests[sign].standing)]
        # Where no direction is given, a kind may show that wear drives it down. A sudden fall may be a stop, though.
        if not (spec.sides or spec.direction) and (fall := ahead.tests[-1].standing) and not ahead.step_of(fall):
            changes.append(fall)
        progress.defect_found |= defect and bool(changes)
        if not defect and any(ahead.tests[sign].change for sign in spec.directions):
            progress.answered_at = age
        for test in self.tests.values():
            test.change = test.standing
        if changes and not progress.defect_found:
            rows = usable(ahead.sample)
            step = ahead.step_of(changes[0])
            self._accept(max(float(rows[-constants.CUSUM_READINGS :][0, AGE]), changes[0].onset), step)
            progress.settled_at = age
            self._refit(rows_ahead=ahead.sample)

    def step_of(self, change: Change) -> Step | None:
        """The step with which a change began, if it did."""
        if self.progress.shape_known_of == change.onset:
            return Step(*self.progress.step) if self.progress.step else None
        band, rows = self.baseline.band, usable(self.sample)
        return as_step(rows, band, change, self.spec.day) if band and len(rows) else None

    def watched_before(self, change: Change) -> float:
        progress = self.progress
        return change.onset - max(float(self.sample[0, AGE]), 0 if progress.has_stepped else progress.level_since)

    def is_a_start(self, step: Step) -> bool:
        """Whether a step is more likely the start of the machine than damage."""
        band = self.baseline.band
        return self._undoes_fall(step) or bool(band and abs(band.level) < constants.DROPPED_OUT_SHARE * step.size)

    def _undoes_fall(self, step: Step) -> bool:
        """Then the fall was a long stop, or a spell of light duty, and the earlier normal level holds again."""
        return (fall := self.fall) is not None and step.size >= constants.STEP_SHARE * abs(fall.before - fall.after)

    def _to_take(self, ages: Floats) -> Places:
        """The places of the first reading in each pause, up to the one after which the baseline is fitted again."""
        progress = self.progress
        wanted = progress.refit_taken - progress.taken
        if progress.pause:
            last = float(self.sample[-1, AGE]) // progress.pause
            # A long record is not searched to its end each time. The caller asks again for any that are left.
            end = max(wanted, int(ages.searchsorted((last + wanted + 2) * progress.pause))) + 1
            slots = np.maximum(ages[:end] // progress.pause, last)
            places = steps(slots, last).nonzero()[0][:wanted]
        else:
            places = np.arange(min(wanted, len(ages)))
        return places[: int(ages[places].searchsorted(progress.refit_at or math.inf)) + 1]

    def _take(self, rows: Floats) -> None:
        progress, baseline, ages = self.progress, self.baseline, rows[:, AGE]
        rows[:, NUMBER] = progress.taken + np.arange(len(rows))
        progress.watched_at = float(baseline.explain(self.spec, rows, progress.watched_at)[-1])
        progress.taken += len(rows)
        stands = baseline.stands(rows)
        ran_at = np.maximum.accumulate(np.append(progress.ran_at, np.where(stands, 0, ages)))
        if baseline.stops:
            progress.longest_stop = float(np.diff(ran_at).max(initial=progress.longest_stop))
        progress.ran_at = float(ran_at[-1])
        self.sample = np.concatenate([self.sample, rows])
        if baseline.band is None or rows[~stands, SUSPECT].any():
            self._fit.note_misfit()
        if (band := baseline.band) and len(rows := usable(rows[ages > progress.settled_at])):
            excess = leftovers(rows) - band.level
            doubts = baseline.doubts(self.spec, rows)
            distances = excess / (band.widths(rows[:, EFFECT]) + doubts)
            for test in self.tests.values():
                test.take(rows[:, AGE], distances, progress.patience)
            self._fit.take(self.spec, band, excess, doubts)

    def _refit_if_needed(self) -> None:
        is_quiet = not any(test.total or test.standing for test in self.tests.values())
        if is_quiet and self._fit.holds(self.baseline.band, self.sample):
            self.sample = thinned(self.sample)
            self._plan_next_fit()
        else:
            self._refit()

    def _refit(self, rows_ahead: Floats | None = None) -> None:
        progress, spec, day = self.progress, self.spec, self.spec.day or math.inf
        self._note_step()
        self._note_fall()
        self.sample = thinned(self.sample).copy()
        age = float(self.sample[-1, AGE])
        healthy = progress.normal_since, self._healthy_until(age)
        first_weeks = max(self.sample[0, AGE], progress.level_since) + constants.DAYS_TO_SHOW_HABITS * day
        before, habits_until = self.baseline, max(first_weeks, progress.answered_at)
        self.baseline = before.refitted(spec, self.sample, healthy, habits_until)
        if rows_ahead is not None:
            self.baseline = replace(
                self.baseline, band=before.refitted(spec, rows_ahead.copy(), healthy, habits_until).band
            )
        if (bool(before.stops), len(before.modes)) != (bool(self.baseline.stops), len(self.baseline.modes)):
            self._retest()
        self._fit.note_fit(age, age - max(float(self.sample[0, AGE]), progress.normal_since), spec.day)
        self._plan_next_fit()

    def _plan_next_fit(self) -> None:
        progress, spec, day = self.progress, self.spec, self.spec.day or math.inf
        age, span = float(self.sample[-1, AGE]), float(np.ptp(self.sample[:, AGE]))
        progress.pause = min(span / constants.TAKEN_IN_A_RECORD, day / constants.TAKEN_IN_A_DAY)
        progress.patience = min(constants.CONFIRM_SHARE_OF_RECORD * span, constants.CONFIRM_DAYS * day)
        least, most = constants.REFIT_ROWS
        progress.refit_taken = progress.taken + min(max(int(constants.REFIT_GROWTH * progress.taken), least), most)
        progress.refit_at = age + constants.WEEK_DAYS * spec.day if spec.day else None

    def _healthy_until(self, age: float) -> float:
        """Readings that have left the band do not widen it, until there has been time to see a lasting fall."""
        ends, wait = [math.inf], min(constants.WEATHER_DAYS * (self.spec.day or 0), np.ptp(self.sample[:, AGE]) / 4)
        for sign, test in self.tests.items():
            is_wear, change = sign in self.spec.directions, test.change
            if change and ((is_wear and test.standing) or age < (change.ended or change.onset) + wait):
                ends.append(change.onset)
            elif is_wear and test.total:
                ends.append(test.since)
        return min(ends)

    def _retest(self) -> None:
        """What looked like a departure may have been one of the modes that are known now."""
        for sign, test in self.tests.items():
            self.tests[sign] = CumulativeSum(sign, change=test.change)

    def _note_step(self) -> None:
        progress, rows = self.progress, usable(self.sample)
        change = next((change for sign in self.spec.directions if (change := self.tests[sign].standing)), None)
        if change is None or progress.shape_known_of == change.onset or not len(rows):
            return
        if rows[-1, AGE] - change.onset < settling_time(rows, change, self.spec.day):
            return
        step = self.step_of(change)
        progress.shape_known_of, progress.step = change.onset, list(step) if step else None
        is_early = self.watched_before(change) < constants.DAYS_TO_SHOW_HABITS * (self.spec.day or 0)
        if step and self._undoes_fall(step) and (fall := self.fall) and progress.before_fall:
            self.sample = self.sample.copy()
            stood = (self.sample[:, AGE] >= fall.age) & (self.sample[:, AGE] < step.age)
            self.sample[stood, SUSPECT], self.sample[stood, SHIFT] = 1, np.nan
            self._accept(progress.before_fall[0], None)
            progress.level_since, progress.fall = progress.before_fall[1], None
        elif step and (self.is_a_start(step) or is_early):
            self._accept(step.age, step)
            progress.level_since, progress.has_stepped = step.age, False

    def _note_fall(self) -> None:
        """After a lasting fall the earlier readings are those of another part, or another sensor."""
        progress, band, spec = self.progress, self.baseline.band, self.spec
        rows = usable(self.sample[self.sample[:, AGE] >= progress.level_since])
        if band is None or not spec.day or len(spec.directions) > 1 or len(rows) < constants.ROWS_FOR_A_BASELINE:
            return
        # Among modes that wear has moved, a switch to a lower one looks like a fall.
        if self.baseline.modes or np.ptp(rows[:, AGE]) < constants.LONG_WEEKEND_DAYS * spec.day:
            return
        path = DegradationPath.through(
            rows[:, AGE], running_median(np.pad(leftovers(rows), 2, "reflect")), np.ones(len(rows))
        )
        if fall := lasting_fall(path, spec.directions[0], band.half_width - band.unseen_season, spec.day):
            progress.fall, progress.before_fall = list(fall), [progress.normal_since, progress.level_since]
            self._accept(fall.age, None)
            progress.level_since, progress.has_stepped, progress.defect_found = fall.age, False, False

    def _accept(self, since: float, step: Step | None) -> None:
        """Take the readings from an age on as normal."""
        progress = self.progress
        progress.normal_since, self.tests = since, {sign: CumulativeSum(sign) for sign in self.tests}
        # One step may be a new duty. A second one is how some parts wear.
        if step and not progress.has_stepped:
            progress.level_since, progress.has_stepped = step.age, True

    @property
    def fall(self) -> Fall | None:
        return Fall(*self.progress.fall) if self.progress.fall else None
