"""Firm dates and passings of a limit, kept apart from the models' states so that no replay can lose them."""

import sqlite3
from collections.abc import Iterable
from typing import Literal, NamedTuple

NEVER_US = 2**62


class Hold(NamedTuple):
    """A row of the table `holds`, which explains the fields."""

    element: str
    condition: Literal["firm", "limit", "overshoot"]
    at_us: int
    due_us: int
    process: str
    text: str = ""
    channel: str | None = None
    confirmed: bool = True
    sign: int | None = None
    id: int | None = None
    #: The time of the record that answered it.
    until_us: int = NEVER_US


_STORED = Hold._fields[:-1]
# A release answers a firm date alone. Of records at the very time of a hold, only those made after it count.
_ANSWERED_US = """
    SELECT min(at_us) FROM records WHERE element = holds.element AND NOT withdrawn
    AND (kind != 'release' OR holds.condition = 'firm')
    AND (at_us > holds.at_us OR at_us = holds.at_us AND id > holds.last_record_id)
"""


def lasting_past(db: sqlite3.Connection, element: str, time_us: int = NEVER_US - 1) -> list[Hold]:
    """Those that no record had answered by a time; without one, those that still stand."""
    rows = db.execute(
        f"SELECT {', '.join(_STORED)}, coalesce(({_ANSWERED_US}), {NEVER_US}) AS until_us FROM holds "
        "WHERE element = ? AND correction_id IS NULL AND until_us > ? ORDER BY at_us",
        (element, time_us),
    )
    return [Hold(*row) for row in rows]


def save(db: sqlite3.Connection, hold: Hold, now_us: int) -> None:
    """Add it, or replace the one with its id."""
    db.execute(
        f"INSERT OR REPLACE INTO holds ({', '.join(_STORED)}, found_us, last_record_id) "
        f"VALUES ({', '.join('?' * len(_STORED))}, ?, (SELECT coalesce(max(id), 0) FROM records))",
        (*hold[:-1], now_us),
    )


def found_us(db: sqlite3.Connection, hold: Hold) -> int:
    """The server's time when it was stored."""
    return db.execute("SELECT found_us FROM holds WHERE id = ?", (hold.id,)).fetchone()[0]


def remove(db: sqlite3.Connection, hold: Hold) -> None:
    db.execute("DELETE FROM holds WHERE id = ?", (hold.id,))


def withdraw_conclusions(db: sqlite3.Connection, element: str, since_us: int, but_for: Iterable[str] = ()) -> None:
    """A person has changed what the models had to go on. Firm dates set by the processes in `but_for` still stand.

    So does a passing that rests on a reading alone.
    """
    kept = list(but_for)
    db.execute(
        "DELETE FROM holds WHERE element = ? AND at_us >= ? AND channel IS NULL "
        f"AND NOT (condition = 'firm' AND process IN ({', '.join('?' * len(kept))}))",
        (element, since_us, *kept),
    )


def withdraw_all(db: sqlite3.Connection, element: str, since_us: int) -> None:
    db.execute("DELETE FROM holds WHERE element = ? AND at_us >= ?", (element, since_us))


def suspend_passings(db: sqlite3.Connection, channel: str, since_us: int, until_us: int, correction_id: int) -> None:
    """The readings of a stretch have been corrected, so they are no longer the ones that passed."""
    db.execute(
        "UPDATE holds SET correction_id = ? WHERE channel = ? AND at_us BETWEEN ? AND ? AND correction_id IS NULL",
        (correction_id, channel, since_us, until_us),
    )


def restore_passings(db: sqlite3.Connection, correction_id: int) -> None:
    db.execute("UPDATE holds SET correction_id = NULL WHERE correction_id = ?", (correction_id,))


def forget_found_after(db: sqlite3.Connection, element: str, time_us: int) -> None:
    """The server's clock was ahead when it made these dates firm."""
    db.execute("DELETE FROM holds WHERE element = ?1 AND found_us > ?2 AND at_us > ?2", (element, time_us))


def forget_before(db: sqlite3.Connection, element: str, time_us: int) -> None:
    """The readings before this time came from a wrong clock."""
    db.execute("DELETE FROM holds WHERE element = ? AND at_us < ?", (element, time_us))
