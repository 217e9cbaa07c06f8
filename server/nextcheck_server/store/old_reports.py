"""Reports as retention goes through them: each is dealt with, and may be dropped or merged with others."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from nextcheck.load_reports import MERGED_KEY
from nextcheck_server.store.reports import merged_times_us, packed, unpacked

_UNTHINNED = "FROM reports INDEXED BY reports_unthinned WHERE NOT thinned AND kind = ?"


class OldReport(NamedTuple):
    id: int
    time_us: int
    body: dict[str, Any]
    is_merged: bool


def channels(db: sqlite3.Connection, kind: str) -> Iterator[str]:
    """Those with reports of the kind that have not been dealt with."""
    channel = ""
    while channel := db.execute(f"SELECT min(channel) {_UNTHINNED} AND channel > ?", (kind, channel)).fetchone()[0]:
        yield channel


def take(
    db: sqlite3.Connection, channel: str, kind: str, between_us: tuple[int, int], period_us: int, most: int
) -> list[OldReport]:
    """Mark the next few of one period as dealt with. Gives them with the earlier ones of that period."""
    own = (kind, channel, *between_us)
    query = f"SELECT time_us {_UNTHINNED} AND channel = ? AND time_us > ? AND time_us < ? ORDER BY time_us LIMIT ?"
    if not (times_us := [time_us for (time_us,) in db.execute(query, (*own, most))]):
        return []
    first_us = times_us[0] - times_us[0] % period_us
    last_us = min((times_us[-1] if len(times_us) == most else between_us[1] - 1), first_us + period_us - 1)
    span = "kind = ? AND channel = ? AND time_us BETWEEN ? AND ?", (kind, channel, first_us, last_us)
    db.execute(f"UPDATE reports SET thinned = 1 WHERE NOT thinned AND {span[0]}", span[1])
    rows = db.execute(
        f"SELECT id, time_us, body, since_us FROM reports WHERE {span[0]} ORDER BY time_us, digest", span[1]
    )
    return [
        OldReport(number, time_us, unpacked(body), since_us is not None) for number, time_us, body, since_us in rows
    ]


def put_back(db: sqlite3.Connection, report: OldReport) -> None:
    """Have its period dealt with again in the next round."""
    db.execute("UPDATE reports SET thinned = 0 WHERE id = ?", (report.id,))


def drop(db: sqlite3.Connection, reports: Iterable[OldReport]) -> None:
    db.executemany("DELETE FROM reports WHERE id = ?", [(report.id,) for report in reports])


def merge(db: sqlite3.Connection, reports: Sequence[OldReport], body: dict[str, Any]) -> None:
    """Put one body in place of these reports, at the time of the last. It lists their times, to know them again."""
    times_us = np.sort(
        np.concatenate([merged_times_us(one.body) if one.is_merged else [one.time_us] for one in reports])
    )
    drop(db, reports[:-1])
    db.execute(
        "UPDATE reports SET since_us = ?, digest = ?, body = ? WHERE id = ?",
        (int(times_us[0]), *packed(body | {MERGED_KEY: np.diff(times_us, prepend=0).tolist()}, 9), reports[-1].id),
    )
