"""A whole table, and its columns by name."""

import io
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from nextcheck.errors import InputError
from nextcheck.tables.columns import Column, find_column
from nextcheck.tables.delimited import DelimitedFile
from nextcheck.tables.dialect import Dialect, how_to_set
from nextcheck.tables.flags import meanings_of_flags
from nextcheck.tables.header import Header
from nextcheck.tables.numbers import is_missing
from nextcheck.tables.rows import Rows
from nextcheck.tables.stored_rows import StoredRows
from nextcheck.tables.text import is_undecoded, printable, tidy
from nextcheck.tables.workbook import is_workbook, read_workbook
from nextcheck.times import HOUR_US

# The agent reads tables too, and cannot spare NumPy's memory, so NumPy is imported where an array is asked for.
if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MAX_FILE_BYTES = 256 << 20
MAX_CELLS = 50_000_000


@dataclass(frozen=True)
class Times:
    """A time column, in the order of the file."""

    #: In the column's own unit. For dates and epochs, hours since the earliest.
    values: "NDArray[np.float64]"
    #: None when the column holds plain numbers.
    instants_us: "NDArray[np.int64] | None"
    #: The unit of plain numbers, where the column's type tells it: "h" for durations.
    unit: str | None = None

    def order(self) -> "NDArray[np.intp]":
        """The rows from the earliest to the latest. Rows of one time stay in the order in which they were taken."""
        import numpy as np

        steps = np.diff(self.values)
        if (steps < 0).sum() > (steps > 0).sum():
            return len(self.values) - 1 - np.argsort(self.values[::-1], kind="stable")
        return np.argsort(self.values, kind="stable")


class Table:
    """Rows of data under a header. Columns go by name, in any letter case. Every method raises InputError.

    The methods that end in `_blocks` give a column in parts, which are cut at the same rows for every column.
    """

    def __init__(
        self, label: str, header: Header, blocks: Iterable[Rows], dialect: Dialect, separator: str | None
    ) -> None:
        self.columns = [printable(name) if is_undecoded(name) else name for name in header.names]
        self._label, self._header, self._dialect, self._separator = label, header, dialect, separator
        self.default_zone: str | None = None
        self._rows = StoredRows(self._checked(blocks))

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def label(self) -> str:
        return self._label

    @property
    def header(self) -> Header:
        return self._header

    @property
    def dialect(self) -> Dialect:
        return self._dialect

    def has(self, name: str) -> bool:
        try:
            return bool(self._header.find(name))
        except LookupError:
            return False

    def heading(self, name: str) -> str:
        """A column's name as the table writes it: "Age [h]" for "age"."""
        return "+".join(self.columns[index] for index in find_column(self._label, self._header, name))

    def other_columns(self, used: Iterable[str | None]) -> list[str]:
        """The names of the columns that are not among these, and can be asked for by name."""
        taken = {self.columns[at] for name in filter(None, used) for at in find_column(self._label, self._header, name)}
        return [name for name in self.columns if name not in taken and self.has(name)]

    def first_cells(self, name: str, count: int) -> list[Any]:
        """At most so many, for a quick look at a column."""
        indices = find_column(self._label, self._header, name)
        return next((list(block.cells(indices)[:count]) for block in self.blocks(indices)), [])

    def place(self, row: int) -> str:
        """The file and line of a row, for a message."""
        return self.place_of_line(self._rows.line(row))

    def place_of_line(self, line: int) -> str:
        return f"{self._label}, {'line' if self._separator else 'row'} {line}"

    def blocks(self, only: Sequence[int] | None = None, *, backwards: bool = False) -> Iterator[Rows]:
        """The rows, a block at a time. With `only`, the other columns are left empty."""
        return self._rows.blocks(only, backwards)

    def blocks_and_shares(self) -> Iterator[tuple[Rows, float]]:
        """Each block, with the share of the table that has been read by its end."""
        done = 0
        for rows in self.blocks():
            done += len(rows.lines)
            yield rows, done / len(self)

    def cells(self, name: str) -> list[str]:
        """A column as it is written."""
        return list(chain.from_iterable(self.cell_blocks(name)))

    def cell_blocks(self, name: str) -> Iterator[Sequence[str]]:
        indices = find_column(self._label, self._header, name)
        return (block.cells(indices) for block in self.blocks(indices))

    def cells_at(self, name: str, rows: Sequence[int]) -> list[str]:
        """The cells of some rows, which are given in rising order."""
        found: list[str] = []
        first = 0
        for cells in self.cell_blocks(name):
            end = bisect_left(rows, first + len(cells))
            found += [cells[row - first] for row in rows[len(found) : end]]
            first += len(cells)
        return found

    def groups(self, name: str, rows: "NDArray[np.intp]") -> tuple[list[Any], "NDArray[np.intp]"]:
        """The different cells of some rows in rising order, sorted, and for each row the place of its cell."""
        import numpy as np

        cells = self.cells_at(name, rows.tolist())
        places = {label: place for place, label in enumerate(sorted(set(cells)))}
        return list(places), np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))

    def column(self, name: str) -> Column:
        """What reads the cells of a column."""
        indices = find_column(self._label, self._header, name)
        return self.column_at(indices, name, zone=self._zone(indices))

    def _zone(self, indices: Sequence[int]) -> str | None:
        return self._dialect.zone or self._header.zone(indices) or self.default_zone

    def column_at(self, indices: Sequence[int], name: str, **options: str | None) -> Column:
        """What reads the columns in these places, from 0. `options` overrule those of the dialect."""
        dialect = self._dialect.model_copy(update=options)
        return Column(name, indices, dialect, self._separator, self.blocks, self.place_of_line)

    def different_texts(self, name: str) -> dict[str, str]:
        """Each different cell of a column with its text, in the order of their first rows."""
        texts = {cell: tidy(cell) for cell in dict.fromkeys(chain.from_iterable(self.cell_blocks(name)))}
        for cell in filter(is_undecoded, texts):
            problem = f"{printable(cell)!r} is not {self._dialect.encoding or 'UTF-8'}"
            cure = f"save the file as UTF-8, or name its code page: {how_to_set('encoding', 'cp1252')}"
            raise self.refusal_of_cell(cell, name, f"{problem}; {cure}")
        return texts

    def texts(self, name: str) -> list[str]:
        return list(map(self.different_texts(name).__getitem__, self.cells(name)))

    def meaning_blocks(self, name: str, meanings: Mapping[str, Any]) -> Iterator["NDArray[Any]"]:
        """For each cell, the number that it stands for."""
        import numpy as np

        return (np.array(list(map(meanings.__getitem__, cells))) for cells in self.cell_blocks(name))

    def numbers(self, name: str, *, lenient: bool = False) -> "NDArray[np.float64]":
        """NaN stands for an empty cell, or one such as "n/a". Other text is refused, or is NaN too if `lenient`.

        But unless `lenient`, on and off are 1 and 0, the numbers may all have one unit, and a historian's status
        word is NaN with a warning.
        """
        from nextcheck.tables import arrays

        return arrays.whole(self.number_blocks(name, lenient=lenient), len(self))

    def number_blocks(self, name: str, *, lenient: bool = False) -> Iterator["NDArray[np.float64]"]:
        from nextcheck.tables import arrays

        column = self.column(name)
        return arrays.numbers(column, self.blocks(column.indices), lenient)

    def flags(self, name: str) -> "NDArray[np.bool_]":
        """A column of 1 and 0, yes and no, true and false, or words such as failed, suspended and running."""
        from nextcheck.tables import arrays

        meanings = meanings_of_flags(self.different_texts(name))
        for cell, meaning in meanings.items():
            if meaning is None:
                text = tidy(cell).lower()
                problem = f"{printable(text)!r} is neither yes nor no" if text else "the cell is empty"
                raise self.refusal_of_cell(cell, name, f"{problem}; write 1 or 0")
        return arrays.whole(self.meaning_blocks(name, meanings), len(self))

    def times(self, name: str) -> Times:
        """A column of dates, epochs or plain numbers, in which no cell is empty."""
        from nextcheck.tables import arrays

        times = arrays.whole(self.time_blocks(name), len(self))
        if times.dtype.kind == "f":
            return Times(times, None, "h" if self.holds_durations(name) else None)
        return Times((times - times.min()) / HOUR_US, times)

    def time_blocks(self, name: str) -> Iterator["NDArray[Any]"]:
        """Plain numbers as floats, and dates or epochs as whole microseconds."""
        from nextcheck.tables import arrays

        column = self.column(name)
        if column.time_form(self._spread(name)) == "none":
            return arrays.plain_times(column, partial(self.blocks, column.indices))
        return self._instants_us(column, lambda cell: False)

    def holds_durations(self, name: str) -> bool:
        """Only a frame's columns have such a type."""
        return False

    def instants_us(self, name: str, *, lenient: bool = False) -> list[int | None]:
        """A column of dates or epochs. None stands for an empty cell, and if `lenient` for any that is no time."""
        from nextcheck.tables.arrays import NO_TIME

        column = self.column(name)
        column.time_form(self._spread(name))
        parts = self._instants_us(column, lambda cell: lenient or is_missing(cell))
        return [None if instant == NO_TIME else instant for part in parts for instant in part.tolist()]

    def refusal_of_cell(self, cell: str, name: str, problem: str) -> InputError:
        """It names the first row that has the cell."""
        rows = (row for row, other in enumerate(chain.from_iterable(self.cell_blocks(name))) if other == cell)
        return self._refusal(next(rows), name, problem)

    def _spread(self, name: str) -> list[str]:
        """About a hundred cells, from the whole column."""
        return self.cells_at(name, range(0, len(self), max(1, len(self) // 100)))

    def _instants_us(self, column: Column, may_be_no_time: Callable[[str], bool]) -> Iterator["NDArray[np.int64]"]:
        from nextcheck.tables import arrays

        first = list(islice(chain.from_iterable(self.cell_blocks(column.name)), 200))
        backwards = self._zone(column.indices) is not None and is_descending(column.instants_us(first))
        column.restore({})
        return arrays.instants_us(column, self.blocks(column.indices, backwards=backwards), backwards, may_be_no_time)

    def _checked(self, blocks: Iterable[Rows]) -> Iterator[Rows]:
        count = 0
        for rows in blocks:
            for line, fault in rows.faults:
                raise InputError(f"{self.place_of_line(line)}: {fault}")
            if (count := count + len(rows.lines)) * len(self.columns) > MAX_CELLS:
                raise InputError(f"{self._label}: more than {MAX_CELLS:,} cells; keep the columns that you need")
            yield rows

    def _refusal(self, row: int, name: str, problem: str) -> InputError:
        return InputError(f"{self.place(row)}, column {name!r}: {problem}")


def is_descending(instants: Sequence[int | None]) -> bool:
    """Whether times mostly go back from row to row."""
    known = [instant for instant in instants if instant is not None]
    return sum((later < earlier) - (later > earlier) for earlier, later in pairwise(known)) > 0


def read_table(
    path: Path | str,
    dialect: Dialect | None = None,
    columns: Iterable[str | None] = (),
    *,
    default_zone: str | None = None,
) -> Table:
    """Read a text file, a workbook or a Parquet file that has at least one row of data. Raises InputError.

    `columns` are the ones that it must have. They also help to tell the header from titles above it.
    `default_zone` is that of times for which neither the dialect nor the file names one.
    """
    wanted = [name for name in columns if name is not None]
    with opened(Path(path), str(path)) as file:
        table = table_in(file, str(path), dialect or Dialect(), wanted, wanted)
    table.default_zone = default_zone
    return table


def table_in(file: BinaryIO, label: str, dialect: Dialect, hints: Sequence[str], needed: Sequence[str] = ()) -> Table:
    """The whole of an open file's table. Raises InputError."""
    if file.seek(0, io.SEEK_END) > MAX_FILE_BYTES:
        raise InputError(
            f"{label}: larger than {MAX_FILE_BYTES >> 20} MiB; split it, or keep the columns that you need"
        )
    file.seek(0)
    if is_workbook(file.read(200)):
        file.seek(0)
        label, header, blocks = read_workbook(file.read(), label, dialect, hints)
        separator = None
    else:
        text = DelimitedFile(file, label, dialect, hints)
        header, blocks, separator = text.header, text.blocks(text.start), text.separator
    for name in needed:
        find_column(label, header, name)
    table = Table(label, header, blocks, dialect, separator)
    if not len(table):
        raise InputError(f"{label}: there are column names but no rows; export it again with its data")
    return table


@contextmanager
def opened(path: Path, label: str) -> Iterator[BinaryIO]:
    """The file, to be read from any place. A pipe is read at once, up to the limit. Raises InputError."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{label}: cannot be read ({error.strerror}); check the path and its permissions") from None
    with file:
        if path.is_file():
            yield file
            return
        copy = io.BytesIO()
        while more := file.read(1 << 20):
            if copy.write(more) and copy.tell() > MAX_FILE_BYTES:
                raise InputError(f"{label}: larger than {MAX_FILE_BYTES >> 20} MiB; save it as a file, or split it")
        copy.seek(0)
        yield copy
