"""Rows as CSV and as a workbook. In both, what people typed stays text."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo
from typing import Any

from nextcheck.errors import InputError
from nextcheck.times import parse_time, to_datetime

Rows = Iterable[Mapping[str, Any]]

#: How a formula starts, also after a semicolon or tab, at which a spreadsheet in some countries splits a line.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])""")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_MOST_SHEET_ROWS = 1_048_575
_TIME_COLUMNS = ("at", "start", "end", "since", "until")
_WIDE_COLUMNS = ("reason", "message", "note", "why", "advice")


def as_csv(columns: Sequence[str], rows: Rows) -> bytes:
    """UTF-8, with an apostrophe before any text that a spreadsheet would run."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_escaped(row[column]) for column in columns] for row in rows)
    return text.getvalue().encode()


def for_excel(content: bytes) -> bytes:
    """CSV with a byte-order mark. Without one, Excel reads it in the machine's own code page."""
    return codecs.BOM_UTF8 + content


def _escaped(value: Any) -> Any:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value)
    return int(value) if isinstance(value, bool) else value


def as_workbook(title: str, columns: Sequence[str], rows: Rows, zone: tzinfo) -> bytes:
    """Times become real dates in the zone, which their headings name. Raises InputError if the rows do not fit."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    rows = list(rows)
    if len(rows) > _MOST_SHEET_ROWS:
        raise InputError(f"{len(rows)} rows are more than a sheet holds; export them as CSV")
    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)
    timed = [column.rpartition("_")[2] in _TIME_COLUMNS for column in columns]
    headings = [f"{column} ({zone})" if is_time else column for column, is_time in zip(columns, timed, strict=True)]
    for place, (column, heading) in enumerate(zip(columns, headings, strict=True), 1):
        longest = max([len(heading) + 2, *(len(str(row[column])[:30]) for row in rows[:200])])
        sheet.column_dimensions[get_column_letter(place)].width = 90 if column in _WIDE_COLUMNS else longest + 2
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(rows) + 1}"

    def cell(value: Any, is_time: bool = False, **style: Any) -> Any:
        if not isinstance(value, str):
            return int(value) if isinstance(value, bool) else value
        if is_time:
            made = WriteOnlyCell(sheet, to_datetime(parse_time(value)).astimezone(zone).replace(tzinfo=None))
            made.number_format = "yyyy-mm-dd hh:mm"
            return made
        made = WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", value))
        if made.data_type != "s":
            made.data_type, made.quotePrefix = "s", True
        if style:
            made.font = Font(**style)
        return made

    sheet.append([cell(heading, bold=True) for heading in headings])
    for row in rows:
        sheet.append([cell(row[column], is_time) for column, is_time in zip(columns, timed, strict=True)])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
