"""An import's readings: comparing them with the stored ones, storing them, and taking them out again."""

import sqlite3
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nextcheck.store.codec import EMPTY, Block, decode, encode, merged
from nextcheck_server.store import chunks, round_entries


class Comparison(NamedTuple):
    #: The readings that are not stored, and the stored ones that have another value at one of the file's times.
    lacking: Block
    clashing: Block


def compare(block: Block, stored: Block) -> Comparison:
    if not stored.size:
        return Comparison(block, EMPTY)
    return Comparison(chunks.without(block, stored), chunks.without(_at(stored, block.times_us), block))


def beside_hand_readings(db: sqlite3.Connection, channel: str, block: Block) -> Block:
    """The block without the readings at whose time another value was typed on a round. That one always stays."""
    typed = round_entries.typed(db, channel)
    return _but(block, compare(block, typed).clashing.times_us) if typed.size else block


def add(db: sqlite3.Connection, import_id: int, channel_id: int, block: Block, replace: bool) -> Comparison:
    """Store a sorted block with one value a time. Gives what was added, and the stored readings that clashed.

    None of the channel's readings may be waiting in the inbox.
    """
    block = block.part(~chunks.in_thinned_hours(db, channel_id, block))
    if not block.size:
        return Comparison(EMPTY, EMPTY)
    span_us = int(block.times_us[0]), int(block.times_us[-1])
    stored = chunks.between(db, channel_id, *span_us)
    added, clashing = compare(block, stored)
    if not replace:
        block, added = _but(block, clashing.times_us), _but(added, clashing.times_us)
    replaced = clashing if replace else EMPTY
    if replaced.size:
        chunks.exchange(db, channel_id, replaced, added)
    elif added.size:
        chunks.append(db, channel_id, added)
    noted = _packed(added) if stored.size else chunks.ALL_STORED
    db.execute(
        "INSERT INTO imported_readings (import_id, channel_id, first_us, last_us, added, found, replaced) "
        "VALUES (?, ?, ?, ?, ?, ?, ?)",
        (import_id, channel_id, *span_us, noted, _packed(_but(block, added.times_us)), _packed(replaced)),
    )
    return Comparison(added, clashing)


def disown(db: sqlite3.Connection, channel_id: int, block: Block) -> None:
    """A gateway has sent this sorted block. Where an import added the same readings, they now outlast its undoing."""
    for row in _stretches(db, channel_id, int(block.times_us[0]), int(block.times_us[-1])):
        added = _added(db, row)
        if (own := chunks.without(added, block)).size < added.size:
            replaced = _but(_unpacked(row["replaced"]), _but(added, own.times_us).times_us)
            query = "UPDATE imported_readings SET added = ?, replaced = ? WHERE id = ?"
            db.execute(query, (_packed(own), _packed(replaced), row["id"]))


class Withdrawal(NamedTuple):
    channel_id: int
    removed: Block
    restored: Block
    #: How many stay, because a later import has them too.
    shared: int


def withdraw_next(db: sqlite3.Connection, import_id: int) -> Withdrawal | None:
    """Leave one stretch as though the import had never been. None when there is no stretch left."""
    row = db.execute("SELECT * FROM imported_readings WHERE import_id = ? ORDER BY id DESC", (import_id,)).fetchone()
    if row is None:
        return None
    added, replaced, shared = _added(db, row), _unpacked(row["replaced"]), 0
    for later in _stretches(db, row["channel_id"], row["first_us"], row["last_us"], after_id=row["id"]):
        # What a later import has found or replaced is now that one's to undo.
        its_added, its_found, its_replaced = _added(db, later), _unpacked(later["found"]), _unpacked(later["replaced"])
        times_us, inherited = np.union1d(its_added.times_us, its_found.times_us), _at(added, its_found.times_us)
        parts = [
            merged(its_added, inherited),
            _but(its_found, inherited.times_us),
            merged(chunks.without(its_replaced, added), _at(replaced, times_us)),
        ]
        query = "UPDATE imported_readings SET added = ?, found = ?, replaced = ? WHERE id = ?"
        db.execute(query, (*map(_packed, parts), later["id"]))
        added, replaced, shared = _but(added, times_us), _but(replaced, times_us), shared + inherited.size
    if added.size or replaced.size:
        chunks.exchange(db, row["channel_id"], added, replaced)
    db.execute("DELETE FROM imported_readings WHERE id = ?", (row["id"],))
    return Withdrawal(row["channel_id"], added, replaced, shared)


def note_channel(db: sqlite3.Connection, import_id: int, channel_id: int, made: bool, unit: str | None) -> None:
    """The import uses the channel, and gives it this unit, if any."""
    db.execute(
        "INSERT OR IGNORE INTO imported_channels SELECT ?, id, ?, ?, unit FROM channels WHERE id = ?",
        (import_id, made, unit, channel_id),
    )
    db.execute("UPDATE channels SET unit = coalesce(?, unit) WHERE id = ?", (unit, channel_id))


def withdraw_channels(db: sqlite3.Connection, import_id: int) -> None:
    """Give the import's channels their former units, and delete those that it made, if they are empty now."""
    rows = db.execute(
        "SELECT channel_id, made, unit, former_unit FROM imported_channels WHERE import_id = ?", (import_id,)
    )
    for channel_id, made, unit, former_unit in rows.fetchall():
        later = "SELECT min(import_id) FROM imported_channels WHERE channel_id = ? AND import_id > ?"
        if heir := db.execute(later, (channel_id, import_id)).fetchone()[0]:
            db.execute(
                "UPDATE imported_channels SET made = ?, unit = coalesce(unit, ?), former_unit = ? "
                "WHERE import_id = ? AND channel_id = ?",
                (made, unit, former_unit, heir, channel_id),
            )
        elif made and not db.execute("SELECT 1 FROM rollups WHERE channel_id = ?", (channel_id,)).fetchone():
            for table in ("thinned_spans", "thinnings"):
                db.execute(f"DELETE FROM {table} WHERE channel_id = ?", (channel_id,))
            db.execute("DELETE FROM channels WHERE id = ?", (channel_id,))
        else:
            db.execute("UPDATE channels SET unit = ? WHERE id = ? AND unit = ?", (former_unit, channel_id, unit))
    db.execute("DELETE FROM imported_channels WHERE import_id = ?", (import_id,))


def _stretches(
    db: sqlite3.Connection, channel_id: int, first_us: int, last_us: int, after_id: int = 0
) -> list[sqlite3.Row]:
    query = "SELECT * FROM imported_readings WHERE channel_id = ? AND last_us >= ? AND first_us <= ? AND +id > ?"
    return sorted(db.execute(query, (channel_id, first_us, last_us, after_id)), key=lambda row: row["id"])


def _added(db: sqlite3.Connection, row: sqlite3.Row) -> Block:
    if row["added"] == chunks.ALL_STORED:
        return chunks.between(db, row["channel_id"], row["first_us"], row["last_us"])
    return _unpacked(row["added"])


def _at(block: Block, times_us: NDArray[np.int64]) -> Block:
    return block.part(np.isin(block.times_us, times_us))


def _but(block: Block, times_us: NDArray[np.int64]) -> Block:
    if np.array_equal(block.times_us, times_us):
        return EMPTY
    return block.part(~np.isin(block.times_us, times_us))


def _packed(block: Block) -> bytes | None:
    return encode(block) if block.size else None


def _unpacked(data: bytes | None) -> Block:
    return decode(data) if data else EMPTY
