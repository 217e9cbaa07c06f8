"""Room for what is too large to hold in memory."""

import io
import shutil
import tempfile
from contextlib import suppress
from typing import BinaryIO, NamedTuple

from nextcheck.errors import InputError

_MOST_BYTES_IN_MEMORY = 4 << 20


class Extent(NamedTuple):
    offset: int
    size: int


class Scratch:
    """Bytes that are kept in memory while they are few, and then in a temporary file that goes with this object.

    Where no folder for temporary files can be written, they stay in memory.
    """

    def __init__(self) -> None:
        self._file: BinaryIO = io.BytesIO()

    def __del__(self) -> None:
        with suppress(OSError):
            self._file.close()

    def write(self, data: bytes) -> Extent:
        """Raises InputError where the disk is full."""
        try:
            extent = Extent(self._file.seek(0, 2), self._file.write(data))
            if extent.offset <= _MOST_BYTES_IN_MEMORY < sum(extent):
                self._move_to_disk()
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"a large table needs a temporary file, which cannot be written ({error.strerror}); "
                "set the environment variable TMPDIR to a folder with free space"
            ) from None
        return extent

    def read(self, extent: Extent) -> bytes:
        self._file.seek(extent.offset)
        return self._file.read(extent.size)

    def _move_to_disk(self) -> None:
        try:
            held, self._file = self._file, tempfile.TemporaryFile()  # noqa: SIM115
        except OSError:
            return
        held.seek(0)
        shutil.copyfileobj(held, self._file)
