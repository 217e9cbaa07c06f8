"""What people recorded or typed in, for an element's charts."""

import sqlite3
from collections.abc import Sequence
from typing import Any

import numpy as np

from nextcheck.store.codec import Block
from nextcheck.times import SECOND_US
from nextcheck_server.plant.elements import Element
from nextcheck_server.processes.base import Line
from nextcheck_server.store.corrections import Corrections
from nextcheck_server.store.outcomes import LABELS

#: The level may jump at such a record, so no line is drawn across it.
BREAKS = ("replacement", "failure")
_MOST = 600
_ROUND = "typed on a round"
_ENTRIES = "FROM round_entries WHERE NOT replaced AND value IS NOT NULL AND at_us >= ?"


def marked(db: sqlite3.Connection, element: Element, since_us: int) -> list[dict[str, Any]]:
    """The work since a time, the latest first. Where there is too much to draw, the oldest inspections are left out."""
    rows = db.execute(
        "SELECT * FROM records WHERE element = ? AND at_us >= ? AND NOT withdrawn AND kind != 'release' "
        "ORDER BY kind = 'inspection', at_us DESC LIMIT ?",
        (element.id, since_us, _MOST),
    )
    return [
        {
            "x": row["at_us"] / SECOND_US,
            "kind": row["kind"],
            "breaks": row["kind"] in BREAKS,
            "outcome": f"Found: {row['defect'][:200]}" if row["defect"] else LABELS.get(row["outcome"]),
            "order_number": row["order_number"],
        }
        for row in sorted(rows, key=lambda row: -row["at_us"])
    ]


def typed_for_channel(db: sqlite3.Connection, channel: str, since_us: int) -> list[Line]:
    query = f"SELECT time_us, value {_ENTRIES} AND channel = ? ORDER BY at_us DESC LIMIT ?"
    rows = db.execute(query, (since_us, channel, _MOST)).fetchall()[::-1]
    typed = Block(np.array([row[0] for row in rows], np.int64), np.array([row[1] for row in rows], float))
    times_us, values = Corrections.load(db).applied(channel, typed)
    return _points(_ROUND, list(zip(times_us.tolist(), values.tolist(), strict=True)))


def typed_for_trend(db: sqlite3.Connection, element: Element, label: str, since_us: int) -> list[Line]:
    """The values that belong to no channel. Where there is one trend, every record's value is for that."""
    is_only = sum(process.type == "trend" for process in element.processes) == 1
    on_rounds = db.execute(
        f"SELECT at_us, value {_ENTRIES} AND element = ? AND channel IS NULL AND process = ? ORDER BY 1 DESC LIMIT ?",
        (since_us, element.id, label, _MOST),
    ).fetchall()
    in_records = db.execute(
        "SELECT at_us, value FROM records WHERE at_us >= ? AND element = ? AND (? OR process = ?) "
        "AND NOT withdrawn AND value IS NOT NULL ORDER BY 1 DESC LIMIT ?",
        (since_us, element.id, is_only, label, _MOST),
    ).fetchall()
    return [*_points(_ROUND, on_rounds[::-1]), *_points("measured at an inspection", in_records[::-1])]


def _points(label: str, rows: Sequence[Sequence[float]]) -> list[Line]:
    seconds, values = [row[0] / SECOND_US for row in rows], [row[1] for row in rows]
    return [Line(label, "points", seconds, values, dated=True)] if rows else []
