"""The agent: sources → outbox → MQTT, until it is stopped or has delivered its files."""

import contextlib
import logging
import sqlite3
import time
from collections.abc import Callable, Mapping
from queue import Empty, SimpleQueue
from typing import Any

from nextcheck.errors import InputError
from nextcheck.locking import exclusive
from nextcheck_agent.batches import Packed, pack_buffers
from nextcheck_agent.outbox.format import is_corruption
from nextcheck_agent.outbox.recovery import open_outbox
from nextcheck_agent.outbox.writer import Writer
from nextcheck_agent.sampling import Sampling
from nextcheck_agent.session import Session
from nextcheck_agent.settings import AgentSettings
from nextcheck_agent.sources import Source, source_class

log = logging.getLogger(__name__)

#: A process that was just killed may take a moment to let go of the outbox.
_LOCK_WAIT_S = 1


def build_sources(settings: AgentSettings) -> dict[str, Source[Any]]:
    return {name: source_class(one.type)(one) for name, one in settings.named_sources().items()}


class Agent:
    """`on_alive` is called about once a second for as long as the main loop turns."""

    def __init__(
        self,
        settings: AgentSettings,
        *,
        until_delivered: bool = False,
        sources: Mapping[str, Source[Any]] | None = None,
        on_alive: Callable[[], None] = lambda: None,
    ) -> None:
        #: Whether the run ended because all that there was to send has been acknowledged.
        self.delivered = False
        self._settings, self._until_delivered, self._on_alive = settings, until_delivered, on_alive
        self._sources = sources
        # Unlike an Event, this queue may be used from a signal handler.
        self._wakes: SimpleQueue[None] = SimpleQueue()
        self._stopping = False
        #: What was sampled but not committed when an outbox turned out to be corrupt.
        self._rescued: list[Packed] = []

    def stop(self) -> None:
        """Ask `run` to return. Any thread or signal handler may call it."""
        self._stopping = True
        self._wake()

    def run(self) -> None:
        """Raises InputError for an outbox that cannot be used, and with `until_delivered` for a file that cannot."""
        path = self._settings.outbox
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
        with exclusive(path, _LOCK_WAIT_S):
            damage = None
            while True:
                with contextlib.closing(open_outbox(path, self._settings.outbox_limit, damage)) as outbox:
                    try:
                        return self._run_on(Writer(outbox))
                    except sqlite3.Error as error:
                        if not is_corruption(error):
                            raise InputError(f"{path}: cannot be read ({error}); check its disk") from None
                        damage = str(error)
                # A disk that spoils every new file must not be made to do so at full speed.
                time.sleep(0.5)

    def _run_on(self, writer: Writer) -> None:
        sources = self._sources or build_sources(self._settings)
        sampling = Sampling(self._settings, sources, writer.outbox.state(), not self._until_delivered, self._wake)
        rescued, self._rescued = self._rescued, []
        writer.commit(rescued, {}, 0)
        session = Session(self._settings, writer, sampling, self._wake)
        sampling.start()
        try:
            try:
                self._loop(session, sampling, writer)
            except InputError:
                sampling.stop()
                session.close()
                raise
            sampling.stop()
            session.close()
        except sqlite3.Error:
            sampling.stop()
            session.abandon()
            self._rescued = [*writer.unsaved, *pack_buffers([feed.take() for feed in sampling.waiting(False)])]
            raise

    def _loop(self, session: Session, sampling: Sampling, writer: Writer) -> None:
        alive_at = 0.0
        while not self._stopping:
            if self._until_delivered and sampling.has_read_all():
                sampling.stop()
            wait_s = session.turn()
            if not writer.is_behind:
                sampling.note_committed()
            if sampling.has_stopped and session.has_delivered_all:
                self.delivered = True
                return
            if time.monotonic() - alive_at >= 1:
                alive_at = time.monotonic()
                self._on_alive()
            with contextlib.suppress(Empty):
                self._wakes.get(timeout=wait_s)
                for _ in range(self._wakes.qsize()):
                    self._wakes.get_nowait()

    def _wake(self) -> None:
        self._wakes.put(None)
