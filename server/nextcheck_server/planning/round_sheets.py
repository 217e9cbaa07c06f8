"""A round as a spreadsheet: one to fill in, and reading it back."""

import math
from collections import defaultdict
from collections.abc import Mapping
from datetime import tzinfo
from pathlib import Path
from typing import Any

from nextcheck.errors import InputError
from nextcheck.settings import suggest
from nextcheck.tables import Dialect, Table, read_table
from nextcheck.tables.code_pages import guess_code_page
from nextcheck.tables.fields import match_fields
from nextcheck.tables.instants import are_spreadsheet_days
from nextcheck.tables.numbers import is_missing
from nextcheck.times import parse_time, to_datetime
from nextcheck_server.planning import sheets
from nextcheck_server.planning.points import points_of
from nextcheck_server.plant.settings import Plant

_SHOWN = ("location", "asset", "element", "point", "unit", "limit", "lower_limit", "last_value", "last_read", "due")
_TO_FILL = ("value", "read_at", "read_by")
_HEADINGS = {
    "point": ["channel", "tag", "measuring point", "element"],
    "value": ["reading", "measured"],
    "read_at": ["date+time", "time", "timestamp", "datetime", "date", "at"],
    "author": ["read_by", "by", "operator", "inspector"],
}
_SKIPPED = ("not running", "stopped", "off", "skip", "skipped")


def blank_sheet(rounds: list[dict[str, Any]], zone: tzinfo, as_workbook: bool) -> bytes:
    """A row for each point, in walking order."""
    rows = {}
    for point in (point for one in rounds for point in one["points"]):
        last = point["last_at"] and f"{to_datetime(parse_time(point['last_at'])).astimezone(zone):%Y-%m-%d}"
        rows[point["point"]] = point | dict.fromkeys(_TO_FILL) | {"last_read": last, "due": "yes" * point["due"]}
    columns = (*_SHOWN, *_TO_FILL)
    if as_workbook:
        return sheets.as_workbook("round", columns, rows.values(), zone)
    return sheets.for_excel(sheets.as_csv(columns, rows.values()))


def read_sheet(
    plant: Plant, path: Path, dialect: Dialect, *, at_us: int | None, by: str, columns: Mapping[str, str] | None = None
) -> list[dict[str, Any]]:
    """The filled rows, as `actions.hand_readings.enter_sheet` takes them. Raises InputError.

    A row with no time takes that of the row above, and the first rows take `at_us`.
    """
    # A wrong guess of the code page can only make a point's name unknown, which is refused.
    dialect = dialect.model_copy(update={"encoding": dialect.encoding or guess_code_page(path, plant.server.zone)})
    table = read_table(path, dialect, default_zone=plant.server.zone)
    fields = match_fields(table, _HEADINGS, columns)
    for needed in ("point", "value"):
        if needed not in fields:
            raise InputError(f"{path}: no column is headed {needed!r}; give one that heading, or download the sheet")
    cells, values = table.texts(fields["value"]), table.numbers(fields["value"], lenient=True).tolist()
    is_timed = _is_filled(table, fields.get("read_at"))
    if is_timed and not dialect.epoch_unit and are_spreadsheet_days(table.cells(fields["read_at"])):
        table = read_table(path, dialect.model_copy(update={"epoch_unit": "excel"}), default_zone=plant.server.zone)
    times_us = table.instants_us(fields["read_at"]) if is_timed else [None] * len(table)
    authors = table.texts(fields["author"]) if "author" in fields else [""] * len(table)
    names, rows = _Names(plant), []
    for row, name in enumerate(table.texts(fields["point"])):
        place, at_us, skipped = table.place(row), times_us[row] or at_us, cells[row].casefold() in _SKIPPED
        if is_missing(cells[row]):
            continue
        if math.isnan(values[row]) and not skipped:
            raise InputError(f"{place}: {cells[row]!r} is not a number; write a number, 'not running' or nothing")
        if at_us is None:
            raise InputError(f"{place}: the reading has no time; write it under read_at, or give one for the sheet")
        entry = {"value": None if skipped else values[row], "skipped": skipped, "author": signed(authors[row], by)}
        rows.append({"place": place, "point": names.point(name, place), "at_us": at_us, **entry})
    if not rows:
        raise InputError(f"{path}: the column {fields['value']!r} is empty; fill it in, and save the file")
    return rows


def signed(author: str, sender: str) -> str:
    """Who took a reading, and who sent it if that was somebody else."""
    return f"{author} (sent by {sender})" if author and sender and author != sender else author or sender


def _is_filled(table: Table, column: str | None) -> bool:
    return column is not None and not all(map(is_missing, table.cells(column)))


class _Names:
    """A point goes by its name, its channel's name without the gateway, or its element, in any letter case."""

    def __init__(self, plant: Plant) -> None:
        self._points = points_of(plant)
        self._by_alias: dict[str, set[str]] = defaultdict(set)
        for name, point in self._points.items():
            for alias in filter(None, [name, (point.channel or "").partition("/")[2], point.element.id]):
                self._by_alias[alias.casefold()].add(name)

    def point(self, name: str, place: str) -> str:
        # A sheet has an apostrophe before any name that looks like a formula.
        for spelling in (name, name.removeprefix("'")):
            if spelling in self._points:
                return spelling
            if len(found := sorted(self._by_alias.get(spelling.casefold(), ()))) == 1:
                return found[0]
            if found:
                raise InputError(f"{place}: {name!r} fits several points; write one of {', '.join(found[:5])}")
        raise InputError(f"{place}: there is no point {name!r}; {suggest(name, list(self._points))}")
