"""Remembering that the text of a settings file has passed every check.

The text's digest is kept in DATABASE.checked. Any edit changes the digest, so an edited file is checked again.
"""

import hashlib
import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

#: The tables that grow with the plant.
LISTS = frozenset(["elements", "assets"])
_LIST = rf"\[?[ \t]*(?:{'|'.join(sorted(LISTS))})\b"
#: Any other table: its header, and the lines up to the next one.
_OTHER_TABLE = re.compile(rf"\n[ \t]*\[(?!{_LIST}).*(?:\n(?![ \t]*\[{_LIST}).*)*")


def general_tables(text: str) -> dict[str, Any] | None:
    """The tables other than `LISTS`, found without parsing those. None if that fails.

    A line inside a long string can pass for a header. So a digest is noted only after the result has been compared
    with that of parsing the whole text.
    """
    try:
        tables = tomllib.loads("".join(_OTHER_TABLE.findall(f"\n[_top]\n{text}")))
    except (tomllib.TOMLDecodeError, RecursionError):
        return None
    tables |= tables.pop("_top")
    return {key: table for key, table in tables.items() if key not in LISTS}


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def noted_digest(database: Path) -> str | None:
    try:
        return _note(database).read_text()
    except (OSError, ValueError):
        return None


def note_digest(database: Path, text_digest: str | None) -> None:
    """It only saves time, so nothing is said where there is no database yet, or no right to write beside it."""
    if text_digest is None or text_digest == noted_digest(database):
        return
    with suppress(OSError):
        mode, note = database.stat().st_mode & 0o666, _note(database)
        # It may belong to another user.
        note.unlink(missing_ok=True)
        with os.fdopen(os.open(note, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "w") as file:
            file.write(text_digest)


def _note(database: Path) -> Path:
    return Path(f"{database.resolve()}.checked")
