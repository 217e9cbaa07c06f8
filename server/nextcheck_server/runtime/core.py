"""The server without its threads and sockets: messages in, acknowledgements and alerts out."""

import math
import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Protocol, TypeVar

from nextcheck.collecting import without_collection
from nextcheck.times import now_us
from nextcheck_server.alerts.manager import AlertManager
from nextcheck_server.assess import registry
from nextcheck_server.assess.assessment import Assessment
from nextcheck_server.assess.engine import Engine
from nextcheck_server.assess.prognosis import Prognosis
from nextcheck_server.ingest.inbox import Inbox
from nextcheck_server.ingest.intake import Incoming, Intake
from nextcheck_server.ingest.refusals import STRAYS
from nextcheck_server.plant.elements import Element
from nextcheck_server.plant.settings import Plant
from nextcheck_server.runtime.renaming import apply_renamings, has_renamings
from nextcheck_server.store.database import APPLICATION_ID, transaction
from nextcheck_server.store.reports import StoredReport

Result = TypeVar("Result")

_TURN_S = 0.1


class Publish(Protocol):
    def __call__(self, topic: str, payload: bytes | str, *, retain: bool = False) -> bool: ...


def _nowhere(topic: str, payload: bytes | str, *, retain: bool = False) -> bool:
    return False


class Core:
    """Owns the writing connection, and serves one thread at a time.

    All that it holds in memory follows from the store, so a restart, new settings and a failed commit have one cure:
    `load`.
    """

    engine: Engine

    def __init__(
        self, db: sqlite3.Connection, plant: Plant, publish: Publish = _nowhere, clock: Callable[[], int] = now_us
    ) -> None:
        self.db, self.clock, self._publish = db, clock, publish
        #: Long work calls it between transactions, so that readings and alarms get their turn. False means: give up.
        self.give_way: Callable[[], bool] = lambda: True
        #: The same, for work that lets nothing but readings and their limits come between.
        self.take_readings: Callable[[], object] = lambda: None
        self.load(plant)

    def load(self, plant: Plant, inbox: Inbox | None = None) -> None:
        """Build everything afresh from the store, under these settings. An inbox that agrees with it can be kept."""
        if hasattr(self, "engine"):
            self.engine.parallel.close()
        with without_collection(), transaction(self.db):
            apply_renamings(self.db, plant, self.clock())
            inbox = inbox or Inbox(self.db)
            engine = Engine(self.db, plant, inbox, self.clock(), self._assessed, self._set_aside)
            new_name = plant.renamed.channel if plant.renamed.channels or plant.renamed.gateways else None
            intake = Intake(self.db, inbox, engine, self._reported, plant.server.max_channels, new_name, engine)
            alerts = AlertManager(self.db, plant, intake.gateways, engine.now_us)
        self.plant, self.inbox, self.engine, self.intake, self.alerts = plant, inbox, engine, intake, alerts

    def change_settings(self, plant: Plant) -> None:
        """`load`, with the slow part done in turns, so that a large plant's limits stay watched meanwhile."""
        steps = registry.storing(self.db, plant, self.clock(), self.inbox)
        # New names must come first, and in one step with the rest.
        more = not has_renamings(self.db, plant)
        while more:
            deadline_s = time.monotonic() + _TURN_S
            with self.writing():
                more = any(time.monotonic() > deadline_s for _ in steps)
            self.take_readings()
        # Reading the inbox again would take a large plant seconds. Only new names change it.
        self.load(plant, None if has_renamings(self.db, plant) else self.inbox)

    def _assessed(self, element: Element, assessment: Assessment) -> None:
        self.alerts.element_assessed(element, assessment, self.engine.now_us)

    def _set_aside(self, channel: str, readings: list[tuple[int, float]]) -> None:
        self.intake.refusals.single_readings(channel, readings, STRAYS, self.engine.now_us)

    def _reported(self, report: StoredReport) -> None:
        self.alerts.gateway_reported(report, self.engine.now_us)

    @contextmanager
    def writing(self) -> Iterator[int]:
        """A transaction, with the time at which it began. Alerts go out once it has committed."""
        with transaction(self.db):
            self.engine.now_us = self.clock()
            yield self.engine.now_us
        self.announce()

    def check_writable(self) -> None:
        """Raises sqlite3.Error unless a commit succeeds."""
        with self.writing():
            self.db.execute(f"PRAGMA application_id = {APPLICATION_ID}")

    def announce(self, everything: bool = False) -> None:
        self.alerts.announce(lambda topic, payload: self._publish(topic, payload, retain=True), everything)

    def receive(self, messages: Iterable[Incoming]) -> None:
        """Store messages in one commit, and only then acknowledge them."""
        with self.writing() as began_us:
            acknowledgements = self.intake.take(messages, began_us, time.monotonic())
            self.engine.check_limits()
        for topic, payload in acknowledgements:
            self._publish(topic, payload)

    def assess(self, deadline_s: float = math.inf, *, stale_too: bool = True) -> None:
        """Work until the deadline, or until nothing waits. Long replays are shared out among the cores."""
        queues = self.engine.queues
        while True:
            with self._with_workers():
                turn_ends_s = time.monotonic() + _TURN_S if queues.delegated else math.inf
                self.engine.work(min(deadline_s, turn_ends_s), stale_too=stale_too)
            if queues.first(stale_too=stale_too) is None:
                if not queues.delegated:
                    return
                self.engine.parallel.help_or_wait(_TURN_S / 5)
            if time.monotonic() > deadline_s:
                return

    def catch_up_all(self, element_ids: Iterable[str]) -> None:
        """Bring elements up to date, giving way to other work. Workers take some, and the rest go in this order."""
        waiting = deque(element_ids)
        while waiting:
            with self._with_workers():
                if is_delegated := self.engine.is_delegated(waiting[0]):
                    waiting.rotate(-1)
                elif self.engine.advance(waiting[0], time.monotonic() + _TURN_S)[0]:
                    waiting.popleft()
            if is_delegated and all(map(self.engine.is_delegated, waiting)):
                self.engine.parallel.help_or_wait(_TURN_S / 5)
            if not self.give_way():
                return

    @contextmanager
    def _with_workers(self) -> Iterator[None]:
        """A transaction that begins by writing what the workers have done. They get their next jobs after it."""
        with self.writing() as now_us:
            self.engine.parallel.exchange(now_us)
            yield
        self.engine.parallel.send(now_us)

    def catch_up(self, element_id: str) -> Prognosis | None:
        """Bring an element up to date, giving way to other work. Its prognosis, unless its model has failed."""
        while True:
            with self.writing():
                finished, prognosis = self.engine.advance(element_id, time.monotonic() + _TURN_S)
            if finished or not self.give_way():
                return prognosis

    def aside(self, function: Callable[[], Result]) -> Result:
        """Run something slow that does not touch the store on another thread, and give way until it is done."""
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(function)
            while not wait([future], _TURN_S / 5).done and self.give_way():
                pass
            return future.result()

    def file(self, gateways: Iterable[str], deadline_s: float = math.inf) -> None:
        """Move waiting readings into chunks and roll-ups."""
        with self.writing():
            for gateway in gateways:
                self.inbox.file(gateway, deadline_s)
                if time.monotonic() > deadline_s:
                    break

    def tick(self) -> None:
        """Notice what time alone has changed."""
        with self.writing() as began_us:
            acknowledgements = self.intake.tick(began_us)
            self.engine.tick()
            self.alerts.tick(began_us)
        for topic, payload in acknowledgements:
            self._publish(topic, payload)

    def settle(self) -> None:
        """Finish all waiting work."""
        self.file(self.inbox.ripe(math.inf))
        self.assess()
        # What the clock changes for one element can change its kind's count of survivors.
        for _ in range(2):
            self.tick()
            self.assess()
