"""What `forecast` and `backtest` share: reading units' histories from a table."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from nextcheck.analysis import keywords
from nextcheck.analysis.failure_columns import failure_flags, sign_of_survivors
from nextcheck.analysis.inputs import Source, table_of
from nextcheck.analysis.mixed_series import Sample
from nextcheck.analysis.time_units import UNIT_US, stated_unit, unit_of_numbers
from nextcheck.analysis.unit_records import Histories, UnitRecord
from nextcheck.analysis.unit_rows import Parts, UnitRows, check_one_unit
from nextcheck.errors import InputError
from nextcheck.messages import option, warn
from nextcheck.models.arrays import Flags
from nextcheck.models.trend.spec import Direction, ModelName, TrendSpec
from nextcheck.models.trend.zones import ISO_ZONES
from nextcheck.tables import Dialect, Table
from nextcheck.tables.memory import MemoryTable
from nextcheck.tables.numbers import is_missing
from nextcheck.tables.text import printable, tidy

DAY_IN = {"s": 86400.0, "min": 1440.0, "h": 24.0, "d": 1.0}
_RUNNING_WORDS = dict.fromkeys(["on", "run", "running", "true", "yes", "1"], 1.0) | (
    dict.fromkeys(["off", "stop", "stopped", "standby", "false", "no", "0"], 0.0)
)


@dataclass(frozen=True)
class Units:
    histories: Histories
    #: For a file of dates, the instant of each unit's last row.
    last_us: list[int] | None
    #: What the ages are in, for people.
    age_unit: str
    day: float | None
    #: The unit that the column itself states, by its type or its name.
    stated: str | None = None
    #: Whether the times are durations, whose unit is certain.
    of_durations: bool = False

    def span(self, keyword: str, given: object, **bounds: float) -> float:
        """An age, or a duration such as "14d", in the unit of the ages. Raises InputError."""
        if (duration := keywords.duration(keyword, given)) is None:
            return keywords.number(keyword, given, **bounds)
        if self.day is None:
            raise InputError(
                f"{option(keyword)}: the unit of the ages is not known; give a number, or add {option('time_unit')}"
            )
        return keywords.number(keyword, duration / timedelta(days=1) * self.day, **bounds)


@dataclass(frozen=True)
class UnitTables:
    """The tables of one forecast or backtest, and the terms on which to read them."""

    path: Source
    time: str
    values: tuple[str, ...]
    unit: str | None
    limit: float | None
    lower_limit: float | None
    iso_zones: str | None
    learn_from: Source | None
    failed: str | None
    model: ModelName
    time_unit: str | None
    running: str | None
    running_above: float
    normalise_by: tuple[str, ...]
    valid_range: tuple[float, float] | None
    stuck_after: int | None
    run_in: float | timedelta | str
    dialect: Dialect
    direction: Direction | None = None

    @property
    def has_limit(self) -> bool:
        return (self.limit, self.lower_limit, self.iso_zones) != (None, None, None)

    def spec(self, units: Units, pre_failure: float | None = None) -> TrendSpec:
        """Raises InputError when the options contradict each other."""
        if len({name.lower() for name in self.values}) < len(self.values):
            raise InputError(f"{option('value')}: a column is named twice; name it once")
        spec = TrendSpec(
            channels=self.values,
            limit=ISO_ZONES[self.iso_zones].c_d if self.limit is None and self.iso_zones else self.limit,
            lower_limit=self.lower_limit,
            model=self.model,
            day=units.day,
            valid_range=self.valid_range,
            stuck_after=self.stuck_after,
            conditions=len(self.normalise_by),
            run_in=units.span("run_in", self.run_in, least=0),
            direction=self.direction,
        )
        if problem := spec.contradiction(pre_failure):
            raise InputError(f"{option(problem[0])}: {problem[1]}")
        return spec

    def read_teachers(self, pupils: Units) -> Histories:
        if self.learn_from is None:
            return Histories([])
        teachers = self.read(self.learn_from, finished=True)
        if (teachers.last_us is None) != (pupils.last_us is None):
            sort = "table" if isinstance(self.learn_from, MemoryTable) else "file"
            raise InputError(
                f"{self.learn_from}, column {self.time!r}: of this {sort} and {self.path}, one has dates and the other "
                "numbers; write both in one way"
            )
        # A column that names no unit is taken to be like its namesake, but plain numbers are not like durations.
        are_stated = teachers.stated and pupils.stated and not (teachers.of_durations or pupils.of_durations)
        if (are_stated and teachers.stated != pupils.stated) or (
            (teachers.of_durations or pupils.of_durations) and teachers.day != pupils.day
        ):
            theirs, ours = (each.stated if are_stated else each.age_unit for each in (teachers, pupils))
            raise InputError(
                f"{self.learn_from}, column {self.time!r}: its ages are in {theirs}, and those of "
                f"{self.path} in {ours}; write both in one way"
            )
        return teachers.histories

    def read(self, path: Source, *, finished: bool, healthy: bool = False) -> Units:
        """With `healthy`, none of the finished units has failed. Raises InputError."""
        failed = self.failed if finished and not healthy else None
        used = [self.time, *self.values, self.unit, failed, self.running, *self.normalise_by]
        table = table_of(path, self.dialect, used)
        flags = self._failure_flags(table, used, failed) if finished else None
        if healthy and flags is not None and flags.any():
            raise InputError(f"{path}, column 'failed': it shows units that failed; drop {option('healthy')}")
        all_failed = flags is None and finished and not (healthy or self.has_limit)
        rows = UnitRows(table, path, self.time, self.unit, self._columns(table, path))
        if self.unit is None:
            some = rows.sample()
            # Readings that follow a load jump about within one unit too.
            steady = None if self.normalise_by else np.where(some["stopped"], np.nan, some["values"][:, 0])
            check_one_unit(table, path, self.time, Sample(some["row"], rows.times(some), steady), used)
        records = [
            UnitRecord(name, rows, all_failed if flags is None else flags, bool(self.running)) for name in rows.units
        ]
        for record in (record for record in records if not record.size):
            raise InputError(
                f"{path}, column {self.running!r}: unit {printable(record.name)!r} never runs; "
                f"lower {option('running_above')}"
            )
        if all_failed and (sign := sign_of_survivors(table, sorted(record.last_row for record in records), used)):
            warn(f"{sign}. Until then, each unit's last row is taken as its failure")
        if rows.is_dated:
            return Units(Histories(records), [record.last_time for record in records], "h", DAY_IN["h"])
        heading, of_durations = table.heading(self.time), table.holds_durations(self.time)
        unit = "h" if of_durations else unit_of_numbers(heading, self.time_unit)
        day = UNIT_US["d"] / UNIT_US[unit] if unit else None
        stated = "h" if of_durations else stated_unit(heading)
        return Units(Histories(records), None, unit or printable(heading), day, stated, of_durations)

    def _columns(self, table: Table, path: Source) -> dict[str, Parts]:
        """What a `UnitRecord` needs."""
        columns = {"values": _side_by_side([_readings(table, path, name) for name in self.values])}
        if self.normalise_by:
            columns["conditions"] = _side_by_side([table.number_blocks(name) for name in self.normalise_by])
        if self.running:
            columns["stopped"] = (states <= self.running_above for states in _states(table, self.running))
        return columns

    def _failure_flags(self, table: Table, used: list[str | None], named: str | None) -> Flags | None:
        """From the column that is named for them, or else from the column `failed`."""
        if named:
            return failure_flags(table, named)
        if not table.has("failed") or table.heading("failed") not in table.other_columns(used):
            return None
        try:
            return failure_flags(table, "failed")
        except InputError as error:
            warn(f"{error}. Until then, the column is not used")
            return None


def _side_by_side(columns: list[Parts]) -> Parts:
    return map(np.column_stack, zip(*columns, strict=True))


def _readings(table: Table, path: Source, column: str) -> Parts:
    is_empty = True
    for values in table.number_blocks(column):
        is_empty = is_empty and bool(np.isnan(values).all())
        yield values
    if is_empty:
        raise InputError(f"{path}, column {column!r}: every cell is empty; choose a column of numbers")


def _states(table: Table, column: str) -> Parts:
    """Numbers, or words such as on and off as 1 and 0. Raises InputError."""
    if not any(np.isnan(numbers).any() for numbers in table.number_blocks(column, lenient=True)):
        return table.number_blocks(column, lenient=True)
    words = (tidy(cell).lower() for cells in table.cell_blocks(column) for cell in set(cells))
    if not any(word.isalpha() and word in _RUNNING_WORDS for word in words):
        return table.number_blocks(column)
    states = {}
    for cell, text in table.different_texts(column).items():
        if (word := text.lower()) not in _RUNNING_WORDS and not is_missing(word):
            raise table.refusal_of_cell(cell, column, f"{printable(word)!r} is neither on nor off; write 1 or 0")
        states[cell] = _RUNNING_WORDS.get(word, np.nan)
    return table.meaning_blocks(column, states)
