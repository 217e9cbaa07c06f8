"""The spans of time from which retention has removed readings."""

import sqlite3

from nextcheck.store.codec import Block
from nextcheck_server.store import rollups
from nextcheck_server.store.rollups import COUNT, TOTAL


def note_span(db: sqlite3.Connection, channel_id: int, first_us: int, last_us: int) -> None:
    """Add a span, joined with any that it overlaps."""
    for other_first_us, other_last_us in overlapping(db, channel_id, first_us, last_us):
        db.execute("DELETE FROM thinned_spans WHERE channel_id = ? AND last_us = ?", (channel_id, other_last_us))
        first_us, last_us = min(first_us, other_first_us), max(last_us, other_last_us)
    db.execute("INSERT INTO thinned_spans VALUES (?, ?, ?)", (channel_id, first_us, last_us))


def until_us(db: sqlite3.Connection, channel: str) -> int | None:
    """The time up to which the channel lacks readings, if it lacks any."""
    return db.execute(
        "SELECT max(last_us) FROM thinned_spans WHERE channel_id = (SELECT id FROM channels WHERE name = ?)", (channel,)
    ).fetchone()[0]


def uncount(db: sqlite3.Connection, channel_id: int, block: Block) -> None:
    """Take the part of a block that lies in thinned spans back out of the roll-ups' counts and totals.

    It looks new only because its first copy is gone: a file that is sent again would otherwise count twice.
    """
    for first_us, last_us in overlapping(db, channel_id, int(block.times_us[0]), int(block.times_us[-1])):
        inside = rollups.of(block.split(first_us - 1)[1].split(last_us)[0])
        stored = rollups.stored_like(db, channel_id, inside)
        stored[:, [COUNT, TOTAL]] -= inside[:, [COUNT, TOTAL]]
        rollups.put(db, channel_id, stored[stored[:, COUNT] > 0])


def overlapping(db: sqlite3.Connection, channel_id: int, first_us: int, last_us: int) -> list[tuple[int, int]]:
    return db.execute(
        "SELECT first_us, last_us FROM thinned_spans WHERE channel_id = ? AND last_us >= ? AND first_us <= ?",
        (channel_id, first_us, last_us),
    ).fetchall()
