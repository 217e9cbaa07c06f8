"""Reading a sheet of a workbook as rows of text: xlsx, xls, HTML that passes for xls, or a Parquet file's only one."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

from nextcheck.errors import InputError
from nextcheck.settings import suggest
from nextcheck.tables.dialect import Dialect, how_to_set
from nextcheck.tables.header import MAX_COLUMNS, Header, count_found, filled_width, find_header
from nextcheck.tables.markup import is_markup, tables_in
from nextcheck.tables.rows import Rows, gather

MAX_UNPACKED_BYTES = 256 << 20

_ROWS_IN_A_SHEET = 1_048_576
_OPENING_ROWS = 200


_XLSX, _XLS, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1\x15"


class _Sheet(NamedTuple):
    rows: Callable[[], Iterable[Sequence[Any]]]
    visible: bool = True


def is_binary(opening: bytes) -> bool:
    return opening.startswith((_XLSX, _XLS, _PARQUET))


def is_workbook(opening: bytes) -> bool:
    """Whether it is for `read_workbook`, and not lines of text."""
    return is_binary(opening) or is_markup(opening)


def read_workbook(raw: bytes, path: str, dialect: Dialect, wanted: Sequence[str]) -> tuple[str, Header, Iterator[Rows]]:
    """The label of the sheet to read, its header and its rows. Raises InputError."""
    sheets = _sheets(raw, path, dialect)
    name = _named_sheet(path, list(sheets), dialect.sheet) if dialect.sheet else _only_sheet(path, sheets, wanted)
    label = f"{path}, sheet {name!r}" if name else path
    rows = _rows(sheets[name], label)
    opening = list(islice(rows, _OPENING_ROWS + (dialect.header_line or 0)))
    width = max(map(len, opening), default=0)
    header = find_header(label, [row + [""] * (width - len(row)) for row in opening], wanted, dialect.header_line)
    # A cell stays in its column whatever is beside it, so a note to the right of the table does no harm.
    records = ((line, row[: len(header.names)]) for line, row in enumerate(chain(opening, rows), 1))
    body = islice(records, header.rows_above, None)
    return label, header, (gather(block, header) for block in iter(lambda: list(islice(body, 500)), []))


def _sheets(raw: bytes, path: str, dialect: Dialect) -> dict[str, _Sheet]:
    if raw.startswith(_XLSX):
        sheets = _open_xlsx(raw, path).worksheets
        return {sheet.title: _Sheet(partial(_xlsx_rows, sheet), sheet.sheet_state == "visible") for sheet in sheets}
    if raw.startswith(_XLS):
        sheets = _open_xls(raw, path).sheets()
        return {sheet.name: _Sheet(partial(_xls_rows, sheet), not sheet.visibility) for sheet in sheets}
    if raw.startswith(_PARQUET):
        return {"": _Sheet(partial(_parquet_rows, raw, path))}
    if tables := tables_in(raw, dialect.encoding):
        return {name: _Sheet(rows.copy) for name, rows in tables.items()}
    raise InputError(f"{path}: this is HTML or XML with no table in it; export it again as CSV or xlsx")


def _open_xls(raw: bytes, path: str) -> Any:
    try:
        import xlrd
    except ModuleNotFoundError:
        cure = "install nextcheck with its [xls] extra, or save it as xlsx or CSV"
        raise InputError(f"{path}: an old workbook; {cure}") from None
    try:
        return xlrd.open_workbook(file_contents=raw, logfile=io.StringIO(), ragged_rows=True)
    except Exception:
        problem = "a damaged or password-protected workbook"
        raise InputError(f"{path}: {problem}; save it as xlsx or CSV, with no password") from None


def _xls_rows(sheet: Any) -> Iterator[list[Any]]:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, sheet.book.datemode)
            return moment.time() if cell.value < 1 else moment
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    return ([value(cell) for cell in row] for row in sheet.get_rows())


def _parquet_rows(raw: bytes, path: str) -> Iterator[Sequence[Any]]:
    try:
        from arro3.io import read_parquet
    except ModuleNotFoundError:
        raise InputError(f"{path}: Parquet; install nextcheck with its [parquet] extra, or save it as CSV") from None
    batches = read_parquet(io.BytesIO(raw))
    yield batches.schema.names
    for batch in batches:
        yield from zip(*(_parquet_cells(column) for column in batch.columns), strict=True)


def _parquet_cells(column: Any) -> list[Any]:
    from arro3.core import DataType

    if DataType.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    # As text, a 32-bit 2.1 stays 2.1.
    if DataType.is_float32(column.type) or DataType.is_decimal(column.type):
        return [text and float(text) for text in column.cast(DataType.string()).to_pylist()]
    return column.to_pylist()


def _xlsx_rows(sheet: Any) -> Iterator[Sequence[Any]]:
    # Many programs write a wrong size, and openpyxl would cut the sheet to it.
    sheet.reset_dimensions()
    return islice(sheet.iter_rows(values_only=True), _ROWS_IN_A_SHEET)


def _open_xlsx(raw: bytes, path: str) -> Any:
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


def _only_sheet(path: str, sheets: dict[str, _Sheet], wanted: Sequence[str]) -> str:
    """The one visible sheet that has the wanted columns."""
    found = {}
    for name, sheet in sheets.items():
        opening = [row for row in islice(_rows(sheet, path), _OPENING_ROWS) if filled_width(row)]
        if opening and sheet.visible:
            found[name] = max(count_found(row, wanted[:8]) for row in opening)
    if not found:
        raise InputError(f"{path}: the workbook is empty; export it again, with a row of column names and the data")
    best = [name for name, count in found.items() if count == max(found.values())]
    if len(best) > 1:
        raise InputError(f"{path}: the table could be on several sheets; {how_to_set('sheet', *map(repr, best[:6]))}")
    return best[0]


def _rows(sheet: _Sheet, label: str) -> Iterator[list[str]]:
    try:
        for row in sheet.rows():
            yield [_text(value) for value in row[: MAX_COLUMNS + 1]]
    except (InputError, GeneratorExit, KeyboardInterrupt, MemoryError, SystemExit):
        raise
    except BaseException:  # A panic in the Parquet library is no Exception.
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
