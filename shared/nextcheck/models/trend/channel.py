"""The running state of one channel: screening its readings for its summary and its baseline, and passing a limit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from nextcheck.models.arrays import Flags, Floats, pack, stacked, steps, unpack_floats
from nextcheck.models.trend.baseline.monitor import BaselineMonitor
from nextcheck.models.trend.baseline.report import BaselineReport
from nextcheck.models.trend.signal import screening
from nextcheck.models.trend.signal.faults import Fault, SensorCheck
from nextcheck.models.trend.signal.path import DegradationPath
from nextcheck.models.trend.signal.screening import AFTER, BEFORE
from nextcheck.models.trend.signal.summary import AGE, CONDITIONS, JITTER, SPREAD, VALUE, bucket_sizes, extended
from nextcheck.models.trend.spec import TrendSpec

#: The further columns of a reading that awaits judgement. Its operating conditions follow.
_CLOCK, _SUSPECT, _CONDITIONS = CONDITIONS, CONDITIONS + 1, CONDITIONS + 2
_READINGS_AT_ONCE = 2**14  # By the size of a processor's cache.


@dataclass(frozen=True)
class Passing:
    """A reading past a limit. Until it is `confirmed`, the next readings may show it to be a lone spike."""

    age: float
    value: float
    confirmed: bool
    #: The limit that it passed, if that is no longer the one in force.
    limit: float | None = None


@dataclass
class _Tally:
    high: float | None = None
    low: float | None = None
    summarised: int = 0
    last_summarised: float | None = None
    first_passed_age: float | None = None
    passed_age: float | None = None
    passed_value: float | None = None
    passed_limit: float | None = None
    cleared_age: float | None = None


class ChannelState:
    """One channel from a start or a repair on. Ages count from then, and never fall."""

    def __init__(self, spec: TrendSpec, saved: Any = None) -> None:
        self._spec = spec
        saved = saved or {"tally": {}, "buckets": "", "recent": "", "sensor": {}, "judging": False}
        self._tally = _Tally(**saved["tally"])
        self._buckets = unpack_floats(saved["buckets"], CONDITIONS)
        # The readings that await judgement, after the BEFORE that they will be judged against.
        self._recent = unpack_floats(saved["recent"], _CONDITIONS + spec.conditions)
        self._sensor = SensorCheck(**saved["sensor"])
        self._judging: bool = saved["judging"]
        self._monitor = BaselineMonitor(spec, saved.get("monitor"))

    def save(self) -> dict[str, Any]:
        return {
            "tally": dict(vars(self._tally)),
            "buckets": pack(self._buckets),
            "recent": pack(self._recent),
            "sensor": dict(vars(self._sensor)),
            "judging": self._judging,
            "monitor": self._monitor.save(),
        }

    def under(
        self, spec: TrendSpec, *, afresh: bool = False, places: Sequence[int | None] | None = None
    ) -> "ChannelState":
        """The same channel under other terms, or `afresh` without its readings. A confirmed passing stays.

        `places` gives each operating condition's present place, if it has one. Without it they keep their places.
        """
        other = ChannelState(spec)
        if places is None:
            places = [place if place < self._spec.conditions else None for place in range(spec.conditions)]
        if not afresh:
            other._tally, other._sensor, other._judging = replace(self._tally), replace(self._sensor), self._judging
            other._buckets, other._recent = self._buckets, _with_conditions(self._recent, places)
            other._monitor = self._monitor.under(spec, places)
        tally = other._tally
        tally.cleared_age = self._tally.cleared_age
        tally.first_passed_age = self._tally.first_passed_age if spec.sides == self._spec.sides else None
        if (passing := self.passing) and passing.confirmed:
            tally.passed_age, tally.passed_value = passing.age, passing.value
            tally.passed_limit = self._spec.limit_passed_by(passing.value) if passing.limit is None else passing.limit
        return other

    def forget_conditions(self) -> None:
        """Other channels give the operating conditions from now on."""
        self._recent[:, _CONDITIONS:] = np.nan
        self._monitor = self._monitor.under(self._spec, [None] * self._spec.conditions)
        self._forget_results()

    def add(self, ages: Floats, values: Floats, conditions: Floats | None = None, clocks: Floats | None = None) -> None:
        """`clocks` are the times of the calendar, in the unit of the ages, where those leave out stops."""
        clocks = ages if clocks is None else clocks
        for start in range(0, len(values), _READINGS_AT_ONCE):
            part = slice(start, start + _READINGS_AT_ONCE)
            self._add(ages[part], values[part], None if conditions is None else conditions[part], clocks[part])

    def _add(self, ages: Floats, values: Floats, conditions: Floats | None, clocks: Floats) -> None:
        rows = np.zeros((len(values), _CONDITIONS + self._spec.conditions), order="F")
        rows[:, AGE], rows[:, VALUE], rows[:, _CLOCK] = ages, values, clocks
        rows[:, _CONDITIONS:] = np.nan
        for place, column in enumerate(() if conditions is None else conditions.T, _CONDITIONS):
            rows[:, place] = np.where(screening.impossible(column, None), np.nan, column)
        if len(rows := _without(rows, self._sensor.impossible(self._spec, values))):
            rows[:, _SUSPECT] = self._sensor.suspect(self._spec, rows[:, AGE], rows[:, VALUE].copy())
            self._judge(rows)

    def confirm(self, age: float, value: float) -> None:
        """Record a passing of the limit that needs no second reading."""
        tally = self._tally
        if tally.first_passed_age is None:
            tally.first_passed_age = age
        if tally.passed_age is None and (tally.cleared_age is None or age >= tally.cleared_age):
            tally.passed_age, tally.passed_value = age, value

    def clear(self, age: float) -> None:
        """Somebody has looked: the passings so far are dealt with."""
        tally = self._tally
        tally.passed_age = tally.passed_value = tally.passed_limit = None
        tally.cleared_age, tally.high, tally.low = age, None, None

    def settle(self, age: float, *, defect: bool) -> None:
        """Somebody has looked: a standing change is a defect, or else the new normal."""
        self._monitor.settle(self._monitor_ahead, age, defect=defect)
        self._forget_results()

    @cached_property
    def baseline(self) -> BaselineReport:
        return BaselineReport(self._monitor_ahead, self._sensor.seen)

    @cached_property
    def _monitor_ahead(self) -> BaselineMonitor:
        """The monitor as it will be unless the last readings prove to be spikes."""
        ahead = self._monitor.copy()
        self._monitor_rows(ahead, self._pending[~self._doubted])
        return ahead

    def _monitor_rows(self, monitor: BaselineMonitor, rows: Floats) -> None:
        if len(rows := _without(rows, rows[:, AGE] < self._spec.run_in)):
            ages = np.ascontiguousarray(rows[:, AGE])
            monitor.add(ages, rows[:, _CLOCK], rows[:, VALUE], rows[:, _SUSPECT], rows[:, _CONDITIONS:])

    def _forget_results(self) -> None:
        for name in ("_doubted", "_measured", "_path", "_monitor_ahead", "baseline"):
            vars(self).pop(name, None)

    @property
    def incidents(self) -> object:
        """It changes whenever the readings have left their baseline. None while they are away, or a passing stands."""
        return None if self._tally.passed_age is not None else self._monitor.incidents

    @property
    def readings(self) -> int:
        return self._sensor.seen

    @property
    def latest(self) -> float | None:
        """The last reading that was not impossible."""
        return self._sensor.latest

    @property
    def doubts_latest(self) -> bool:
        """Whether the last reading is left out of the path for now, as a possible spike."""
        return (
            bool(self._doubted[-1:].any())
            and not self._pending[-1, _SUSPECT]
            and not self._is_a_mode(self._pending[-1])
        )

    @property
    def impossible_value(self) -> float:
        return self._sensor.impossible_value

    @property
    def extremes(self) -> tuple[float, float] | None:
        """The lowest and highest of what was not a spike, since the start or the last inspection."""
        marks = [self._tally.low, self._tally.high, *self._believed[:, VALUE].tolist()]
        known = [mark for mark in marks if mark is not None]
        return (min(known), max(known)) if known else None

    @property
    def fault(self) -> Fault | None:
        """A sensor may read nothing, or one value, at a stop."""
        fault = self._sensor.fault
        return None if fault not in (None, "impossible") and self._is_a_stop(self._recent[-1]) else fault

    @property
    def passing(self) -> Passing | None:
        tally = self._tally
        if tally.passed_age is not None and tally.passed_value is not None:
            return Passing(tally.passed_age, tally.passed_value, confirmed=True, limit=tally.passed_limit)
        rows = self._pending
        past = self._spec.is_past(rows[:, VALUE]) & (rows[:, _SUSPECT] == 0)
        if tally.cleared_age is not None:
            past[:-1] &= rows[:-1, AGE] > tally.cleared_age
        if not past.any():
            return None
        age, value = rows[past.argmax(), [AGE, VALUE]].tolist()
        no_spike = self._judging and (past & ~self._doubted).any()
        return Passing(age, value, confirmed=bool(no_spike or (past[:-1] & past[1:]).any()))

    @property
    def first_passed_age(self) -> float | None:
        if self._tally.first_passed_age is None and (passing := self.passing):
            return passing.age
        return self._tally.first_passed_age

    def path(self) -> DegradationPath:
        """What is left of the readings once their baseline's effects are taken out, and its stops left out."""
        return self._path

    def measured_path(self) -> DegradationPath:
        """The readings as they were measured, without the last ones while they look like a spike."""
        return self._measured

    @cached_property
    def _path(self) -> DegradationPath:
        # The summary is finer than the baseline's sample, and serves wherever there is nothing to take out.
        return self._measured if self.baseline.baseline.is_plain else self.baseline.path()

    @cached_property
    def _measured(self) -> DegradationPath:
        rows = self._believed[self._believed[:, AGE] >= self._spec.run_in, :CONDITIONS]
        rows = np.concatenate([self._buckets, _with_jitter(rows, self._tally.last_summarised)])
        counts = np.concatenate([bucket_sizes(self._tally.summarised), np.ones(len(rows) - len(self._buckets))])
        return DegradationPath(rows[:, AGE], rows[:, VALUE], counts, rows[:, SPREAD], rows[:, JITTER])

    def _is_a_stop(self, row: Floats) -> bool:
        return self.baseline.is_a_stop(row[VALUE], row[_CONDITIONS:])

    def _is_a_mode(self, row: Floats) -> bool:
        """Whether a sudden move is to be expected: the machine has modes, or its load moves the readings."""
        return not self.baseline.baseline.is_plain and not self._spec.is_past(row[[VALUE]])[0]

    @property
    def _believed(self) -> Floats:
        return self._pending[~self._doubted & (self._pending[:, _SUSPECT] == 0)]

    @property
    def _pending(self) -> Floats:
        return self._recent[BEFORE:] if self._judging else self._recent

    @cached_property
    def _doubted(self) -> Flags:
        if not self._judging or self._spec.by_hand:
            return np.zeros(len(self._pending), dtype=bool)
        return screening.sudden(self._recent[:, AGE], self._recent[:, VALUE])

    def _judge(self, rows: Floats) -> None:
        self._forget_results()
        rows = stacked(self._recent, rows)
        if len(rows) <= BEFORE + AFTER:
            self._recent = rows
            return
        if not self._judging:
            # The first readings have none before them, so their mirror image stands in.
            rows, self._judging = np.concatenate([rows[BEFORE:0:-1], rows]), True
        self._recent = rows[-BEFORE - AFTER :].copy()
        values = rows[:, VALUE].copy()
        spikes, past = screening.spikes(values) & (not self._spec.by_hand), self._spec.is_past(values)
        past &= rows[:, _SUSPECT] == 0
        judged = rows[BEFORE:-AFTER]
        if past.any():
            lone = spikes & screening.sudden(rows[:, AGE], values)[:-AFTER] & ~past[BEFORE + 1 : 1 - AFTER]
            self._note_passings(judged, past[BEFORE:-AFTER] & ~lone)
        judged = _without(judged, spikes)
        self._monitor_rows(self._monitor, judged)
        self._summarise(_without(judged[:, :CONDITIONS], judged[:, _SUSPECT] != 0))

    def _note_passings(self, rows: Floats, passed: Flags) -> None:
        tally = self._tally
        if passed.any() and tally.first_passed_age is None:
            tally.first_passed_age = float(rows[passed.argmax(), AGE])
        if tally.cleared_age is not None:
            passed = passed & (rows[:, AGE] > tally.cleared_age)
        if passed.any():
            self.confirm(*rows[passed.argmax(), [AGE, VALUE]].tolist())

    def _summarise(self, rows: Floats) -> None:
        tally = self._tally
        if not len(rows):
            return
        low, high = float(rows[:, VALUE].min()), float(rows[:, VALUE].max())
        tally.low = low if tally.low is None else min(low, tally.low)
        tally.high = high if tally.high is None else max(high, tally.high)
        rows = _with_jitter(_without(rows, rows[:, AGE] < self._spec.run_in), tally.last_summarised)
        if len(rows):
            self._buckets = extended(self._buckets, tally.summarised, rows)
            tally.summarised += len(rows)
            tally.last_summarised = float(rows[-1, VALUE])


def _without(rows: Floats, unwanted: Flags) -> Floats:
    return rows.T.take(np.flatnonzero(~unwanted), axis=1).T if unwanted.any() else rows


def _with_conditions(rows: Floats, places: Sequence[int | None]) -> Floats:
    columns = [np.full(len(rows), np.nan) if place is None else rows[:, _CONDITIONS + place] for place in places]
    return np.column_stack([rows[:, :_CONDITIONS], *columns])


def _with_jitter(rows: Floats, previous: float | None) -> Floats:
    if len(rows):
        rows[:, JITTER] = steps(rows[:, VALUE], rows[0, VALUE] if previous is None else previous) ** 2 / 2
    return rows
