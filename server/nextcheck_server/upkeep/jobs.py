from collections.abc import Iterator
from contextlib import contextmanager

from nextcheck_server.server import Server


@contextmanager
def keeping_up(server: Server) -> Iterator[None]:
    yield
