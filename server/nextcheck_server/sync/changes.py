"""What has changed in the two views that grow without end, read a page at a time from the tables beneath them."""

import sqlite3
from typing import NamedTuple

from nextcheck.times import HOUR_US
from nextcheck_server.store.database import is_current
from nextcheck_server.store.lineage import Marks, marks
from nextcheck_server.store.rollups import SHIFT_HOURS
from nextcheck_server.sync.views import Row

PAGE_ROWS = 50_000

_TIME = "strftime('%Y-%m-%dT%H:%M:%SZ', {}, 'unixepoch')"
TREND_COLUMNS = ["channel", "start", "n", "mean", "min", "max"]
_TRENDS = f"""
    SELECT name, {_TIME.format("hour * 3600")}, n, total / n, min, max
    FROM rollups JOIN channels ON channels.id = channel_id WHERE channel_id = ?1 AND hour BETWEEN ?2 AND ?3
"""
#: This finds them by an index. A restored backup may be of a format that has no shifts.
_IN_SHIFTS = f"AND shift BETWEEN ?2 / {SHIFT_HOURS} AND ?3 / {SHIFT_HOURS}"
_HISTORY = f"""
    SELECT conclusions.id AS _key, element, asset, state, {_TIME.format("due_us / 1000000")} AS due_at, firm,
           safety_index, remaining_guaranteed_h, reason, {_TIME.format("assessed_us / 1000000")} AS assessed_at,
           kind, process
    FROM conclusions CROSS JOIN elements ON elements.id = element
    WHERE conclusions.id > ? ORDER BY conclusions.id LIMIT ?
"""


class Page(NamedTuple):
    #: New and changed rows.
    trends: list[Row]
    #: New rows, each beginning with its key.
    history: list[Row]
    history_columns: list[str]
    #: The keys of rows that a replay has taken back.
    dropped: list[int]
    #: Where the next page begins.
    reached: Marks


def page_after(db: sqlite3.Connection, done: Marks) -> Page:
    now = marks(db)
    trends, chunk_id = _changed_trends(db, done.chunk_id)
    cursor = db.execute(_HISTORY, (done.conclusion_id, PAGE_ROWS))
    history = cursor.fetchall()
    drops = db.execute(
        "SELECT id, conclusion_id FROM dropped_conclusions WHERE id > ? ORDER BY id LIMIT ?", (done.drop_id, PAGE_ROWS)
    ).fetchall()
    reached = Marks(
        chunk_id or now.chunk_id,
        history[-1][0] if len(history) == PAGE_ROWS else now.conclusion_id,
        drops[-1][0] if len(drops) == PAGE_ROWS else now.drop_id,
    )
    return Page(trends, history, [column[0] for column in cursor.description], [row[1] for row in drops], reached)


def remembers_drops_after(db: sqlite3.Connection, drop_id: int) -> bool:
    (oldest,) = db.execute("SELECT min(id) FROM dropped_conclusions").fetchone()
    return oldest is None or oldest <= drop_id + 1


def _changed_trends(db: sqlite3.Connection, after_id: int) -> tuple[list[Row], int | None]:
    """Also gives the id of the last chunk taken, if the page is full.

    A roll-up changes only together with a new chunk over its hour, so the chunks' ids serve as a log of changes.
    """
    rows: dict[tuple[str, str], Row] = {}
    query = _TRENDS + _IN_SHIFTS * is_current(db)
    for chunk_id, channel_id, first_us, last_us in db.execute(
        "SELECT id, channel_id, first_us, last_us FROM chunks WHERE id > ? ORDER BY id", (after_id,)
    ):
        for row in db.execute(query, (channel_id, first_us // HOUR_US, last_us // HOUR_US)):
            rows[row[0], row[1]] = row
        if len(rows) >= PAGE_ROWS:
            return list(rows.values()), chunk_id
    return list(rows.values()), None
