"""Reading a sheet of an xlsx workbook as rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import chain, islice
from typing import Any

from nextcheck.errors import InputError
from nextcheck.settings import suggest
from nextcheck.tables.dialect import Dialect, how_to_set
from nextcheck.tables.header import MAX_COLUMNS, Header, count_found, filled_width, find_header
from nextcheck.tables.rows import Rows, gather

MAX_UNPACKED_BYTES = 256 << 20

_ROWS_IN_A_SHEET = 1_048_576
_OPENING_ROWS = 200


def is_workbook(opening: bytes) -> bool:
    return opening.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(raw: bytes, path: str, dialect: Dialect, wanted: Sequence[str]) -> tuple[str, Header, Iterator[Rows]]:
    """The label of the sheet to read, its header and its rows. Raises InputError."""
    sheets = {sheet.title: sheet for sheet in _open(raw, path).worksheets}
    name = _named_sheet(path, list(sheets), dialect.sheet) if dialect.sheet else _only_sheet(path, sheets, wanted)
    label = f"{path}, sheet {name!r}"
    rows = _rows(sheets[name], label)
    opening = list(islice(rows, _OPENING_ROWS + (dialect.header_line or 0)))
    width = max(map(len, opening), default=0)
    header = find_header(label, [row + [""] * (width - len(row)) for row in opening], wanted, dialect.header_line)
    # A cell stays in its column whatever is beside it, so a note to the right of the table does no harm.
    records = ((line, row[: len(header.names)]) for line, row in enumerate(chain(opening, rows), 1))
    body = islice(records, header.rows_above, None)
    return label, header, (gather(block, header) for block in iter(lambda: list(islice(body, 500)), []))


def _open(raw: bytes, path: str) -> Any:
    if not raw.startswith(b"PK"):
        raise InputError(f"{path}: an old or password-protected workbook; save it as xlsx or CSV, with no password")
    try:
        import openpyxl
    except ModuleNotFoundError:
        raise InputError(f"{path}: a workbook; install nextcheck with its [xlsx] extra, or save it as CSV") from None
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        if unpacked <= MAX_UNPACKED_BYTES:
            with warnings.catch_warnings(action="ignore"):
                return openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    except Exception:  # openpyxl lets out whatever a damaged file causes.
        raise InputError(f"{path}: not an xlsx workbook, or a damaged one; save it again as xlsx or CSV") from None
    raise InputError(f"{path}: more than {MAX_UNPACKED_BYTES >> 20} MiB when unpacked; save it as CSV, or split it")


def _named_sheet(path: str, names: list[str], wanted: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{path}: there is no sheet {wanted!r}; {suggest(wanted, names)}")


def _only_sheet(path: str, sheets: dict[str, Any], wanted: Sequence[str]) -> str:
    """The one visible sheet that has the wanted columns."""
    found = {}
    for name, sheet in sheets.items():
        opening = [row for row in islice(_rows(sheet, path), _OPENING_ROWS) if filled_width(row)]
        if opening and sheet.sheet_state == "visible":
            found[name] = max(count_found(row, wanted[:8]) for row in opening)
    if not found:
        raise InputError(f"{path}: the workbook is empty; export it again, with a row of column names and the data")
    best = [name for name, count in found.items() if count == max(found.values())]
    if len(best) > 1:
        raise InputError(f"{path}: the table could be on several sheets; {how_to_set('sheet', *map(repr, best[:6]))}")
    return best[0]


def _rows(sheet: Any, label: str) -> Iterator[list[str]]:
    # Many programs write a wrong size, and openpyxl would cut the sheet to it.
    sheet.reset_dimensions()
    try:
        for row in islice(sheet.iter_rows(values_only=True), _ROWS_IN_A_SHEET):
            yield [_text(value) for value in row[: MAX_COLUMNS + 1]]
    except Exception:
        raise InputError(f"{label}: the sheet is damaged; save the workbook again as xlsx or CSV") from None


def _text(value: Any) -> str:
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from looking like a thousand.
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text.removesuffix(".0")
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, timedelta):
        return repr(value / timedelta(hours=1))
    return "" if value is None else str(value).replace("\0", "")
