"""What an import of readings says of itself, as plain data."""

from collections import Counter
from datetime import tzinfo
from typing import Any

from nextcheck.errors import InputError
from nextcheck.messages import on_page
from nextcheck.tables import Table
from nextcheck.tables.quantities import factor
from nextcheck.tables.text import printable
from nextcheck.times import iso, parse_time, to_datetime
from nextcheck_server.setup.historian.channels import IMPOSSIBLE
from nextcheck_server.setup.historian.clashes import Stored
from nextcheck_server.setup.historian.layout import Layout, Places, heading
from nextcheck_server.setup.historian.options import OnClash
from nextcheck_server.setup.historian.scan import Scan
from nextcheck_server.setup.historian.series import Series

_SHOWN_ROWS = 10
_COUNTS = ["rows", "readings", "added", "already_stored", "replaced", "kept", "set_aside"]
_LISTS = ["headings", "cells", "first_rows", "channels", "left_out", "unused_columns", "clashes", "notes"]


def blank(file_name: str, preview: bool) -> dict[str, Any]:
    unknown = dict.fromkeys(["id", "problem", "layout", "zone", "zone_from"])
    known = {"file": file_name, "preview": preview, "columns": {}}
    return unknown | known | dict.fromkeys(_COUNTS, 0) | {name: [] for name in _LISTS}


def of_table(table: Table) -> dict[str, Any]:
    columns = next((rows.columns for rows in table.blocks() if rows.lines), [])
    return {
        "headings": [heading(table, [place]) for place in range(len(table.columns))],
        "cells": [list(map(printable, row)) for row in zip(*(cells[:_SHOWN_ROWS] for cells in columns), strict=True)],
    }


def of_layout(table: Table, layout: Layout) -> dict[str, Any]:
    values = layout.values
    places: dict[str, list[Places]] = {
        "time": [one.time for one in values],
        "tag": [layout.tag] if layout.tag else [],
        "value": [(one.place,) for one in values],
        "quality": [(one.quality,) for one in values if one.quality is not None],
        "unit": [(one.unit,) for one in values if one.unit is not None],
    }
    columns = {field: [heading(table, one) for one in dict.fromkeys(found)] for field, found in places.items()}
    return {"layout": "long" if layout.tag else "pairs" if len(columns["time"]) > 1 else "wide", "columns": columns}


def of_scan(scan: Scan, empty: list[int]) -> dict[str, Any]:
    unused, times = scan.layout.unused | dict.fromkeys(empty, "no readings"), next(iter(scan.readers.values()))
    return {
        "rows": scan.rows,
        "zone": times.zone,
        "zone_from": times.zone_from,
        "left_out": scan.left_out.listed(),
        "set_aside": sum(scan.left_out.counts[why] for why in IMPOSSIBLE),
        "unused_columns": [{"column": heading(scan.table, [place]), "why": unused[place]} for place in sorted(unused)],
    }


def of_series(series: list[Series], stored: Stored) -> dict[str, Any]:
    compared = [stored.compare(one) for one in series]
    clashes = [one.clash for one in compared if one.clash]
    readings = sum(one.size for one in series)
    same, by_hand = sum(one.same for one in compared), sum(one.by_hand for one in compared)
    first_rows = sorted(((*row, one.channel) for one in series for row in one.first_rows), key=lambda row: row[0])
    return {
        "readings": readings,
        "already_stored": same,
        "added": max(readings - same - by_hand - sum(clash["count"] for clash in clashes), 0),
        "kept": by_hand,
        "clashes": clashes,
        "channels": [_of_channel(one, stored) for one in series],
        "first_rows": [
            {"line": line, "time": iso(time_us), "channel": channel, "value": value}
            for line, time_us, value, channel in first_rows[:_SHOWN_ROWS]
        ],
    }


def _of_channel(series: Series, stored: Stored) -> dict[str, Any]:
    return {
        "channel": series.channel,
        "tag": series.tag,
        "unit": series.unit,
        "readings": series.size,
        "first": iso(series.packed[0].first_us),
        "last": iso(series.packed[-1].last_us),
        "min": series.lowest,
        "max": series.highest,
        "new": series.channel not in stored.units,
        "stored_unit": stored.units.get(series.channel),
    }


def summary(result: dict[str, Any]) -> dict[str, Any]:
    """For the ledger."""
    return {key: result[key] for key in [*_COUNTS, "left_out"]} | {"channels": len(result["channels"])}


def check(result: dict[str, Any], label: str, on_clash: OnClash, zone: tzinfo) -> None:
    """Raises InputError unless the readings can be stored."""
    channels = [one["channel"] for one in result["channels"]]
    if not channels:
        reasons = ", ".join(f"{one['why']}: {one['count']:,}" for one in result["left_out"]) or "the columns are empty"
        raise InputError(f"{label}: there is no reading to import ({reasons}); check the file and the columns")
    if twice := next((channel for channel, count in Counter(channels).items() if count > 1), None):
        raise InputError(f"{label}: two tags would share {twice}, which one was renamed to; import one at a time")
    if on_clash != "refuse":
        return
    if clashes := result["clashes"]:
        first, count = clashes[0], sum(clash["count"] for clash in clashes)
        cure = on_page(
            "say under “Clashes” which values count",
            "give --replace to take the file's values, or --keep to keep the stored ones",
        )
        raise InputError(
            f"{label}: nothing was stored, because the file clashes with stored readings ({count:,} in all). "
            f"{first['channel']} has {first['stored']!r} at {local(first['time'], zone)}, and the file has "
            f"{first['value']!r}; {cure}, or undo the earlier import"
        )
    for one in result["channels"]:
        if one["unit"] and one["stored_unit"] and factor(one["unit"], one["stored_unit"]) != 1:
            cure = on_page(
                "give another “Source”, or keep what is stored under “Clashes”", "give another --gateway, or --keep"
            )
            raise InputError(
                f"{label}: nothing was stored, because {one['channel']} is in {one['stored_unit']}, and the file is in "
                f"{one['unit']}; {cure} if the two mean the same"
            )


def local(time: str, zone: tzinfo) -> str:
    """A time of the result, for people."""
    return to_datetime(parse_time(time)).astimezone(zone).strftime("%Y-%m-%d %H:%M:%S %Z")
