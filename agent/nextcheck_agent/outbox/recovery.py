"""Starting again from a corrupt outbox."""

import glob
import logging
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path

from nextcheck.errors import InputError
from nextcheck.times import now_us
from nextcheck.wire import Report
from nextcheck_agent.batches import Lane, Packed, pack
from nextcheck_agent.outbox.format import BATCH_COLUMNS, CorruptOutboxError, is_corruption, stored_batch
from nextcheck_agent.outbox.store import Outbox

log = logging.getLogger(__name__)

_CORRUPT_FILES_KEPT = 3
#: How far past damage to look for batches that can still be read.
_MOST_ROWS_SKIPPED = 2000


def open_outbox(path: Path, limit_bytes: int, damage: str | None = None) -> Outbox:
    """Open the outbox, or a new one if it is corrupt or is known to have `damage`. Raises InputError."""
    try:
        if damage is None:
            try:
                return Outbox(path, limit_bytes)
            except sqlite3.Error as error:
                if not is_corruption(error):
                    raise
                damage = str(error)
            except UnicodeDecodeError:
                damage = "its list of tables cannot be read"
        return _replace(path, limit_bytes, damage)
    except (sqlite3.Error, OSError) as error:
        raise InputError(
            f"{path}: cannot be opened ({error}); check that its folder is writable and that the disk has room"
        ) from None


def _replace(path: Path, limit_bytes: int, damage: str) -> Outbox:
    """Set the file aside, and make a new outbox with a report of it and every batch that can still be read.

    The positions are not carried over, so files are read again and their lost batches with them.
    """
    aside = _set_aside(path)
    outbox = Outbox(path, limit_bytes)
    saved = 0
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(aside)) as old:
        batches = _readable_batches(old)
        while some := list(islice(batches, 10)):
            outbox.commit(some)
            saved += sum(batch.readings for batch in some)
    detail = f"the outbox was corrupt ({damage}) and is now {aside.name}; {saved} waiting readings were saved from it"
    log.error("%s", detail)
    outbox.commit(pack(Lane.ALARM, [], [Report(kind="outbox-corrupt", time_us=now_us(), body={"detail": detail})]))
    return outbox


def _set_aside(path: Path) -> Path:
    earlier = sorted(path.parent.glob(f"{glob.escape(path.name)}.corrupt-*[0-9]"), key=lambda one: one.stat().st_mtime)
    for old in earlier[: 1 - _CORRUPT_FILES_KEPT]:
        for suffix in ("", "-wal", "-shm"):
            Path(f"{old}{suffix}").unlink(missing_ok=True)
    aside = path.with_name(f"{path.name}.corrupt-{time.time_ns() // 1_000_000}")
    Path(f"{path}-shm").unlink(missing_ok=True)
    for suffix in ("-wal", ""):
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
    return aside


def _readable_batches(db: sqlite3.Connection) -> Iterator[Packed]:
    query = f"SELECT row, {BATCH_COLUMNS} FROM batches WHERE row > ? ORDER BY row LIMIT 1"
    after = skipped = 0
    with suppress(sqlite3.Error, UnicodeDecodeError, TypeError, ValueError):
        # With this, SQLite reads what there is of a file that has been cut short.
        db.execute("PRAGMA writable_schema = ON")
        after = int(db.execute("SELECT first_row - 1 FROM ledger").fetchone()[0])
    while skipped < _MOST_ROWS_SKIPPED:
        try:
            found = db.execute(query, (after,)).fetchone()
        except (sqlite3.Error, UnicodeDecodeError):
            after, skipped = after + 1, skipped + 1
            continue
        if found is None:
            return
        row, *columns = found
        after, skipped = max(row, after + 1), 0 if row > after else skipped + 1
        with suppress(CorruptOutboxError):
            yield stored_batch(*columns)
