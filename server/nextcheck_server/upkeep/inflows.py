"""What each live channel adds to the database in a day, and what retention will leave of that."""

import random
import sqlite3
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

from nextcheck import load_reports
from nextcheck.times import DAY_US, HOUR_US, MINUTE_US, span_us
from nextcheck_server.plant.patterns import matches
from nextcheck_server.plant.retention import RetentionSettings
from nextcheck_server.store import old_reports, rollups, thinned
from nextcheck_server.store.report_search import time_from

Item = TypeVar("Item")

#: Of more channels than this, a sample is looked at.
_MOST_CHANNELS = 200
_LATEST_ROWS = 24
_LIVE_WITHIN_US, _SHORTEST_SPAN_US = 2 * DAY_US, 10 * MINUTE_US
#: From benchmarks/disk.py: the most that a reading takes in a full chunk, an hour's roll-up, a report's indexes.
_READING_BYTES, _ROLLUP_BYTES, _REPORT_BYTES = 8, 20, 120
#: Retention leaves about an hour's merged summary, at twice the size of a window's, and a week's spectrum.
_LEFT_IN_DAY = {load_reports.SUMMARY: 2 * 24, "spectrum": 1 / 7}


class Inflow(NamedTuple):
    """The database grows by `daily_bytes` for `days`. Then retention begins to remove all but `lasting_bytes`."""

    days: float
    daily_bytes: float
    lasting_bytes: float

    @classmethod
    def of(cls, daily_bytes: float, lasting_bytes: float, left_us: float | None) -> "Inflow":
        """`left_us` is the time until retention begins, and None if it never does."""
        lasting_bytes = daily_bytes if left_us is None else min(lasting_bytes, daily_bytes)
        if left_us is None or left_us <= 0:
            return cls(0, lasting_bytes, lasting_bytes)
        return cls(left_us / DAY_US, daily_bytes, lasting_bytes)


def inflows(db: sqlite3.Connection, retention: RetentionSettings, logged_us: int, now_us: int) -> list[Inflow]:
    """`logged_us` is when a server first ran on the database."""
    found = list(_of_readings(db, retention, logged_us, now_us))
    for kind in _LEFT_IN_DAY:
        found += _of_reports(db, kind, retention, now_us)
    return found


def _of_readings(db: sqlite3.Connection, retention: RetentionSettings, logged_us: int, now_us: int) -> Iterator[Inflow]:
    live = db.execute(
        "SELECT id, name, last_us, name IN load_channels FROM channels WHERE last_us > ? AND NOT EXISTS "
        "(SELECT 1 FROM imported_readings AS one WHERE channel_id = channels.id AND one.last_us >= channels.last_us)",
        (now_us - _LIVE_WITHIN_US,),
    ).fetchall()
    for (channel_id, name, last_us, is_counted), weight in _sample(live):
        oldest_us, reading_bytes = db.execute(
            "SELECT (SELECT first_us FROM chunks WHERE channel_id = ?1 ORDER BY last_us LIMIT 1), total(size) / sum(n) "
            "FROM (SELECT n, length(data) AS size FROM chunks WHERE channel_id = ?1 ORDER BY last_us DESC LIMIT ?2)",
            (channel_id, _LATEST_ROWS),
        ).fetchone()
        if oldest_us is None or last_us - oldest_us < _SHORTEST_SPAN_US:
            continue
        counts = rollups.between(db, channel_id, last_us // HOUR_US - 23, last_us // HOUR_US)[:, rollups.COUNT]
        # The latest hours tell of a channel that has just begun, or has become faster.
        in_hour = (counts[-2:].max(initial=0) - 1) * max(HOUR_US / (last_us - oldest_us), 1)
        in_day = float(max(counts.sum(), 24 * in_hour))
        rollup_bytes = min(in_day, 24) * _ROLLUP_BYTES
        daily_bytes = in_day * min(reading_bytes, _READING_BYTES) + rollup_bytes
        lasting_bytes = (DAY_US / span_us(retention.step) + 2 * 24) * _READING_BYTES + rollup_bytes
        left_us = None
        if retention.raw and not is_counted and not matches(name, retention.keep_whole):
            since_us = max(oldest_us, logged_us) if retention.keep_imported else oldest_us
            left_us = 0 if thinned.until_us(db, name) else since_us + span_us(retention.raw) - now_us
        yield Inflow.of(weight * daily_bytes, weight * lasting_bytes, left_us)


def _of_reports(db: sqlite3.Connection, kind: str, retention: RetentionSettings, now_us: int) -> Iterator[Inflow]:
    for channel, weight in _sample(list(old_reports.channels(db, kind))):
        first_us, last_us, count, size_bytes = db.execute(
            "SELECT min(time_us), max(time_us), count(*), avg(size) + ? FROM (SELECT time_us, length(body) AS size "
            "FROM reports WHERE kind = ? AND channel = ? ORDER BY time_us DESC LIMIT ?)",
            (_REPORT_BYTES, kind, channel, _LATEST_ROWS),
        ).fetchone()
        if last_us <= max(now_us - _LIVE_WITHIN_US, first_us):
            continue
        kept = retention.spectra if kind == "spectrum" else retention.reports_for(channel)
        left_us = None if kept is None else (time_from(db, channel, kind) or 0) + span_us(kept) - now_us
        in_day = (count - 1) * DAY_US / (last_us - first_us)
        yield Inflow.of(weight * size_bytes * in_day, weight * size_bytes * _LEFT_IN_DAY[kind], left_us)


def _sample(items: Sequence[Item]) -> list[tuple[Item, float]]:
    """Each with the number that it stands for. An even stride would meet the same tag of every machine."""
    picked = random.Random(0).sample(items, min(len(items), _MOST_CHANNELS))
    return [(item, len(items) / len(picked)) for item in picked]
