"""When a channel's stored evidence begins and ends."""

import sqlite3
from collections.abc import Iterable

from nextcheck_server.ingest.inbox import Inbox
from nextcheck_server.store import reports
from nextcheck_server.store.chunks import BEFORE_ALL_US


def first_us(
    db: sqlite3.Connection, inbox: Inbox, channels: Iterable[str], after_us: int = BEFORE_ALL_US
) -> int | None:
    """The time of the first reading or report after a time."""
    times_us = []
    for channel in channels:
        if block := next(inbox.blocks(channel, after_us), None):
            times_us.append(int(block.times_us[0]))
        times_us += [time_us for time_us, _ in reports.upcoming(db, channel, after_us, 1)]
    return min(times_us, default=None)


def last_us(db: sqlite3.Connection, inbox: Inbox, channels: Iterable[str]) -> int | None:
    times_us = []
    for channel in channels:
        filed_us, reported_us = db.execute(
            "SELECT (SELECT last_us FROM channels WHERE name = ?1), "
            "(SELECT max(time_us) FROM reports WHERE channel = ?1)",
            (channel,),
        ).fetchone()
        times_us += [int(block.times_us[-1]) for block in inbox.blocks(channel, filed_us or BEFORE_ALL_US)]
        times_us += [time_us for time_us in (filed_us, reported_us) if time_us is not None]
    return max(times_us, default=None)


def filed_span_us(db: sqlite3.Connection, channels: Iterable[str], after_us: int) -> int:
    """Roughly how long a stretch of filed readings follows a time."""
    query = """
        SELECT last_us - max(?2, (SELECT first_us FROM chunks WHERE channel_id = channels.id ORDER BY last_us LIMIT 1))
        FROM channels WHERE name = ?1
    """
    return max((span_us or 0 for name in channels for (span_us,) in db.execute(query, (name, after_us))), default=0)
