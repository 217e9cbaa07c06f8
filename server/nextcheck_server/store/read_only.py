"""Opening the store to read its views. It imports no large library, so that a command starts quickly."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib import resources
from pathlib import Path

from nextcheck.errors import InputError
from nextcheck.store.identity import APPLICATION_ID

#: Where sqlite-utils lists the migrations that it has applied.
MIGRATIONS = "_sqlite_migrations"


def check_identity(db: sqlite3.Connection, path: Path) -> None:
    try:
        tables = {name for (name,) in db.execute("SELECT name FROM sqlite_master")}
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: cannot be read ({error}); check server.database, or restore a backup") from None
    if tables and db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise InputError(f"{path}: this is another program's database; set server.database to another file")
    if MIGRATIONS in tables:
        applied = {name for (name,) in db.execute(f"SELECT name FROM {MIGRATIONS}")}
        known = {file.name.removesuffix(".sql") for file in resources.files(__package__).joinpath("schema").iterdir()}
        if applied - known:
            raise InputError(f"{path}: a newer nextcheck has written it; upgrade nextcheck to open it")


@contextmanager
def reading_views(path: Path) -> Iterator[sqlite3.Connection]:
    """A read-only connection that sees one moment throughout. Raises InputError when there is no store yet."""
    if not path.is_file():
        raise InputError(f"{path}: there is no database yet; `nextcheck serve` makes it")
    # A web request may move from one thread to another.
    uri = f"{path.absolute().as_uri()}?mode=ro"
    with closing(sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)) as db:
        db.row_factory = sqlite3.Row
        db.execute("BEGIN")
        check_identity(db, path)
        yield db
