"""Reading a column's cells as numbers or times, and settling how they are written on first need."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, filterfalse, islice
from typing import Any

from nextcheck.errors import InputError
from nextcheck.tables.dates import detect_order, is_date
from nextcheck.tables.dialect import DateOrder, DecimalMark, Dialect, how_to_set
from nextcheck.tables.header import Header
from nextcheck.tables.instants import Calendar, TimeForm, detect_form, epochs_us
from nextcheck.tables.numbers import (
    EITHER_WAY,
    AmbiguousCell,
    detect_decimal,
    has_marks,
    is_missing,
    is_number,
    parse_numbers,
    shown_decimal,
)
from nextcheck.tables.quantities import split_cell, switch_value
from nextcheck.tables.rows import Rows
from nextcheck.tables.text import printable


def find_column(label: str, header: Header, name: str) -> list[int]:
    """The columns that a name stands for. Raises InputError."""
    try:
        return header.find(name)
    except LookupError as error:
        raise InputError(f"{label}: {error}") from None


class Column:
    """One column of a table that comes in blocks.

    `blocks` gives the table from its start. It is searched only when a cell is ambiguous, for one that is not.
    """

    def __init__(
        self,
        name: str,
        indices: Sequence[int],
        dialect: Dialect,
        separator: str | None,
        blocks: Callable[[], Iterable[Rows]],
        place: Callable[[int], str],
    ) -> None:
        self.name, self.indices = name, indices
        self._dialect, self._separator, self._blocks, self._place = dialect, separator, blocks, place
        self._decimal: DecimalMark | None = dialect.decimal
        self._order: DateOrder | None = dialect.date_order
        #: The columns that are read along with it. Where they agree on a mark, the table is not searched again.
        self.peers: Sequence[Column] = ()
        self._form: TimeForm | None = None
        self._calendar = Calendar(dialect.zone)

    def save(self) -> dict[str, Any]:
        """What has been learnt about the column, for `restore` to carry to the next file of a log."""
        learnt = {"decimal": self._decimal, "date_order": self._order, "previous_us": self._calendar.previous_us}
        return {key: value for key, value in learnt.items() if value is not None}

    def restore(self, saved: dict[str, Any]) -> None:
        self._decimal = self._decimal or saved.get("decimal")
        self._order = self._order or saved.get("date_order")
        self._calendar.previous_us = saved.get("previous_us")

    def numbers(self, cells: Sequence[str]) -> Sequence[float | None]:
        """The numbers in the cells, with None for anything else. Raises InputError where they are ambiguous."""
        if self._decimal is None and has_marks(cells):
            agreed = {peer._decimal for peer in self.peers if peer._decimal}
            self._decimal = (shown_decimal(cells) or agreed.pop()) if len(agreed) == 1 else None
            try:
                self._decimal = self._decimal or detect_decimal(cells, self._neighbours(), self._separator)
            except AmbiguousCell as error:
                raise self._refusal(error, how_to_set("decimal", "point", "comma")) from None
        return parse_numbers(cells, self._decimal or ".")

    def time_form(self, cells: Sequence[str]) -> TimeForm:
        """How the times are written, judged from the first cells that hold any. Raises InputError."""
        if self._form is None:
            sample = [cell for cell in cells[:: max(1, len(cells) // 100)] if not is_missing(cell)]
            if not any(character.isdigit() for cell in sample for character in cell):
                return "date"
            try:
                self._form = detect_form(self.name, sample, self._dialect)
            except AmbiguousCell as error:
                raise self._refusal(error, how_to_set("epoch_unit", "excel", "none")) from None
        return self._form

    def instants_us(self, cells: Sequence[str]) -> Sequence[int | None]:
        """The instants in the cells, with None for anything else. Raises InputError where they are ambiguous."""
        form = self.time_form(cells)
        if form == "none":
            return [None] * len(cells)
        if form == "excel":
            return self._calendar.spreadsheet_days_us(self.numbers(cells))
        if form != "date":
            return epochs_us(cells, form, self.numbers)
        before_us = self._calendar.previous_us
        try:
            return self._calendar.dates_us(cells, self._order)
        except AmbiguousCell as error:
            self._order = detect_order(self._whole_column())
            if self._order is None:
                raise self._refusal(error, how_to_set("date_order", "dmy", "mdy", "ymd")) from None
        self._calendar.previous_us = before_us
        return self._calendar.dates_us(cells, self._order)

    @property
    def has_slow_times(self) -> bool:
        """Whether a time is quicker to look up than to read again."""
        return self._calendar.is_slow

    def note_second_passes(self) -> dict[int, int]:
        """For rows in any order: read each time that autumn repeats as its first pass, and note its second here."""
        self._calendar.second_passes_us = {}
        return self._calendar.second_passes_us

    def quantities(self, cells: Sequence[str]) -> tuple[Sequence[float | None], Sequence[str] | None]:
        """`numbers`, which also reads on and off words and numbers with a unit. Gives the cells' units, if any."""
        numbers = self.numbers(cells)
        if None not in numbers:
            return numbers, None
        odd = dict.fromkeys(cell for cell, number in zip(cells, numbers, strict=True) if number is None)
        parts = {cell: split_cell(cell) for cell in odd}
        found = dict(zip(odd, self.numbers([number for number, _ in parts.values()]), strict=True))
        found |= {cell: value for cell in odd if (value := switch_value(cell)) is not None}
        units = {cell: unit for cell, (_, unit) in parts.items() if unit}
        numbers = [found[cell] if number is None else number for cell, number in zip(cells, numbers, strict=True)]
        return numbers, [units.get(cell, "") for cell in cells] if units else None

    def why_no_number(self, cell: str) -> str:
        """What is wrong with a cell that gave no number, and the cure."""
        if is_number(cell):
            return f"{printable(cell)!r} does not have the decimal mark {self._decimal!r}; write all numbers in one way"
        return f"{printable(cell)!r} is not a number; write the number alone, or leave the cell empty"

    def why_no_time(self, cell: str) -> str:
        """What is wrong with a cell that gave no instant, and the cure."""
        shown = repr(printable(cell))
        if is_missing(cell):
            return "the time is missing; fill it in, or delete the row"
        if self._form == "none":
            return f"{shown} is no date; if it counts from an epoch, {how_to_set('epoch_unit', 's', 'ms', 'excel')}"
        if re.fullmatch(r"\d+:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?", cell.strip(), re.IGNORECASE):
            return f'{shown} has no date; name the date column with it, like "date+{self.name}"'
        if self._form == "date" and is_date(cell):
            if self._dialect.zone is None and re.search(r"\d\s*[A-Z]{3,5}\b(?!-)\s*(\d{4})?\s*$", cell):
                return f"the zone of {shown} is not clear; {how_to_set('zone', 'NAME')}"
            return f"{shown} does not follow the order {self._order}; write all dates in one way"
        return f"{shown} is not a time like the others; write it like 2026-03-01 14:30:00"

    def refusal(self, line: int, problem: str) -> InputError:
        return InputError(f"{self._place(line)}, column {self.name!r}: {problem}")

    def _whole_column(self) -> Iterable[str]:
        return chain.from_iterable(rows.cells(self.indices) for rows in self._blocks())

    def _neighbours(self) -> Iterable[str]:
        """The other cells that may show the decimal mark: the column's own, and then those beside it."""
        for cell in filterfalse(EITHER_WAY.fullmatch, islice(self._whole_column(), 200_000)):
            yield cell if cell[-1:].isdigit() else split_cell(cell)[0]
        for rows in islice(self._blocks(), 1):
            for column in rows.columns:
                yield from column[:200]

    def _refusal(self, error: AmbiguousCell, cure: str) -> InputError:
        lines = (
            line
            for rows in self._blocks()
            for line, cell in zip(rows.lines, rows.cells(self.indices), strict=True)
            if cell.strip() == error.cell.strip()
        )
        return self.refusal(next(lines, 1), f"{printable(error.cell)!r} {error}; {cure}")
