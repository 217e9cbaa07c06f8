"""What agents report beside plain readings: load summaries, overshoots, spectra, diagnoses and gaps."""

import json
import sqlite3
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple


class StoredReport(NamedTuple):
    #: GATEWAY/NAME, or GATEWAY for a report about the gateway itself.
    channel: str
    kind: str
    time_us: int
    body: dict[str, Any]


def add(db: sqlite3.Connection, report: StoredReport) -> bool:
    """Store the report, and say whether it was new."""
    body = json.dumps(report.body, separators=(",", ":"))
    return bool(
        db.execute(
            "INSERT OR IGNORE INTO reports (channel, time_us, kind, digest, body) VALUES (?, ?, ?, ?, ?)",
            (report.channel, report.time_us, report.kind, zlib.crc32(body.encode()), body),
        ).rowcount
    )


def note_diagnosis(db: sqlite3.Connection, report: StoredReport) -> list[str]:
    """Make a diagnosis the current one of the channels that it lists, unless they have a later one. Gives those."""
    gateway = report.channel.partition("/")[0]
    names = report.body.get("channels")
    channels = [f"{gateway}/{name}" for name in names if isinstance(name, str)] if isinstance(names, list) else []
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
    return [StoredReport(channel, kind, time_us, json.loads(body)) for kind, time_us, body in rows]


def latest(db: sqlite3.Connection, channel: str, kind: str) -> StoredReport | None:
    row = db.execute(
        "SELECT time_us, body FROM reports WHERE kind = ? AND channel = ? ORDER BY time_us DESC LIMIT 1",
        (kind, channel),
    ).fetchone()
    return StoredReport(channel, kind, row["time_us"], json.loads(row["body"])) if row else None
