"""Noticing that a table which is read as one series holds several: two pumps, or two tags of a historian."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nextcheck.errors import InputError
from nextcheck.messages import warn
from nextcheck.models.arrays import Floats, Places
from nextcheck.tables import Table
from nextcheck.tables.memory import MemoryTable
from nextcheck.tables.text import printable

_NAMES_A_SERIES = re.compile(
    "(unit|asset|machine|equipment|element|part|serial|pump|motor|fan|engine|turbine|compressor|gearbox|bearing|tag"
    "|channel|sensor|signal|variable)[ _-]?(id|no|number|name)?|id|name"
)
_ROWS_LOOKED_AT, _MOST_NAMES = 2000, 1000
#: Readings of one series lie closer to each other than to those of another, by at least this factor.
_SMOOTHER = 3
#: A longer series is judged by stretches that have about so many rows in all.
SAMPLED_ROWS = 200_000


class Sample(NamedTuple):
    """Rows of a table in rising order, with their times, and their readings where those should be steady."""

    rows: Places
    times: Floats
    values: Floats | None


def check_one_series(table: Table, source: object, sample: Sample, used: Iterable[str | None], cure: str) -> None:
    """Raises InputError where a column evidently tells series apart, and warns where it may.

    The signs are the column's name, times that repeat only between its values, and readings that jump between them.
    """
    rows, times, values = sample
    doubt = None
    for name in table.other_columns(used):
        if len(set(table.first_cells(name, _ROWS_LOOKED_AT))) > _MOST_NAMES:
            continue
        labels, groups = table.groups(name, rows)
        if not 1 < len(labels) < len(times) / 3:
            continue
        is_named = bool(_NAMES_A_SERIES.fullmatch(name.lower()))
        is_text = any(isinstance(label, str) and re.search("[a-df-zA-DF-Z]", label) for label in labels)
        shares_times = _parts_equal_times(times, groups)
        jumps = (is_named or is_text) and values is not None and _jumps_between(times, values, groups)
        first, second = (repr(printable(str(label))) for label in labels[:2])
        found = f"{source}, column {printable(name)!r}: it tells several series apart, such as {first} and {second}"
        if (shares_times and (is_named or isinstance(table, MemoryTable))) or (is_named and jumps):
            raise InputError(f"{found}; {cure}. If they are one series, remove the column")
        if is_named or jumps or (shares_times and is_text):
            doubt = doubt or f"{found}, which are read as one; if they are not one, {cure}"
    if doubt:
        warn(doubt)


def _parts_equal_times(times: Floats, groups: Places) -> bool:
    """Whether many rows share their times, but no two of one group."""
    if len(np.unique(times)) > 2 / 3 * len(times):
        return False
    order = np.lexsort((times, groups))
    return bool(((np.diff(times[order]) != 0) | (np.diff(groups[order]) != 0)).all())


def _jumps_between(times: Floats, values: Floats, groups: Places) -> bool:
    read = ~np.isnan(values)
    times, values, groups = times[read], values[read], groups[read]
    together, apart = np.argsort(times, kind="stable"), np.lexsort((times, groups))
    # Groups that follow one another, such as regimes, are stretches of one series.
    if np.count_nonzero(np.diff(groups[together])) < max(len(groups) / 10, 2 * len(np.unique(groups))):
        return False
    within = np.abs(np.diff(values[apart]))[np.diff(groups[apart]) == 0]
    return bool(np.abs(np.diff(values[together])).mean() > _SMOOTHER * within.mean())
