"""Reading a CSV or TSV file block by block, from any place, while it may still be growing."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

from nextcheck.errors import InputError
from nextcheck.tables.dialect import Dialect
from nextcheck.tables.header import Header, count_found, filled_width, find_header, is_value
from nextcheck.tables.rows import Record, Rows, gather, is_frame
from nextcheck.tables.text import decode, detect_encoding

MAX_LINE_BYTES = 1 << 20

_BLOCK_BYTES = 1 << 17
_MOST_CELLS_IN_BLOCK = 500_000
_MOST_CELLS_LOOKED_AT = 20_000
_SEPARATORS = ["\t", ";", ",", "|", " "]
_MOST_LINES_IN_A_CELL = 20
_MOST_LINES_ABOVE_DATA = 500


class Cursor(NamedTuple):
    """The start of a line, by its byte and its number."""

    offset: int
    line: int


class DelimitedFile:
    """An open text file whose encoding, separator and header have been worked out. Raises InputError.

    Where `finished` is false, a last line without its line end is still being written, and is left alone.
    """

    def __init__(
        self, file: BinaryIO, label: str, dialect: Dialect, wanted: Sequence[str], *, finished: bool = True
    ) -> None:
        self._file, self._label = file, label
        hole_bytes = _hole_bytes(file)
        file.seek(hole_bytes)
        opening = file.read(1024)
        self.encoding, mark_bytes = detect_encoding(opening, dialect.encoding)
        mark_bytes += hole_bytes
        if len(re.findall("[\x01-\x08\x0e-\x19\x1c]", decode(opening, self.encoding))) > 2 + len(opening) / 50:
            raise InputError(f"{label}: this is not a table; save it as CSV or xlsx, and unpack it if it is compressed")
        self._line_end = re.compile(b"|".join(re.escape(end.encode(self.encoding)) for end in ("\r\n", "\n", "\r")))
        self._unit_bytes = len("\n".encode(self.encoding))
        raw = self._whole_lines(Cursor(mark_bytes, 1), finished, MAX_LINE_BYTES)
        lines = decode(raw, self.encoding).split("\n", _MOST_LINES_ABOVE_DATA + 100)[: _MOST_LINES_ABOVE_DATA + 100]
        self.separator, self.header, lines_above = _layout(label, lines, dialect, wanted)
        #: Where the data begins.
        self.start = Cursor(mark_bytes + self._bytes_of(raw, lines_above), lines_above + 1)

    def read(self, at: Cursor, *, finished: bool = True) -> tuple[Rows, Cursor] | None:
        """The next block of rows and the place after it, or None when there is no whole row more."""
        for size in (_BLOCK_BYTES, MAX_LINE_BYTES):
            raw = self._whole_lines(at, finished, size)
            if not raw:
                return None
            text = decode(raw, self.encoding).removesuffix("\n")
            if rows := self._regular_rows(text, at.line):
                return rows, Cursor(at.offset + len(raw), at.line + len(rows.lines))
            lines = text.split("\n")
            # Short rows are filled up to the header's width, so a few bytes can make many cells.
            some = lines[: _MOST_CELLS_IN_BLOCK // len(self.header.names)]
            is_last = (finished and not self._file.read(1)) or len(raw) > MAX_LINE_BYTES / 2
            records, used = _split(some, self.separator, at.line, is_last and len(some) == len(lines))
            if used:
                used_bytes = len(raw) if used == len(lines) else self._bytes_of(raw, used)
                return gather(records, self.header), Cursor(at.offset + used_bytes, at.line + used)
        return None

    def blocks(self, at: Cursor, *, finished: bool = True) -> Iterator[Rows]:
        while block := self.read(at, finished=finished):
            rows, at = block
            yield rows

    def is_full_row(self, at: Cursor) -> bool:
        """Whether the line at a place has all of the header's columns."""
        line = decode(self._whole_lines(at, True, _BLOCK_BYTES), self.encoding).partition("\n")[0]
        row = _split([line], self.separator, at.line, True)[0][0][1]
        return row is not None and len(row) >= filled_width(self.header.names)

    def _whole_lines(self, at: Cursor, finished: bool, size: int) -> bytes:
        self._file.seek(at.offset)
        raw = self._file.read(size)
        if finished and len(raw) < size:
            return raw
        end = self._after_last(raw, "\n") or self._after_last(raw, "\r")
        if not end and len(raw) == size:
            if size < MAX_LINE_BYTES:
                return self._whole_lines(at, finished, MAX_LINE_BYTES)
            raise InputError(f"{self._label}, line {at.line}: longer than 1 MiB; write one row a line")
        self._file.seek(at.offset + end)
        return raw[:end]

    def _after_last(self, raw: bytes, character: str) -> int:
        mark = character.encode(self.encoding)
        found = raw.rfind(mark)
        while found > 0 and found % self._unit_bytes:
            found = raw.rfind(mark, 0, found + len(mark) - 1)
        return found + len(mark) if found >= 0 else 0

    def _bytes_of(self, raw: bytes, lines: int) -> int:
        """The length of the first lines."""
        end = searched = 0
        while lines:
            found = self._line_end.search(raw, searched)
            if found is None:
                return len(raw)
            if found.start() % self._unit_bytes:
                searched = found.start() + 1
            else:
                end = searched = found.end()
                lines -= 1
        return end

    def _regular_rows(self, text: str, first_line: int) -> Rows | None:
        """The rows at a stroke, if every line is a row of data of the header's width."""
        separator, width = self.separator, len(self.header.names)
        if separator == " " or any(mark in text for mark in ("#", "`", "\x1a", "\ufeff")):
            return None
        columns = (_quoted_columns if '"' in text else _plain_columns)(text, separator, width)
        if not columns:
            return None
        if not all(map(str.strip, columns[0])) or (self.header.written and self.header.written[0] in columns[0]):
            return None
        return Rows(columns, range(first_line, first_line + len(columns[0])))


def _plain_columns(text: str, separator: str, width: int) -> Sequence[Sequence[str]]:
    """None of them, unless each line has so many cells."""
    count = text.count("\n") + 1
    cells = text.replace("\n", f"{separator}\n{separator}").split(separator)
    if len(cells) != count * (width + 1) - 1 or cells[width :: width + 1].count("\n") != count - 1:
        return []
    return [cells[index :: width + 1] for index in range(width)]


def _quoted_columns(text: str, separator: str, width: int) -> Sequence[Sequence[str]]:
    rows = _row_a_line(text.split("\n"), separator)
    return list(zip(*rows, strict=True)) if rows and set(map(len, rows)) == {width} else []


def _row_a_line(lines: list[str], separator: str) -> list[list[str]] | None:
    """None unless each line is a whole row."""
    try:
        rows = list(csv.reader([*lines, "", ""], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return None
    return rows[:-2] if len(rows) == len(lines) + 2 else None


def _hole_bytes(file: BinaryIO) -> int:
    """The length of the NULs that a file opens with, as it does when it is truncated under a program that writes on."""
    file.seek(0)
    length = 0
    while (block := file.read(_BLOCK_BYTES)) and not block.strip(b"\0"):
        length += len(block)
    length += len(block) - len(block.lstrip(b"\0"))
    return length if length > 3 else 0


def _split(lines: list[str], separator: str, first_line: int, is_last: bool) -> tuple[list[Record], int]:
    """The records in the lines, and how many lines they take. One that may go on in the next block is left."""
    if separator == " ":
        lines = [line.strip().replace("\t", " ") for line in lines]
    if (rows := _row_a_line(lines, separator)) is not None:
        return list(enumerate(rows, first_line)), len(lines)
    records: list[Record] = []
    used = 0
    while used < len(lines):
        ahead = [line + "\n" for line in lines[used : used + _MOST_LINES_IN_A_CELL]]
        row, taken = _one_record(ahead, separator)
        if row is None and taken > len(ahead) and len(ahead) < _MOST_LINES_IN_A_CELL and not is_last:
            break
        records.append((first_line + used, row))
        used += 1 if row is None else taken
    return records, used


def _one_record(lines: list[str], separator: str) -> tuple[list[str] | None, int]:
    """The first record, or None if it is broken, and the number of lines that were read for it."""
    reader = csv.reader([*lines, "\n"], delimiter=separator, skipinitialspace=True)
    try:
        row = next(reader)
        if reader.line_num > 1:
            # A torn line would swallow the next one up to its first quote, which only a strict reading notices.
            next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return None, reader.line_num
    return row, reader.line_num


def _layout(label: str, lines: list[str], dialect: Dialect, wanted: Sequence[str]) -> tuple[str, Header, int]:
    """The separator under which the file makes most sense, its header, and the number of lines above the data."""
    declared = re.fullmatch(r'"?sep=([^"\w])"?\W*', lines[0], re.IGNORECASE)
    if declared:
        lines = ["", *lines[1:]]
    if given := dialect.separator or (declared and declared[1]):
        candidates = [given]
    else:
        # The last lets a single column keep its decimal commas.
        candidates = [mark for mark in _SEPARATORS if any(mark in line.strip(" ") for line in lines)] + ["\x1f"]
    layouts, refusal = [], None
    for separator in candidates:
        records, _ = _split(lines, separator, 1, True)
        records = records[: _rows_to_look_at(records, dialect)]
        rows = [row or [] for _, row in records]
        header_row = dialect.header_line and sum(line <= dialect.header_line for line, _ in records)
        try:
            header = find_header(label, rows, wanted, header_row)
        except InputError as error:
            refusal = refusal or error
            continue
        above = records[header.rows_above][0] - 1 if header.rows_above < len(records) else len(lines)
        layouts.append((_sense(header, rows[header.rows_above :], wanted, separator), separator, header, above))
    if not layouts or (refusal and "columns" in str(refusal)):
        assert refusal
        raise refusal
    return max(layouts, key=lambda layout: layout[0])[1:]


def _rows_to_look_at(records: Sequence[Record], dialect: Dialect) -> int:
    """Enough to get well past any titles: up to where 40 rows in a row open with the same kinds of cell."""
    run, cells, last = 0, 0, None
    for index, (_, row) in enumerate(records):
        shape = [is_value(cell) for cell in (row or [])[:4]]
        run, last = run + 1 if shape == last else 0, shape
        cells += len(row or [])
        is_data = run >= 40 and any(shape) and (shape[0] or len(shape) > 2)
        if (is_data or cells > _MOST_CELLS_LOOKED_AT) and index > (dialect.header_line or 0) + 3:
            return index
    return len(records)


def _sense(header: Header, body: Sequence[Sequence[str]], wanted: Sequence[str], separator: str) -> tuple[float, ...]:
    body = [row for row in body if filled_width(row) and not is_frame(row, header)][:30]
    width = filled_width(header.names)
    fitting = sum(filled_width(row) <= len(header.names) and len(row) > width / 2 for row in body) / max(len(body), 1)
    cells = [cell for row in body for cell in row[:40] if cell.strip()]
    values = sum(map(is_value, cells)) / max(len(cells), 1)
    found = count_found(header.written, wanted[:8])
    return found, fitting > 0.6 or not body, values > 0, separator != " " and width > 1, round(values, 1), width
