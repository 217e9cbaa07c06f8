"""The outbox's file. One thread uses it."""

import json
import os
import shutil
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from nextcheck import wire
from nextcheck.wire import Report
from nextcheck_agent.batches import Lane, Packed, pack
from nextcheck_agent.outbox.format import (
    BATCH_COLUMNS,
    CorruptOutboxError,
    Gap,
    Ledger,
    connect,
    read_ledger,
    span_h,
    stored_batch,
    write_ledger,
)

_PAGE_BYTES = 4096
#: The file never shrinks below this, so that the agent still has room to work when another program fills the disk.
_OWN_ROOM_BYTES = 1 << 20
#: What is left free on the disk for the write-ahead log and for other programs.
_DISK_RESERVE_BYTES = 32 << 20


class Outbox:
    """Batches go by their number on the wire. Methods raise sqlite3.Error when the disk or the file fails."""

    def __init__(self, path: Path, limit_bytes: int) -> None:
        self.path, self._limit_bytes = path, limit_bytes
        self._db = connect(path, _OWN_ROOM_BYTES)
        try:
            self.ledger = read_ledger(self._db)
        except Exception:
            self._db.close()
            raise

    def close(self) -> None:
        self._db.close()

    @property
    def identity(self) -> str:
        return self.ledger.identity

    @property
    def oldest(self) -> int:
        """The lowest number held, or the next to be given."""
        return self.ledger.first_row - self.ledger.base

    @property
    def newest(self) -> int:
        """The last number given."""
        return self.ledger.next_row - 1 - self.ledger.base

    @property
    def backlog_h(self) -> float:
        return span_h(self._db)

    def state(self) -> dict[str, str]:
        """The sources' positions and the stages' states, as JSON."""
        state = dict(self._db.execute("SELECT key, value FROM state"))
        try:
            for value in state.values():
                json.loads(value)
        except (ValueError, TypeError):
            raise CorruptOutboxError("a source's position cannot be read") from None
        return state

    def payload(self, sequence: int) -> bytes:
        return stored_batch(*self._batch(sequence, BATCH_COLUMNS)).payload

    def digest(self, sequence: int) -> int:
        return self._batch(sequence, "digest")[0]

    def alarms(self, after: int, most: int) -> list[int]:
        """The numbers of the newest alarms after a number, oldest first."""
        query = "SELECT row FROM batches WHERE lane = 2 AND row > ? ORDER BY row DESC LIMIT ?"
        return sorted(row - self.ledger.base for (row,) in self._db.execute(query, (after + self.ledger.base, most)))

    def used_bytes(self) -> int:
        return (self._pragma("page_count") - self._pragma("freelist_count")) * _PAGE_BYTES

    def room_bytes(self) -> int:
        """How large the outbox may grow: its limit, or less when the disk is nearly full."""
        free = shutil.disk_usage(self.path.parent).free
        return min(self._limit_bytes, self._pragma("page_count") * _PAGE_BYTES + max(0, free - _DISK_RESERVE_BYTES))

    def commit(self, batches: Sequence[Packed] = (), state: Mapping[str, str] = {}, acknowledged: int = 0) -> int:
        """In one transaction: delete what is acknowledged, make room, and add the batches and their state.

        Gives the number of the first batch added.
        """
        with self._transaction() as ledger:
            if acknowledged >= self.oldest:
                self._delete_through(ledger, acknowledged + ledger.base)
                batches = [*batches, *self._gap_report(ledger)]
            # History waits for room in its source, so it never costs older readings their place.
            if any(batch.lane is not Lane.HISTORY for batch in batches):
                self._make_room(ledger, sum(disk_bytes(batch) for batch in batches))
            first = ledger.next_row - ledger.base
            for batch in batches:
                self._add(ledger, batch)
            self._db.executemany("INSERT OR REPLACE INTO state VALUES (?, ?)", state.items())
        if acknowledged:
            self._shrink()
        return first

    def take_new_identity(self) -> None:
        """Become another outbox, in which the batches held are numbered from 1."""
        with self._transaction() as ledger:
            ledger.identity, ledger.base = os.urandom(8).hex(), ledger.first_row - 1

    def checkpoint(self) -> None:
        """Let the write-ahead log start again from its beginning, in space that it already has."""
        self._db.execute("PRAGMA wal_checkpoint(RESTART)")

    @contextmanager
    def _transaction(self) -> Iterator[Ledger]:
        ledger = replace(self.ledger)
        self._db.execute("BEGIN IMMEDIATE")
        try:
            yield ledger
            write_ledger(self._db, ledger)
            self._db.execute("COMMIT")
        finally:
            self._db.rollback()
        self.ledger = ledger

    def _add(self, ledger: Ledger, batch: Packed) -> None:
        row = (ledger.next_row, wire.digest(batch.payload), *batch)
        self._db.execute("INSERT INTO batches VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        ledger.next_row += 1
        ledger.readings += batch.readings

    def _delete_through(self, ledger: Ledger, last_row: int) -> None:
        ledger.readings -= self._db.execute(_READINGS_THROUGH, (last_row,)).fetchone()[0]
        if not isinstance(ledger.readings, int) or ledger.readings < 0:
            raise CorruptOutboxError("its totals do not add up")
        self._db.execute("DELETE FROM batches WHERE row <= ?", (last_row,))
        ledger.first_row = last_row + 1

    def _make_room(self, ledger: Ledger, needed_bytes: int) -> None:
        """Drop the oldest batches until the new ones fit. Alarms among them go to the back of the queue."""
        room_bytes = self.room_bytes()
        cause = "the outbox reached its limit" if room_bytes == self._limit_bytes else "the gateway's disk is full"
        spared_bytes, end_row = 0, ledger.next_row
        while ledger.first_row < end_row and self.used_bytes() + needed_bytes > room_bytes:
            batch = stored_batch(*self._batch(ledger.first_row - ledger.base, BATCH_COLUMNS))
            self._delete_through(ledger, ledger.first_row)
            if batch.lane is Lane.ALARM and spared_bytes < room_bytes / 10:
                spared_bytes += len(batch.payload)
                self._add(ledger, batch)
            else:
                ledger.gap = Gap.after_losing(batch, cause, ledger.gap)

    def _gap_report(self, ledger: Ledger) -> list[Packed]:
        """One report for all that an outage has cost, made when the server answers again."""
        gap, ledger.gap = ledger.gap, None
        return gap_batches(gap)

    def _shrink(self) -> None:
        spare_pages = self._pragma("freelist_count") - _OWN_ROOM_BYTES // _PAGE_BYTES
        # Giving pages back moves those in use, so it waits until the backlog has gone.
        if spare_pages > 200 and self.used_bytes() < _OWN_ROOM_BYTES:
            # The commit before it stands, whatever happens here.
            with suppress(sqlite3.OperationalError):
                self._db.executescript(f"PRAGMA incremental_vacuum({spare_pages}); PRAGMA wal_checkpoint(PASSIVE)")

    def _batch(self, sequence: int, columns: str) -> Any:
        query = f"SELECT {columns} FROM batches WHERE row = ?"
        found = self._db.execute(query, (sequence + self.ledger.base,)).fetchone()
        if found is None:
            raise CorruptOutboxError(f"batch {sequence} is missing")
        return found

    def _pragma(self, name: str) -> int:
        return self._db.execute(f"PRAGMA {name}").fetchone()[0]


_READINGS_THROUGH = "SELECT coalesce(sum(readings), 0) FROM batches WHERE row <= ?"


def gap_batches(gap: Gap | None) -> list[Packed]:
    return pack(Lane.ALARM, [], [Report(kind="gap", time_us=gap.end_us, body=gap._asdict())] if gap else [])


def disk_bytes(batch: Packed) -> int:
    """About what a batch takes in the file, where a small one shares a page with as many as fit whole."""
    size = len(batch.payload) + 48
    return _PAGE_BYTES // (_PAGE_BYTES // size) if size < _PAGE_BYTES else size + _PAGE_BYTES // 4
