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


def describe_bytes(size_bytes: float) -> str:
    """As a person would say it: "340 kB", "1.2 GB"."""
    units = {"kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12}
    unit = next((name for name, size in units.items() if size_bytes < 999.5 * size), "TB")
    count = size_bytes / units[unit]
    return f"{count:.1f} {unit}" if count < 9.95 else f"{count:,.0f} {unit}"


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0
