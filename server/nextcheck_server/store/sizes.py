"""The log of how large the database has been."""

import sqlite3

from nextcheck.times import DAY_US, HOUR_US
from nextcheck_server.store import lineage

#: Further back, the first entry of each day stays.
_HOURLY_FOR_US = 7 * DAY_US


def used_bytes(db: sqlite3.Connection) -> int:
    """Without the free pages, which new data fills first."""
    pages, free_pages, page_bytes = (
        db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "freelist_count", "page_size")
    )
    return (pages - free_pages) * page_bytes


def note(db: sqlite3.Connection, now_us: int) -> None:
    """Make an entry, unless this hour has one."""
    if db.execute("SELECT 1 FROM sizes WHERE time_us BETWEEN ? AND ?", (now_us - now_us % HOUR_US, now_us)).fetchone():
        return
    db.execute("INSERT INTO sizes VALUES (?, ?, ?)", (now_us, used_bytes(db), lineage.marks(db).chunk_id))
    db.execute(
        "DELETE FROM sizes WHERE time_us < ? AND time_us NOT IN (SELECT min(time_us) FROM sizes GROUP BY time_us / ?)",
        (now_us - _HOURLY_FOR_US, DAY_US),
    )


def entries(db: sqlite3.Connection, now_us: int) -> list[tuple[int, int]]:
    """The time and the used bytes of each, in order, but for those from a clock that was ahead."""
    query = "SELECT time_us, used_bytes FROM sizes WHERE time_us BETWEEN 1 AND ? ORDER BY time_us"
    return [(time_us, size_bytes) for time_us, size_bytes in db.execute(query, (now_us,))]


def last_chunk_id(db: sqlite3.Connection, time_us: int) -> int:
    """The chunks up to this id are known to have been stored by that time."""
    row = db.execute(
        "SELECT chunk_id FROM sizes WHERE time_us <= ? ORDER BY time_us DESC LIMIT 1", (time_us,)
    ).fetchone()
    return row[0] if row else 0
