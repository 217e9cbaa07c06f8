"""Giving a channel another name, and joining it with any channel that has that name."""

import sqlite3

from nextcheck.store.codec import decode
from nextcheck.times import HOUR_US
from nextcheck_server.store import chunks, rollups
from nextcheck_server.store.rollups import COUNT

_NAMED_IN = [("holds", "channel"), ("corrections", "channel"), ("sensor_channels", "channel")]
_NAMED_WITH_READINGS = [
    ("reports", "channel"),
    ("diagnoses", "channel"),
    ("diagnoses", "source"),
    ("sensor_channels", "sensor"),
    ("sensor_baselines", "sensor"),
    ("load_channels", "name"),
]


def move(db: sqlite3.Connection, old: str, new: str, *, names_only: bool = False) -> int | None:
    """No reading of either may be waiting in the inbox. Where both had readings, gives the later one's first time.

    With `names_only`, the old channel takes the name from the new one, whose readings are then out of reach.
    """
    for table, column in _NAMED_IN + ([] if names_only else _NAMED_WITH_READINGS):
        db.execute(f"UPDATE OR REPLACE {table} SET {column} = ? WHERE {column} = ?", (new, old))
    rows = db.execute(
        "SELECT id, (SELECT first_us FROM chunks WHERE channel_id = channels.id ORDER BY last_us LIMIT 1) AS first_us "
        "FROM channels WHERE name IN (?, ?) ORDER BY first_us IS NULL, first_us",
        (old, new),
    ).fetchall()
    if len(rows) == 2:
        if not names_only:
            _join(db, rows[0]["id"], rows[1]["id"])
        for table in ("imported_readings", "imported_channels"):
            if not names_only:
                db.execute(
                    f"UPDATE OR IGNORE {table} SET channel_id = ? WHERE channel_id = ?", (rows[0][0], rows[1][0])
                )
            db.execute(f"DELETE FROM {table} WHERE channel_id = ?", (rows[1]["id"],))
        db.execute("DELETE FROM channels WHERE id = ?", (rows[1]["id"],))
    db.execute("UPDATE channels SET name = ? WHERE name = ?", (new, old))
    return rows[1]["first_us"] if len(rows) == 2 and not names_only else None


def _join(db: sqlite3.Connection, kept: int, other: int) -> None:
    """Whole hours after the kept channel's last reading only change their owner. The rest is merged."""
    for channel_id in (kept, other):
        chunks.copy_imported(db, channel_id)
    last_us = db.execute("SELECT coalesce(last_us, 0) FROM channels WHERE id = ?", (kept,)).fetchone()[0]
    for chunk_id, first_us in db.execute(
        "SELECT id, first_us FROM chunks WHERE channel_id = ? ORDER BY last_us", (other,)
    ).fetchall():
        if first_us // HOUR_US > last_us // HOUR_US:
            break
        block = decode(db.execute("SELECT data FROM chunks WHERE id = ?", (chunk_id,)).fetchone()[0])
        db.execute("DELETE FROM chunks WHERE id = ?", (chunk_id,))
        chunks.append(db, kept, block)
    db.execute("UPDATE chunks SET channel_id = ? WHERE channel_id = ?", (kept, other))
    # The other's roll-ups still count readings that have been thinned away, and those that only changed owner.
    others = rollups.between(db, other, 0, 2**40)
    rollups.put(db, kept, others[others[:, COUNT] > rollups.stored_like(db, kept, others)[:, COUNT]])
    rollups.forget(db, other)
    db.execute("UPDATE OR REPLACE thinned_spans SET channel_id = ? WHERE channel_id = ?", (kept, other))
    db.execute("DELETE FROM thinnings WHERE channel_id = ?", (other,))
    db.execute(
        "UPDATE channels SET (last_us, last_value, unit) = "
        "(SELECT last_us, last_value, coalesce(newer.unit, channels.unit) "
        "FROM channels AS newer WHERE id IN (?1, ?2) ORDER BY last_us DESC LIMIT 1) WHERE id = ?1",
        (kept, other),
    )
