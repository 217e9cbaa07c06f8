"""What agents report beside plain readings: load summaries, overshoots, spectra, diagnoses and gaps."""

import json
import sqlite3
import zlib
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from nextcheck.load_reports import MERGED_KEY
from nextcheck.times import HOUR_US
from nextcheck_server.store.sensors import listed_channels

#: A merged report spans no more than this.
MERGED_WITHIN_US = HOUR_US
#: Shorter JSON is stored as it is.
_COMPRESSED_FROM_BYTES = 400


class StoredReport(NamedTuple):
    #: GATEWAY/NAME, or GATEWAY for a report about the gateway itself.
    channel: str
    kind: str
    time_us: int
    body: dict[str, Any]


def add(db: sqlite3.Connection, report: StoredReport) -> bool:
    """Store the report, and say whether it was new. One that a merged report stands for is not."""
    for merged in merged_around(db, report.channel, report.kind, report.time_us):
        if report.time_us in merged_times_us(unpacked(merged["body"])):
            return False
    return bool(
        db.execute(
            "INSERT OR IGNORE INTO reports (channel, time_us, kind, digest, body) VALUES (?, ?, ?, ?, ?)",
            (report.channel, report.time_us, report.kind, *packed(report.body)),
        ).rowcount
    )


def merged_around(db: sqlite3.Connection, channel: str, kind: str, time_us: int) -> list[sqlite3.Row]:
    """The `since_us`, `time_us` and stored `body` of each merged report whose span holds the time."""
    return db.execute(
        "SELECT since_us, time_us, body FROM reports WHERE kind = ?1 AND channel = ?2 AND time_us BETWEEN ?3 AND ?4 "
        "AND since_us <= ?3",
        (kind, channel, time_us, time_us + MERGED_WITHIN_US),
    ).fetchall()


def merged_times_us(body: dict[str, Any]) -> list[int]:
    return list(accumulate(body[MERGED_KEY]))


def packed(body: dict[str, Any], level: int = 1) -> tuple[int, str | bytes]:
    """Its digest, and what is stored. `level` is zlib's."""
    text = json.dumps(body, separators=(",", ":"))
    data = text.encode()
    return zlib.crc32(data), text if len(data) < _COMPRESSED_FROM_BYTES else zlib.compress(data, level)


def unpacked(stored: str | bytes) -> dict[str, Any]:
    return json.loads(stored if isinstance(stored, str) else zlib.decompress(stored))


def note_diagnosis(db: sqlite3.Connection, report: StoredReport, channels: list[str] | None = None) -> list[str]:
    """Make a diagnosis the current one of the channels that it lists, unless they have a later one. Gives those."""
    gateway = report.channel.partition("/")[0]
    channels = listed_channels(report.body, lambda name: f"{gateway}/{name}") if channels is None else channels
    fault, evidence = str(report.body.get("fault", "none"))[:40], str(report.body.get("evidence", ""))[:400]
    db.executemany(
        "INSERT INTO diagnoses VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET source = excluded.source, "
        "time_us = excluded.time_us, fault = excluded.fault, evidence = excluded.evidence "
        "WHERE excluded.time_us >= time_us",
        [(channel, report.channel, report.time_us, fault, evidence) for channel in channels],
    )
    return channels


def named_faults(db: sqlite3.Connection, channels: Sequence[str], since_us: int) -> list[tuple[str, str]]:
    """The faults, each with its evidence, that the channels' current diagnoses name."""
    found = (
        db.execute(
            "SELECT fault, evidence FROM diagnoses WHERE channel = ? AND time_us >= ? AND fault != 'none'",
            (channel, since_us),
        ).fetchone()
        for channel in channels
    )
    return list(dict.fromkeys((row["fault"], row["evidence"]) for row in found if row))


def upcoming(db: sqlite3.Connection, channel: str, after_us: int, most: int) -> list[tuple[int, str]]:
    """The time and kind of the channel's next reports."""
    rows = db.execute(
        "SELECT time_us, kind FROM reports WHERE channel = ? AND time_us > ? ORDER BY time_us LIMIT ?",
        (channel, after_us, most),
    )
    return [(time_us, kind) for time_us, kind in rows]


def between(db: sqlite3.Connection, channel: str, after_us: int, until_us: int) -> list[StoredReport]:
    """The channel's reports, in an order that does not depend on when they came."""
    rows = db.execute(
        "SELECT kind, time_us, body FROM reports WHERE channel = ? AND time_us > ? AND time_us <= ? "
        "ORDER BY time_us, kind, digest",
        (channel, after_us, until_us),
    )
    return [StoredReport(channel, kind, time_us, unpacked(body)) for kind, time_us, body in rows]


def page(db: sqlite3.Connection, channel: str, kind: str, after_us: int, most: int) -> list[StoredReport]:
    """The next reports of one kind, in the order of `between`. Those of the last time in it are all there."""
    own = "FROM reports WHERE kind = ?1 AND channel = ?2 AND time_us > ?3"
    rows = db.execute(
        f"SELECT time_us, body {own} AND time_us <= "
        f"(SELECT max(time_us) FROM (SELECT time_us {own} ORDER BY time_us LIMIT ?4)) ORDER BY time_us, digest",
        (kind, channel, after_us, most),
    )
    return [StoredReport(channel, kind, time_us, unpacked(body)) for time_us, body in rows]


def latest(db: sqlite3.Connection, channel: str, kind: str, until_us: int = 2**62) -> StoredReport | None:
    row = db.execute(
        "SELECT time_us, body FROM reports WHERE kind = ? AND channel = ? AND time_us <= ? "
        "ORDER BY time_us DESC LIMIT 1",
        (kind, channel, until_us),
    ).fetchone()
    return StoredReport(channel, kind, row["time_us"], unpacked(row["body"])) if row else None
