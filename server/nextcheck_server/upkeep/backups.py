"""Consistent copies of the store, and putting one back."""

import glob
import os
import re
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from nextcheck.errors import InputError
from nextcheck.locking import InUseError, exclusive
from nextcheck.times import now_us, to_datetime
from nextcheck_server.store.database import APPLICATION_ID, reading

_COMPANIONS = ("-wal", "-shm", "-journal")
_STAMP = "%Y%m%dT%H%M%SZ"
_STAMP_PATTERN = f"{'[0-9]' * 8}T{'[0-9]' * 6}Z"


class Restored(NamedTuple):
    #: Where the database that was there has gone.
    previous: Path | None
    #: When the backup last heard from any gateway.
    last_contact_at: str | None


def back_up(database: Path, target: Path, *, replace: bool = False) -> Path:
    """Copy the store as it is at one moment, whether or not it is being written. Raises InputError.

    In a folder, the copy is named by the time. It is one file, which needs no log beside it.
    """
    if target.is_dir():
        target /= f"{database.stem}-{_stamp()}.db"
    if target.resolve() in [Path(f"{database.resolve()}{ending}") for ending in ("", ".lock", *_COMPANIONS)]:
        raise InputError(f"{target}: this is the database itself; name another file")
    if target.exists() and not replace:
        raise InputError(f"{target}: exists already; name another file, or add --replace")
    if target.exists() and (not target.is_file() or _has_log(target)):
        raise InputError(f"{target}: is no plain file, or is a database in use; name another file")
    with _copy_of(database, target) as copy:
        copy.replace(target)
    return target


def drop_old(database: Path, folder: Path, keep: int) -> list[Path]:
    """Delete all but the newest of the backups that `back_up` has named in the folder, and give those deleted."""
    backups, present = (
        folder.glob(f"{glob.escape(database.stem)}-{_STAMP_PATTERN}.db"),
        f"{database.stem}-{_stamp()}.db",
    )
    # Those named in the future were made before the clock was set back, so they are older than the rest.
    old = sorted(backups, key=lambda path: (path.name <= present, path.name))[:-keep]
    for path in old:
        path.unlink()
    return old


def put_back(database: Path, backup: Path) -> Restored:
    """Make a backup the store. Whatever was there is kept beside it. Raises InputError, and then changes nothing."""
    real = database.resolve()
    if not backup.is_file():
        raise InputError(f"{backup}: there is no such file; name one that `nextcheck backup` made")
    if backup.resolve() == real:
        raise InputError(f"{backup}: this is the database itself; name a backup of it")
    try:
        with exclusive(real), _copy_of(backup, real) as copy:
            with reading(copy) as db:
                (contact_at,) = db.execute("SELECT max(last_contact_at) FROM gateway_status").fetchone()
            previous = _move_aside(real)
            copy.replace(real)
    except InUseError:
        raise InputError(f"{database}: a server is using it; stop the server, restore, and start it again") from None
    return Restored(previous, contact_at)


@contextmanager
def _copy_of(source: Path, target: Path) -> Iterator[Path]:
    """A checked copy beside the target, for the block to rename."""
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=f".{target.name}.") as folder:
            copy = Path(folder) / "copy.db"
            _copy(source, copy)
            yield copy
        _flush_folder(target.parent)
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror}); check its folder and the disk") from None
    except sqlite3.OperationalError as error:
        raise InputError(f"{source}: cannot be copied to {target} ({error}); check permissions and room") from None


def _copy(source: Path, copy: Path) -> None:
    with closing(sqlite3.connect(copy, isolation_level=None)) as new:
        try:
            with reading(source) as db:
                if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                    raise InputError(f"{source}: this is not a nextcheck database; check the path")
                db.backup(new)
            new.execute("PRAGMA journal_mode = DELETE")
            verdict = _first_damage(new)
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError as error:
            verdict = str(error)
    if verdict != "ok":
        raise InputError(f"{source}: is damaged ({verdict.splitlines()[-1]}); use an older backup")
    copy.chmod(source.stat().st_mode & 0o666 | 0o600)


def _first_damage(db: sqlite3.Connection) -> str:
    """SQLite 3.40 wrongly finds NULLs in a table whose key is not its first columns, so that claim is tested."""
    for verdict in dict.fromkeys(text for (text,) in db.execute("PRAGMA quick_check(1000000000)")):
        null = re.fullmatch(r"NULL value in (\w+)\.(\w+)", verdict)
        if not null or db.execute(f'SELECT 1 FROM "{null[1]}" WHERE typeof("{null[2]}") = \'null\'').fetchone():
            return verdict
    return "ok"


def _move_aside(database: Path) -> Path | None:
    """Its log goes with it: left behind, that would be played into the restored file."""
    aside, count = Path(f"{database}.replaced-{_stamp()}"), 1
    while aside.exists():
        count += 1
        aside = Path(f"{database}.replaced-{_stamp()}.{count}")
    for ending in (*_COMPANIONS, ""):
        if (path := Path(f"{database}{ending}")).exists():
            path.rename(f"{aside}{ending}")
    return aside if aside.exists() else None


def _has_log(database: Path) -> bool:
    return any(Path(f"{database}{ending}").exists() for ending in _COMPANIONS)


def _flush_folder(folder: Path) -> None:
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def _stamp() -> str:
    return to_datetime(now_us()).strftime(_STAMP)
