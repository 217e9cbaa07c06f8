"""Reading a plant's database from outside the server."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from nextcheck.errors import InputError
from nextcheck.settings import suggest
from nextcheck.store import screening
from nextcheck.store.codec import EMPTY, Block, decode, merged
from nextcheck.store.identity import APPLICATION_ID


@contextmanager
def snapshot(path: Path) -> Iterator[sqlite3.Connection]:
    """A read-only connection that sees one moment throughout. Raises InputError, also for an error in a query.

    Leave it soon: until then, the server's write-ahead log can only grow.
    """
    if not path.is_file():
        raise InputError(f"{path}: there is no such database; check the path, or let `nextcheck serve` make it")
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, isolation_level=None)) as db:
            db.execute("BEGIN")
            if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise InputError(f"{path}: this is not a nextcheck database; give the plant's .db or .toml file")
            yield db
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if name == "SQLITE_NOTADB":
            cure = "give the plant's .db or .toml file"
        elif name.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY_")):
            cure = "check its permissions, or copy it to a folder that you can write to"
        else:
            cure = "give one SELECT statement on the plant's views"
        raise InputError(f"{path}: {error}; {cure}") from None


def channel_id(db: sqlite3.Connection, channel: str) -> int:
    """Raises InputError for an unknown channel."""
    if row := db.execute("SELECT id FROM channels WHERE name = ?", (channel,)).fetchone():
        return row[0]
    known = [name for (name,) in db.execute("SELECT name FROM channels ORDER BY name")]
    raise InputError(f"no reading has come on the channel {channel!r}; {suggest(channel, known)}")


def waiting_batches(db: sqlite3.Connection, channel: str) -> list[tuple[int, bytes]]:
    """The batches of a channel's gateway that are committed, but not yet moved into chunks."""
    gateway = channel.partition("/")[0]
    return db.execute("SELECT latest_us, payload FROM inbox WHERE gateway = ?", (gateway,)).fetchall()


def unfiled_readings(batches: Iterable[tuple[int, bytes]], channel: str) -> Block:
    """A channel's usable readings in those batches, in order."""
    name = channel.partition("/")[2]
    blocks = [
        Block(np.array(column.times_us, np.int64), np.array(column.values, np.float64))
        for latest_us, payload in batches
        for column in screening.columns(screening.parse(payload), latest_us)
        if column.name == name
    ]
    return merged(EMPTY, *blocks)


def readings_between(path: Path, channel: str, first_us: int, last_us: int) -> Block:
    """Every committed reading from one time to another. They are decoded after the database has been closed."""
    with snapshot(path) as db:
        chunks = db.execute(
            "SELECT data FROM chunks WHERE channel_id = ? AND last_us >= ? AND first_us <= ? ORDER BY last_us",
            (channel_id(db, channel), first_us, last_us),
        ).fetchall()
        batches = waiting_batches(db, channel)
    try:
        block = merged(*(decode(data) for (data,) in chunks), unfiled_readings(batches, channel))
    except ValueError as error:
        raise InputError(f"{path}: {error}; upgrade nextcheck to the version that the server runs") from None
    return block.split(first_us - 1)[1].split(last_us)[0]
