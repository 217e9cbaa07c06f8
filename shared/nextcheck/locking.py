"""Keeping a file to one process. The kernel holds the lock, so a killed process leaves none behind."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nextcheck.errors import InputError


class InUseError(InputError):
    """Another process holds the lock."""


@contextmanager
def exclusive(path: Path, wait_s: float = 0) -> Iterator[None]:
    """Hold PATH.lock. Raises InUseError when another process keeps it for longer than `wait_s`."""
    real = path.resolve()
    try:
        file = real.with_name(real.name + ".lock").open("ab")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); check that its folder is writable") from None
    with file:
        deadline = time.monotonic() + wait_s
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise InUseError(f"{path}: another nextcheck process is using it; stop that one first") from None
                time.sleep(0.05)
        yield
