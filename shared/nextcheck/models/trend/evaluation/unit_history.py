"""A unit's whole record at once, as a file gives it."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from nextcheck.errors import InputError
from nextcheck.models.arrays import Floats, floats
from nextcheck.models.trend.engine import Trend
from nextcheck.models.trend.population.kind import passing_age
from nextcheck.models.trend.population.life_history import LifeHistory, PastUnit
from nextcheck.models.trend.signal.path import DegradationPath
from nextcheck.models.trend.signal.screening import impossible
from nextcheck.models.trend.spec import TrendSpec

_ROWS_AT_ONCE = 2**16  # By the memory that a copy takes.


@dataclass(frozen=True)
class UnitHistory:
    """Rows in order of age. `values` has a column for each channel, with NaN where there is no reading.

    `failed` says whether the last row is the unit's failure. Lists and series are taken as arrays, and one flat
    sequence as one column. Raises InputError when the rows do not fit together.
    """

    name: str
    ages: Floats
    values: Floats
    failed: bool = False
    conditions: Floats | None = None
    #: The times of the calendar, in the unit of the ages, where the ages leave out stops.
    clocks: Floats | None = None

    def __post_init__(self) -> None:
        try:
            ages = floats(self.ages)
            tables = {
                name: floats(given)
                for name in ("values", "conditions", "clocks")
                if (given := vars(self)[name]) is not None
            }
        except (TypeError, ValueError):
            raise InputError(
                f"unit {self.name!r}: ages and readings must be numbers; write NaN for no reading"
            ) from None
        if ages.ndim != 1 or not np.isfinite(ages).all() or (np.diff(ages) < 0).any():
            raise InputError(f"unit {self.name!r}: the ages must be known, and never fall; sort the rows by age")
        if not isinstance(self.failed, Real | np.bool_) or self.failed not in (0, 1):
            raise InputError(f"unit {self.name!r}: failed is {self.failed!r}; write True or False")
        object.__setattr__(self, "ages", ages)
        if self.clocks is not None:
            if (clocks := tables.pop("clocks")).shape != ages.shape or not (np.diff(clocks) >= 0).all():
                raise InputError(f"unit {self.name!r}: give one clock for each age, and let the clocks never fall")
            object.__setattr__(self, "clocks", clocks)
        for name, table in tables.items():
            if table.ndim not in (1, 2) or len(table) != len(ages):
                raise InputError(f"unit {self.name!r}: give one row of {name} for each of the {len(ages)} ages")
            object.__setattr__(self, name, table[:, np.newaxis] if table.ndim == 1 else table)

    def feed(self, trend: Trend, after: float = -np.inf, until: float = np.inf) -> Trend:
        """Give a trend the rows of some ages."""
        first, end = np.searchsorted(self.ages, [after, until], "right")
        for start in range(first, end, _ROWS_AT_ONCE):
            rows = np.arange(start, min(start + _ROWS_AT_ONCE, end))
            for channel, column in zip(trend.spec.channels, self.values.T, strict=True):
                read = rows[~np.isnan(column[rows])]
                conditions, clocks = (None if more is None else more[read] for more in (self.conditions, self.clocks))
                trend.add(channel, self.ages[read], column[read], conditions, clocks)
        return trend

    def as_past(self, spec: TrendSpec) -> PastUnit:
        # Through its stored form, so that it teaches exactly what it would in the server.
        return PastUnit(
            float(self.ages[-1]), self.failed, LifeHistory.load(self.feed(Trend(spec)).life_history().save())
        )

    def life(self, spec: TrendSpec) -> float | None:
        """The age at which it reached a limit, between the two readings around that, or else at which it failed."""
        passed = self.feed(Trend(spec)).life_history().passed_age
        if passed is None:
            return float(self.ages[-1]) if self.failed else None
        ages = []
        for column in self.values.T:
            rows = np.flatnonzero((self.ages <= passed) & ~impossible(column, spec.valid_range))[-2:]
            ages.append(passing_age(spec, DegradationPath.through(self.ages[rows], column[rows], np.ones(len(rows)))))
        return min((age for age in ages if age is not None), default=passed)

    def overlaps(self, other: "UnitHistory") -> bool:
        """Whether the two are one unit, of which either may be cut short."""
        rows = min(len(self.ages), len(other.ages))
        same_ages = np.array_equal(self.ages[:rows], other.ages[:rows])
        return same_ages and np.array_equal(self.values[:rows], other.values[:rows], equal_nan=True)
