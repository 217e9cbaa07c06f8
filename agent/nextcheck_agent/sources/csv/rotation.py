"""Knowing a log file again by its content, and finding where rotation has put it."""

import gzip
import os
import re
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, cast

_FINGERPRINT_BYTES = 2048
_MOST_FILES_TRIED = 50

#: Where a file stands in a log's history: by when it was last written, and then log.2 before log.1.
Age = tuple[int, int]


def fingerprint(file: BinaryIO, offset: int) -> int | None:
    """A checksum of how a file begins and of what comes before an offset. None when it is shorter than that."""
    size = min(offset, _FINGERPRINT_BYTES)
    parts = []
    for start in (0, offset - size):
        file.seek(start)
        parts.append(file.read(size))
    return zlib.crc32(b"".join(parts)) if len(parts[1]) == size else None


def age_of(path: Path) -> Age:
    number = re.search(r"\.(\d{1,3})(\.[A-Za-z]+)*$", path.name)
    return path.stat().st_mtime_ns, -int(number[1]) if number else 0


def find_moved(path: Path, offset: int, checksum: int) -> Path | None:
    """The file beside `path` that holds what has been read, whatever its name is now."""
    others = sorted(_others(path), key=lambda other: (other[1].name.startswith(path.stem), other[0]), reverse=True)
    for _, other in others[:_MOST_FILES_TRIED]:
        if other.suffix != ".gz" or other.name.startswith(path.stem):
            with suppress(OSError, EOFError, zlib.error), _open(other) as file:
                if fingerprint(file, offset) == checksum:
                    return other
    return None


def rotated_after(path: Path, age: Age) -> list[Path]:
    """The log's rotated files that were written later, oldest first.

    Only the names that rotation gives count: pump_2.csv beside pump.csv is another machine's log.
    """
    stem, suffix, date = re.escape(path.stem), re.escape(path.suffix), r"[-_.]\d{4}-?\d\d-?\d\d[-_.T\d]*"
    rotated = re.compile(rf"{stem}({suffix}(\.\d+|{date})|(\.\d+|{date}){suffix})(\.gz)?")
    return [other for its_age, other in sorted(_others(path)) if its_age > age and rotated.fullmatch(other.name)]


@contextmanager
def open_rotated(path: Path) -> Iterator[BinaryIO]:
    """A rotated file, unpacked if it was compressed."""
    with _open(path) as file:
        if path.suffix != ".gz":
            yield file
            return
        # The reader steps back a little after each block, and gzip would start from the top each time.
        with tempfile.TemporaryFile() as unpacked:
            shutil.copyfileobj(file, unpacked)
            yield unpacked


def _open(path: Path) -> BinaryIO:
    return cast(BinaryIO, gzip.open(path)) if path.suffix == ".gz" else path.open("rb", buffering=0)


def _others(path: Path) -> Iterator[tuple[Age, Path]]:
    with suppress(OSError), os.scandir(path.parent) as entries:
        for entry in entries:
            # Closing any descriptor of a database would drop this process's SQLite locks on it.
            is_database = Path(f"{entry.path}-wal").exists() or entry.name.endswith(("-wal", "-shm", ".lock"))
            with suppress(OSError):
                if entry.name != path.name and entry.is_file() and not is_database:
                    yield age_of(Path(entry.path)), Path(entry.path)
