"""Saved model states, each with the position that it has read up to."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from typing import Any

Row = tuple[int, int, str, bytes]

#: A state takes as much of the disk as some thousands of readings, so few are kept.
_THINNING = 8


def save(db: sqlite3.Connection, element: str, number: int, position_us: int, triggers: Any, state: Any) -> None:
    add(db, element, (number, position_us, json.dumps(triggers), zlib.compress(json.dumps(state).encode(), 1)))


def add(db: sqlite3.Connection, element: str, row: Row) -> None:
    """Of the older ones there stay the last, and the last two of every 8th, of every 64th, and so on."""
    numbers = [number for (number,) in db.execute("SELECT number FROM checkpoints WHERE element = ?", (element,))]
    query = "DELETE FROM checkpoints WHERE element = ? AND number = ?"
    db.executemany(query, [(element, number) for number in numbers if row[0] - number > _kept_for(number)])
    query = "INSERT INTO checkpoints (element, number, position_us, triggers, state) VALUES (?, ?, ?, ?, ?)"
    db.execute(query, (element, *row))


def _kept_for(number: int) -> int:
    """For how many further reviews."""
    every = 1
    while number and number % (every * _THINNING) == 0:
        every *= _THINNING
    return 1 if every == 1 else 2 * every


def rows_after(db: sqlite3.Connection, element: str, time_us: int) -> list[Row]:
    query = "SELECT number, position_us, triggers, state FROM checkpoints WHERE element = ? AND position_us > ?"
    return [tuple(row) for row in db.execute(f"{query} ORDER BY position_us", (element, time_us))]


def latest(db: sqlite3.Connection, element: str) -> tuple[int, Any, Any] | None:
    """The position, triggers and state."""
    row = db.execute(
        "SELECT position_us, triggers, state FROM checkpoints WHERE element = ? ORDER BY position_us DESC LIMIT 1",
        (element,),
    ).fetchone()
    return row and (row["position_us"], json.loads(row["triggers"]), json.loads(zlib.decompress(row["state"])))


def positions(db: sqlite3.Connection) -> Iterator[tuple[str, int, Any]]:
    """Each element with the position and triggers of its latest checkpoint."""
    rows = db.execute(
        "SELECT element, position_us, triggers FROM checkpoints WHERE id IN (SELECT (SELECT id FROM checkpoints "
        "WHERE element = elements.id ORDER BY position_us DESC LIMIT 1) FROM elements WHERE active)"
    )
    return ((element, position_us, json.loads(triggers)) for element, position_us, triggers in rows)


def drop_from(db: sqlite3.Connection, element: str, time_us: int) -> None:
    """Forget the states that should have taken in something at this time."""
    db.execute("DELETE FROM checkpoints WHERE element = ? AND position_us >= ?", (element, time_us))


def rewind(db: sqlite3.Connection, element: str, time_us: int, *, keep_history: bool = False) -> int:
    """Go back to the last state before a time. Conclusions and lives before that time stay as they were written.

    With `keep_history` the later ones do too, for nothing has changed that they rest on. Gives the time up
    to which they stay.
    """
    db.execute(
        "UPDATE elements SET settled_us = min(?2, max(coalesce(settled_us, ?3), "
        "coalesce((SELECT max(position_us) FROM checkpoints WHERE element = ?1), ?3))) WHERE id = ?1",
        (element, 2**62 if keep_history else time_us - 1, -(2**62)),
    )
    drop_from(db, element, time_us)
    return db.execute("SELECT settled_us FROM elements WHERE id = ?", (element,)).fetchone()[0]
