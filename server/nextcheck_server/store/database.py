"""Opening the store, and keeping its schema."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

from nextcheck.errors import InputError
from nextcheck.store.identity import APPLICATION_ID as APPLICATION_ID
from nextcheck_server.store import lineage, rollups
from nextcheck_server.store.read_only import MIGRATIONS, check_identity, reading_views

if TYPE_CHECKING:
    from sqlite_utils import Migrations

#: What the write-ahead log is cut back to once nobody reads from it.
_WAL_KEPT_BYTES = 16 * 2**20


def migrations() -> "Migrations":
    """One migration for each file in `schema`, in order of name. A released file is never changed."""
    # It loads pandas where that is installed, which no command should wait for unless a migration is due.
    from sqlite_utils import Database, Migrations

    steps = Migrations("nextcheck")
    for file in sorted(resources.files("nextcheck_server.store").joinpath("schema").iterdir(), key=str):

        def apply(database: Database, script: str = file.read_text(encoding="utf-8")) -> None:
            for statement in _statements(script):
                database.conn.execute(statement)

        steps(name=file.name.removesuffix(".sql"))(apply)
    return steps


def _statements(script: str) -> Iterator[str]:
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""


def open_for_writing(path: Path) -> sqlite3.Connection:
    """The one writing connection, with the schema up to date. Hold the store's lock. Raises InputError."""
    try:
        db = sqlite3.connect(path, isolation_level=None, check_same_thread=False, cached_statements=256)
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot be opened ({error}); check server.database and its permissions") from None
    try:
        check_identity(db, path)
        db.executescript(
            f"""
            PRAGMA auto_vacuum = INCREMENTAL;
            PRAGMA application_id = {APPLICATION_ID};
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = FULL;
            PRAGMA journal_size_limit = {_WAL_KEPT_BYTES};
            PRAGMA cache_size = -16000;
            """
        )
        if not is_current(db):
            from sqlite_utils import Database

            migrations().apply(Database(db, execute_plugins=False))
        rollups.define_view(db)
        with transaction(db):
            lineage.note_opening(db)
    except BaseException as error:
        db.close()
        if isinstance(error, sqlite3.Error):
            raise InputError(f"{path}: cannot be written ({error}); check its permissions and the disk") from None
        raise
    db.row_factory = sqlite3.Row
    return db


def is_current(db: sqlite3.Connection) -> bool:
    """Whether this release has opened the store for writing, and so brought its schema up to date."""
    if not db.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (MIGRATIONS,)).fetchone():
        return False
    applied = db.execute(f"SELECT count(*) FROM {MIGRATIONS}").fetchone()[0]
    return applied == len(list(resources.files(__package__).joinpath("schema").iterdir()))


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A read-only connection that sees one moment throughout. Raises InputError when there is no store yet."""
    with reading_views(path) as db:
        rollups.define_view(db)
        yield db


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    """Commit on leaving, or roll back on an error."""
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")
