"""Sending the queued messages. Each route has a thread to itself, so that a slow one holds nothing else up."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from nextcheck_server.alerts import digest, notices, post
from nextcheck_server.alerts.notices import Notice
from nextcheck_server.alerts.post import Parcel
from nextcheck_server.alerts.sending import send
from nextcheck_server.alerts.settings import Route
from nextcheck_server.alerts.troubles import subject
from nextcheck_server.core import Core
from nextcheck_server.server import Server
from nextcheck_server.worker import UnavailableError

log = logging.getLogger(__name__)

_ROUND_S = 1
_ATTEMPTS_BEFORE_ALERT = 3
#: How long a stopping server waits for messages that are on their way. Any that it leaves are sent again.
_PARTING_S = 5
_OUTAGE_RETRY_S = 60


@contextmanager
def delivering(server: Server) -> Iterator[None]:
    couriers = _Couriers(server)
    server.timers.every(_ROUND_S, couriers.make_round)
    try:
        yield
    finally:
        couriers.stop()


def collect(core: Core, busy: frozenset[str] = frozenset()) -> list[tuple[Route, list[Parcel]]]:
    """What each route that is not busy should be sent now."""
    plant, routes = core.plant, core.plant.alerts.routes
    with core.writing() as now_us:
        digest.queue_when_due(core.db, plant, now_us)
        waiting = core.db.execute("SELECT DISTINCT route FROM notices INDEXED BY notices_waiting WHERE sent_us IS NULL")
        for name in {name for (name,) in waiting} - {route.name for route in routes}:
            core.db.execute("DELETE FROM notices WHERE route = ? AND sent_us IS NULL", (name,))
            core.alerts.board.close(subject("server", notices.route_key(name)), now_us, "The route has been removed.")
        rounds = [(one, post.next_parcels(core.db, plant, one.name, now_us)) for one in routes if one.name not in busy]
    return [(route, parcels) for route, parcels in rounds if parcels]


def note_outcome(core: Core, route: str, parcel: Parcel, problem: str | None) -> None:
    """A route that keeps failing is itself an alert, which the other routes carry."""
    with core.writing() as now_us:
        attempts = post.note_outcome(core.db, parcel, problem, now_us)
        if problem is None:
            core.alerts.board.close(subject("server", notices.route_key(route)), now_us, "Its messages go again.")
        elif attempts >= _ATTEMPTS_BEFORE_ALERT:
            message = f"messages for {route} are waiting, as {problem}; check the route with `nextcheck alerts test`"
            core.alerts.server_condition(notices.route_key(route), message, now_us)
        elif attempts == 1:
            log.warning("a message for %s did not go, as %s; trying again", route, problem)


class _Couriers:
    def __init__(self, server: Server) -> None:
        self._server, self._stopping = server, threading.Event()
        self._threads: dict[str, threading.Thread] = {}
        #: While the store cannot be written: when each route is next to be told so.
        self._outage_s: dict[str, float] = {}

    def make_round(self) -> None:
        server = self._server
        if self._stopping.is_set():
            return
        busy = frozenset(name for name, thread in self._threads.items() if thread.is_alive())
        if problem := server.worker.problem:
            self._tell_of_outage(problem, busy)
            return
        self._outage_s.clear()
        for route, parcels in server.worker.call(partial(self._prepare, busy=busy)):
            self._start(route, partial(self._carry, route, parcels))

    def stop(self) -> None:
        self._stopping.set()
        deadline_s = time.monotonic() + _PARTING_S
        for thread in list(self._threads.values()):
            thread.join(max(deadline_s - time.monotonic(), 0))

    def _prepare(self, core: Core, busy: frozenset[str]) -> list[tuple[Route, list[Parcel]]]:
        with core.writing() as now_us:
            core.alerts.broker_condition(self._server.link.problem, now_us)
        return collect(core, busy)

    def _start(self, route: Route, job: Callable[[], None]) -> None:
        thread = threading.Thread(target=job, name="courier", daemon=True)
        thread.start()
        self._threads[route.name] = thread

    def _carry(self, route: Route, parcels: list[Parcel]) -> None:
        with suppress(UnavailableError):
            for parcel in parcels:
                problem = send(route, parcel.notice)
                self._server.worker.call(partial(note_outcome, route=route.name, parcel=parcel, problem=problem))
                if problem or self._stopping.is_set():
                    return

    def _tell_of_outage(self, problem: str, busy: frozenset[str]) -> None:
        """No alert can be stored now, and nothing is being watched, so people are told directly."""
        plant, now_s = self._server.plant, time.monotonic()
        body = f"What: {problem}.\nBy when: now, as nothing is watched.\nWhat to do: Check the server's disk and log."
        notice = Notice("raised", "critical", notices.titled(plant, "The server cannot store anything"), body)

        def tell(route: Route) -> None:
            failed = send(route, notice)
            self._outage_s[route.name] = time.monotonic() + _OUTAGE_RETRY_S if failed else float("inf")

        for route in plant.alerts.routes:
            due_s = self._outage_s.setdefault(route.name, now_s + plant.alerts.delay.total_seconds())
            if "alerts" in route.send and route.takes("critical", ()) and route.name not in busy and now_s >= due_s:
                self._start(route, partial(tell, route))
