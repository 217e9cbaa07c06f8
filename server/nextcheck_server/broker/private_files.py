"""Writing files that hold secrets."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

from nextcheck.errors import InputError


def write_private(folder: Path, files: Mapping[str, str]) -> None:
    """Write text files that only their owner can read. Each appears whole or not at all. Raises InputError."""
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        for name, text in files.items():
            handle, draft = tempfile.mkstemp(dir=folder, prefix=".")
            with os.fdopen(handle, "w", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(handle)
            Path(draft).replace(folder / name)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}); check its path and permissions") from None
