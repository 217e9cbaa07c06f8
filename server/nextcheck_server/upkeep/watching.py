"""Watching the write-ahead log and the disk."""

import sqlite3

from nextcheck_server.runtime.core import Core
from nextcheck_server.upkeep.space import Space, describe_bytes

#: SQLite's own checkpoints hold the log well below this, unless readers are in their way.
_LONG_WAL_BYTES = 32 * 2**20
#: Short reads end within this. Nothing is stored meanwhile.
_READERS_WAIT_MS = 200


def watch_space(core: Core) -> None:
    """Empty a long log if its readers allow, and raise or clear the alerts about it and about the disk."""
    plant = core.plant
    space = Space.of(plant.server.database)
    blocked = space.wal_bytes > min(_LONG_WAL_BYTES, plant.retention.wal_limit) and not _empty_wal(core.db)
    long_read = low_disk = None
    if blocked and space.wal_bytes > plant.retention.wal_limit:
        long_read = (
            "a program has held a read of the database open, and its log has grown to "
            f"{describe_bytes(space.wal_bytes)}; close that program, "
            "and give it a snapshot made with `nextcheck backup`"
        )
    if space.free_bytes < plant.retention.disk_reserve:
        low_disk = (
            f"only {describe_bytes(space.free_bytes)} are free on the database's disk; "
            "make room, or set retention.raw to thin old readings"
        )
    with core.writing() as now_us:
        core.alerts.server_condition("long-read", long_read, now_us, severity="medium")
        core.alerts.server_condition("disk", low_disk, now_us, severity="high")


def _empty_wal(db: sqlite3.Connection) -> bool:
    (usual_ms,) = db.execute("PRAGMA busy_timeout").fetchone()
    db.execute(f"PRAGMA busy_timeout = {_READERS_WAIT_MS}")
    try:
        return not db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
    finally:
        db.execute(f"PRAGMA busy_timeout = {usual_ms}")
