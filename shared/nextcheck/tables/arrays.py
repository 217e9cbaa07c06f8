"""A table's column as arrays of numbers or times, a block at a time. Every function raises InputError."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextcheck.messages import warn
from nextcheck.tables.columns import Column
from nextcheck.tables.numbers import is_missing
from nextcheck.tables.quantities import is_status
from nextcheck.tables.rows import Rows
from nextcheck.tables.scratch import Scratch

NO_TIME = -(2**63)

#: A caller expects plain numbers in a unit of its own, and these would be far off. "2j" is a complex number.
_MISLEADING_UNITS = frozenset(["j", "%", "‰", "µs", "ms", "s", "sec", "min", "h", "hr", "d"])


def numbers(column: Column, blocks: Iterable[Rows], lenient: bool) -> Iterator[NDArray[np.float64]]:
    """By the rules of `Table.numbers`."""
    first_unit, first_status, statuses = "", 0, 0
    for block in blocks:
        cells = block.cells(column.indices)
        read, units = (column.numbers(cells), None) if lenient else column.quantities(cells)
        values = np.array(read, dtype=np.float64)
        for row, unit in enumerate(units or ()):
            first_unit = first_unit or unit
            if unit and (unit != first_unit or unit.lower() in _MISLEADING_UNITS):
                values[row] = np.nan
        for row in [] if lenient else np.flatnonzero(np.isnan(values)).tolist():
            if is_status(cells[row]):
                first_status, statuses = first_status if statuses else block.lines[row], statuses + 1
            elif not is_missing(cells[row]):
                raise column.refusal(block.lines[row], column.why_no_number(cells[row]))
        yield values
    if statuses:
        warn(str(column.refusal(first_status, f"a status word is read as no value ({statuses} in all)")))


def plain_times(column: Column, blocks: Callable[[], Iterable[Rows]]) -> Iterator[NDArray[np.float64]]:
    """Numbers, of which none may be missing."""
    for values, block in zip(numbers(column, blocks(), lenient=False), blocks(), strict=True):
        for row in np.flatnonzero(np.isnan(values)).tolist():
            raise column.refusal(block.lines[row], column.why_no_time(block.cells(column.indices)[row]))
        yield values


def instants_us(
    column: Column, blocks: Iterable[Rows], backwards: bool, may_be_no_time: Callable[[str], bool]
) -> Iterator[NDArray[np.int64]]:
    """In the order of the file, with NO_TIME where a cell may be no time. With `backwards`, the last block comes first.

    The hour that autumn repeats is told apart by going forward in time, so a file from new to old is read backwards.
    """

    def read(block: Rows) -> NDArray[np.int64]:
        cells, step = block.cells(column.indices), -1 if backwards else 1
        instants = as_instants(column.instants_us(cells[::step])[::step])
        for row in np.flatnonzero(instants == NO_TIME).tolist():
            if not may_be_no_time(cells[row]):
                raise column.refusal(block.lines[row], column.why_no_time(cells[row]))
        return instants

    if not backwards:
        return map(read, blocks)
    scratch = Scratch()
    extents = [scratch.write(read(block).tobytes()) for block in blocks]
    return (np.frombuffer(scratch.read(extent), np.int64) for extent in reversed(extents))


def as_instants(instants: Sequence[int | None]) -> NDArray[np.int64]:
    """With NO_TIME for None."""
    try:
        return np.array(instants, np.int64)
    except TypeError:
        return np.array([NO_TIME if instant is None else instant for instant in instants], np.int64)


def whole(parts: Iterable[NDArray[Any]], count: int) -> NDArray[Any]:
    """The parts as one array of so many items, without holding them twice."""
    array, end = np.empty(0), 0
    for part in parts:
        array = array if end else np.empty(count, part.dtype)
        array[end : end + len(part)] = part
        end += len(part)
    return array
