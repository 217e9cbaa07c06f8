"""Reading observed lives from a table."""

import numpy as np

from nextcheck.analysis.failure_columns import failure_flags, sign_of_survivors
from nextcheck.errors import InputError
from nextcheck.messages import option, warn
from nextcheck.models import _checks as check
from nextcheck.models.arrays import Flags, Floats
from nextcheck.models.lives.observed import ObservedLives
from nextcheck.tables import Table
from nextcheck.tables.checks import filled, require


def lives_in(
    table: Table, time: str, failed: str | None, last_good: str | None, count: str | None, entered: str | None = None
) -> ObservedLives:
    """Without `failed`, the column of that name is used; without such a column, all failed. Raises InputError."""
    ages, flags = filled(table, time), _failures(table, failed, [time, last_good, count, entered])
    require(table, time, (ages >= 0) & (ages <= check.LARGEST), "an age must be 0 or more; correct it")
    require(table, time, (ages >= check.SMALLEST) | ~flags, "a failure at age 0 fits no life; correct or delete it")
    earlier, counts = table.numbers(last_good) if last_good else None, filled(table, count) if count else np.ones(1)
    if last_good and earlier is not None:
        require(table, last_good, ~(flags & ((earlier < 0) | (earlier > ages))), f"must be from 0 up to {time!r}")
    if count:
        require(table, count, (counts >= 0) & (counts <= 1e9) & (counts % 1 == 0), "must be a whole number, 0 or more")
    watched_from = _entry_ages(table, entered)
    if entered:
        holds = (watched_from >= 0) & np.where(flags, watched_from < ages, watched_from <= ages)
        require(table, entered, holds, f"must be from 0 up to {time!r}, and below it for a failure")
    if entered and earlier is not None:
        require(table, entered, ~(flags & (watched_from > earlier)), f"must not be above {last_good!r}")
    return ObservedLives.of(ages, flags, earlier, counts, watched_from)


def _failures(table: Table, column: str | None, used: list[str | None]) -> Flags:
    if column or table.has("failed"):
        return failure_flags(table, column or "failed")
    if sign := sign_of_survivors(table, range(len(table)), used):
        raise InputError(f"{sign}. If all units failed, add a column 'failed' that is 1 in every row")
    return np.ones(len(table), bool)


def _entry_ages(table: Table, column: str | None) -> Floats:
    """An empty cell is a unit that was watched from new."""
    if column:
        return filled(table, column, 0.0)
    for name in filter(table.has, ["entered", "entered_h"]):
        if set(table.cells(name)) - {"", "0", "0.0"}:
            warn(
                f"column {name!r} is not used; if units were watched only from that age, add {option('entered', name)}"
            )
            break
    return np.zeros(len(table))
