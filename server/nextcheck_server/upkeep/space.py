"""How much room the store takes, and how much is left."""

import shutil
from pathlib import Path
from typing import NamedTuple


class Space(NamedTuple):
    database_bytes: int
    wal_bytes: int
    free_bytes: int

    @classmethod
    def of(cls, database: Path) -> "Space":
        real = database.resolve()
        return cls(_size(real), _size(Path(f"{real}-wal")), shutil.disk_usage(real.parent).free)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0
