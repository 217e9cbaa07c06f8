"""Raw readings, kept as compressed chunks for each channel. Their hourly roll-ups are kept in step."""

import sqlite3
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nextcheck.store.codec import EMPTY, Block, decode, encode, joined, merged
from nextcheck.times import HOUR_US
from nextcheck_server.store import rollups, thinned
from nextcheck_server.store.rollups import COUNT, HOUR, TOTAL

CHUNK_READINGS = 4096
#: New readings are written as small chunks, and this many of those are then joined.
_SMALL_CHUNKS = 8
BEFORE_ALL_US = -(2**62)
#: In the ledger of imports, this stands for all that is stored in the stretch, which so needs no second copy.
ALL_STORED = b""


def append(db: sqlite3.Connection, channel_id: int, block: Block) -> None:
    """Store a sorted block, leaving out the readings that are there already."""
    newest = db.execute(
        "SELECT id, last_us, n FROM chunks WHERE channel_id = ? ORDER BY last_us DESC LIMIT ?",
        (channel_id, _SMALL_CHUNKS),
    ).fetchall()
    old = EMPTY
    late = bool(newest) and block.times_us[0] <= newest[0]["last_us"]
    if late:
        copy_imported(db, channel_id, int(block.times_us[0]), int(block.times_us[-1]))
        old = _take_out(db, _overlapping(db, channel_id, int(block.times_us[0]), int(block.times_us[-1])))
        block = without(block, old)
    elif len(newest) == _SMALL_CHUNKS and all(chunk["n"] < CHUNK_READINGS // 2 for chunk in newest):
        old = _take_out(db, newest)
    write(db, channel_id, merged(old, block) if old.size else block)
    if block.size:
        rollups.add(db, channel_id, block)
        db.execute(
            "UPDATE channels SET last_us = ?1, last_value = ?2 WHERE id = ?3 AND coalesce(last_us, 0) <= ?1",
            (int(block.times_us[-1]), float(block.values[-1]), channel_id),
        )
        if late:
            thinned.uncount(db, channel_id, block)


def write(db: sqlite3.Connection, channel_id: int, block: Block) -> None:
    """Write a sorted block that overlaps no chunk. Readings with one time stay together."""
    while block.size:
        chunk, block = (
            block.split(block.times_us[CHUNK_READINGS - 1]) if block.size > CHUNK_READINGS else (block, EMPTY)
        )
        db.execute(
            "INSERT INTO chunks (channel_id, first_us, last_us, n, data) VALUES (?, ?, ?, ?, ?)",
            (channel_id, int(chunk.times_us[0]), int(chunk.times_us[-1]), chunk.size, encode(chunk)),
        )


def blocks(
    db: sqlite3.Connection, channel: str, after_us: int = BEFORE_ALL_US, unfiled: Block = EMPTY
) -> Iterator[Block]:
    """A channel's readings after a time, in order, together with sorted ones that are not in chunks yet.

    No block is empty, and readings with one time are in one block.
    """
    unfiled = unfiled.split(after_us)[1]
    while row := db.execute(
        "SELECT chunks.last_us, data FROM chunks JOIN channels ON channels.id = channel_id "
        "WHERE name = ? AND chunks.last_us > ? ORDER BY chunks.last_us LIMIT 1",
        (channel, after_us),
    ).fetchone():
        block = decode(row["data"]).split(after_us)[1]
        after_us = row["last_us"]
        among, unfiled = unfiled.split(after_us)
        yield merged(block, among) if among.size else block
    if unfiled.size:
        yield unfiled


def between(db: sqlite3.Connection, channel_id: int, first_us: int, last_us: int) -> Block:
    """The filed readings from one time up to and including another."""
    block = joined(EMPTY, *(_read(db, chunk) for chunk in _overlapping(db, channel_id, first_us, last_us)))
    return block.split(first_us - 1)[1].split(last_us)[0]


def in_thinned_hours(db: sqlite3.Connection, channel_id: int, block: Block) -> NDArray[np.bool_]:
    """For each time of a sorted block, whether its hour's roll-up counts readings that retention has removed."""
    hours = block.times_us // HOUR_US
    first_us, last_us = int(hours[0]) * HOUR_US, (int(hours[-1]) + 1) * HOUR_US - 1
    if not thinned.overlapping(db, channel_id, first_us, last_us):
        return np.zeros(block.size, bool)
    left = between(db, channel_id, first_us, last_us).times_us // HOUR_US
    stored = rollups.between(db, channel_id, hours[0], hours[-1])
    counts = left.searchsorted(stored[:, HOUR], "right") - left.searchsorted(stored[:, HOUR])
    return np.isin(hours, stored[stored[:, COUNT] > counts, HOUR])


def exchange(db: sqlite3.Connection, channel_id: int, out: Block, into: Block) -> None:
    """Take some readings out and put others in, and make the roll-ups agree. The two are not both empty."""
    both = merged(out, into)
    hours, thin = both.times_us // HOUR_US, in_thinned_hours(db, channel_id, both)
    first_us, last_us = int(hours[0]) * HOUR_US, (int(hours[-1]) + 1) * HOUR_US - 1
    copy_imported(db, channel_id, int(both.times_us[0]), int(both.times_us[-1]))
    block = merged(without(_take_out(db, _overlapping(db, channel_id, first_us, last_us)), out), into)
    write(db, channel_id, block)
    recounted = rollups.of(both.part(~thin))
    recounted[:, COUNT] = 0
    left = rollups.of(block.part(np.isin(block.times_us // HOUR_US, recounted[:, HOUR])))
    recounted[np.isin(recounted[:, HOUR], left[:, HOUR])] = left
    rollups.put(db, channel_id, recounted)
    # A thinned hour cannot be counted again. It keeps its extremes.
    for sign, readings in ((1, into), (-1, out)):
        change = rollups.of(readings.part(np.isin(readings.times_us // HOUR_US, hours[thin])))
        stored = rollups.stored_like(db, channel_id, change)
        stored[:, [COUNT, TOTAL]] += sign * change[:, [COUNT, TOTAL]]
        rollups.put(db, channel_id, stored)
    newest = db.execute("SELECT id FROM chunks WHERE channel_id = ? ORDER BY last_us DESC", (channel_id,)).fetchone()
    last = [column[-1].item() for column in _read(db, newest)] if newest else [None, None]
    db.execute("UPDATE channels SET last_us = ?, last_value = ? WHERE id = ?", (*last, channel_id))


def copy_imported(db: sqlite3.Connection, channel_id: int, first_us: int = BEFORE_ALL_US, last_us: int = 2**62) -> None:
    """Call it before the readings between these times change, so that undoing an import still finds its own."""
    for row_id, *span_us in db.execute(
        "SELECT id, first_us, last_us FROM imported_readings "
        "WHERE channel_id = ? AND last_us >= ? AND first_us <= ? AND length(added) = 0",
        (channel_id, first_us, last_us),
    ).fetchall():
        data = encode(between(db, channel_id, *span_us))
        db.execute("UPDATE imported_readings SET added = ? WHERE id = ?", (data, row_id))


def _overlapping(db: sqlite3.Connection, channel_id: int, first_us: int, last_us: int) -> list[sqlite3.Row]:
    return db.execute(
        "SELECT id FROM chunks WHERE channel_id = ?1 AND last_us >= ?2 AND first_us <= ?3 AND last_us <= "
        "coalesce((SELECT min(last_us) FROM chunks WHERE channel_id = ?1 AND last_us >= ?3), ?3) ORDER BY last_us",
        (channel_id, first_us, last_us),
    ).fetchall()


def _read(db: sqlite3.Connection, chunk: sqlite3.Row) -> Block:
    return decode(db.execute("SELECT data FROM chunks WHERE id = ?", (chunk["id"],)).fetchone()[0])


def _take_out(db: sqlite3.Connection, chunks: list[sqlite3.Row]) -> Block:
    taken = [EMPTY]
    for chunk in chunks:
        taken.append(_read(db, chunk))
        db.execute("DELETE FROM chunks WHERE id = ?", (chunk["id"],))
    return merged(*taken)


def without(block: Block, known: Block) -> Block:
    """The readings of `block` that `known` lacks. Neither has repeats of its own."""
    both = joined(known, block)
    order = np.lexsort((both.values, both.times_us))
    times, values = both.part(order)
    repeated = order[1:][(times[1:] == times[:-1]) & (values[1:] == values[:-1])]
    keep = np.ones(block.size, bool)
    keep[repeated - known.size] = False
    return block.part(keep)
