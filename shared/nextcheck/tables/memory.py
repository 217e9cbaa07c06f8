"""A table that a program holds in memory, read by the same rules as a file."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextcheck.errors import InputError
from nextcheck.tables.cells import Cells, cells_of
from nextcheck.tables.columns import Column, find_column
from nextcheck.tables.dialect import Dialect
from nextcheck.tables.header import Header
from nextcheck.tables.instants import detect_form
from nextcheck.tables.numbers import AmbiguousCell
from nextcheck.tables.rows import Rows
from nextcheck.tables.table import Table


class MemoryTable(Table):
    """Named columns of one length. A column is converted when it is first used, and never changed.

    Numbers, times and durations are taken as they are, and anything else as its text. Rows count from 0.
    """

    def __init__(
        self, label: str, columns: Sequence[tuple[str, Any]], dialect: Dialect, subject: str | None = None
    ) -> None:
        names = [name for name, _ in columns]
        super().__init__(label, Header(names, 0, names), (), dialect, None)
        #: What the table is about, where it says so: the channel of a plant's readings.
        self.subject = subject
        self._given = [column for _, column in columns]
        self._converted: dict[int, Cells] = {}
        if not columns or not any(len(column) for column in self._given):
            raise InputError(f"{label}: there are no rows; give some data")
        for name, column in columns:
            if len(column) != len(self):
                raise InputError(
                    f"{label}: column {name!r} has {len(column):,} rows, and {names[0]!r} has {len(self):,}; "
                    "give columns of one length"
                )

    def __len__(self) -> int:
        return len(self._given[0])

    def __str__(self) -> str:
        return self._label

    def place(self, row: int) -> str:
        return self.place_of_line(row)

    def blocks(self, only: Sequence[int] | None = None, *, backwards: bool = False) -> Iterator[Rows]:
        indices = range(len(self.columns))
        yield Rows([self._cells(at).texts() if only is None or at in only else () for at in indices], range(len(self)))

    def cells_at(self, name: str, rows: Sequence[int]) -> list[str]:
        cells = self._typed(name)
        if not len(cells.values):
            return super().cells_at(name, rows)
        return cells._replace(values=cells.values[np.array(rows, np.intp)]).texts()

    def groups(self, name: str, rows: NDArray[np.intp]) -> tuple[list[Any], NDArray[np.intp]]:
        values = self._typed(name).values
        if values.dtype.kind in "OSTV":
            return super().groups(name, rows)
        labels, places = np.unique(values[rows], return_inverse=True)
        return list(labels), places

    def first_cells(self, name: str, count: int) -> list[Any]:
        return Cells(self._typed(name).values[:count]).texts()

    def column(self, name: str) -> Column:
        indices = find_column(self._label, self._header, name)
        is_numeric = self._cells(indices[0]).is_numeric
        dialect = self._dialect.model_copy(update={"decimal": "."}) if is_numeric else self._dialect
        # Other columns say nothing of this one's decimal mark, as they would in a file.
        return Column(name, indices, dialect, None, lambda: self.blocks(indices), self.place_of_line)

    def number_blocks(self, name: str, *, lenient: bool = False) -> Iterator[NDArray[np.float64]]:
        """Durations give hours."""
        cells = self._typed(name)
        if cells.values.dtype.kind == "m":
            yield cells.values.astype("timedelta64[us]") / np.timedelta64(1, "h")
        elif cells.is_numeric:
            numbers = cells.values.astype(np.float64)
            infinite = np.isinf(numbers)
            if infinite.any() and not lenient:
                raise self._refusal(int(infinite.argmax()), name, "the number is infinite; correct it, or make it NaN")
            yield np.where(infinite, np.nan, numbers)
        else:
            yield from super().number_blocks(name, lenient=lenient)

    def time_blocks(self, name: str) -> Iterator[NDArray[Any]]:
        cells = self._typed(name)
        kind = cells.values.dtype.kind
        if kind == "M" and (cells.zoned or self._dialect.zone is None):
            self._refuse_missing_times(name, np.isnat(cells.values))
            yield cells.values.astype("datetime64[us]").astype(np.int64)
        elif kind == "m" or (cells.is_numeric and self._holds_plain_numbers(name)):
            numbers = self.numbers(name)
            self._refuse_missing_times(name, np.isnan(numbers))
            yield numbers
        else:
            yield from super().time_blocks(name)

    def holds_durations(self, name: str) -> bool:
        return self._typed(name).values.dtype.kind == "m"

    def _holds_plain_numbers(self, name: str) -> bool:
        try:
            return detect_form(name, self._spread(name), self._dialect) == "none"
        except AmbiguousCell:
            return False

    def _refuse_missing_times(self, name: str, missing: NDArray[np.bool_]) -> None:
        if missing.any():
            raise self._refusal(int(missing.argmax()), name, self.column(name).why_no_time(""))

    def _typed(self, name: str) -> Cells:
        """A date column that is joined with a time column has no type, and is read as text."""
        first, *joined = find_column(self._label, self._header, name)
        return Cells(np.empty(0, object)) if joined else self._cells(first)

    def _cells(self, index: int) -> Cells:
        if index not in self._converted:
            cells = cells_of(self._given[index])
            if cells.values.ndim != 1:
                raise InputError(f"{self._label}, column {self.columns[index]!r}: give one value for each row")
            self._converted[index] = cells
        return self._converted[index]
