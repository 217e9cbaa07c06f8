"""Telling whether a store grew out of the one that was seen before, or has been put back to an older state."""

import sqlite3
from typing import NamedTuple

_OPENINGS_KEPT = 10_000
_TABLES = ("chunks", "conclusions", "dropped_conclusions")


class Marks(NamedTuple):
    """Ids that only ever rise, unless the store is replaced by a backup."""

    chunk_id: int = 0
    conclusion_id: int = 0
    drop_id: int = 0


def marks(db: sqlite3.Connection) -> Marks:
    """The highest ids given out so far."""
    highest = dict(db.execute("SELECT name, seq FROM sqlite_sequence"))
    return Marks(*(highest.get(table, 0) for table in _TABLES))


def note_opening(db: sqlite3.Connection) -> None:
    """Call it before anything else is written."""
    number = db.execute("INSERT INTO openings (chunk_id, conclusion_id, drop_id) VALUES (?, ?, ?)", marks(db)).lastrowid
    db.execute("DELETE FROM openings WHERE id <= ? - ?", (number, _OPENINGS_KEPT))


def identity(db: sqlite3.Connection) -> str:
    return db.execute("SELECT token FROM store_identity").fetchone()[0]


def last_opening(db: sqlite3.Connection) -> str:
    return db.execute("SELECT coalesce((SELECT token FROM openings ORDER BY id DESC LIMIT 1), '')").fetchone()[0]


def has_passed(db: sqlite3.Connection, opening: str, seen: Marks) -> bool:
    """Whether this store's own past holds a moment, during that opening, at which it had reached these marks."""
    row = db.execute("SELECT id FROM openings WHERE token = ?", (opening,)).fetchone()
    if row is None:
        return False
    following = db.execute(
        "SELECT chunk_id, conclusion_id, drop_id FROM openings WHERE id > ? ORDER BY id LIMIT 1", (row[0],)
    ).fetchone()
    return all(reached >= mark for reached, mark in zip(following or marks(db), seen, strict=True))
