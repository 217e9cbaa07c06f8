"""The running server: the broker, the link to it, the writing thread, the timers and the web page."""

import hashlib
import logging
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from nextcheck.errors import InputError
from nextcheck.locking import exclusive
from nextcheck.mqtt import BrokerAccess, Link
from nextcheck_server import availability
from nextcheck_server.alerts.delivery import delivering
from nextcheck_server.broker.running import running_broker
from nextcheck_server.control import taking_requests
from nextcheck_server.core import Core
from nextcheck_server.plant.settings import Plant
from nextcheck_server.server import Server
from nextcheck_server.setup.reloading import reload_settings
from nextcheck_server.store.database import open_for_writing
from nextcheck_server.timers import Timers
from nextcheck_server.upkeep.jobs import keeping_up
from nextcheck_server.web.serving import serving_web
from nextcheck_server.worker import Worker

log = logging.getLogger(__name__)

_TICK_S = 2
_AVAILABILITY_S = 3600
#: A command may be holding the store for a moment.
_LOCK_WAIT_S = 3


@contextmanager
def running(plant: Plant) -> Iterator[Server]:
    """Serve for the length of a `with` block. Raises InputError when the store or a port cannot be had."""
    database = plant.server.database
    with ExitStack() as stack:
        stack.enter_context(exclusive(database, _LOCK_WAIT_S))
        db = stack.enter_context(closing(open_for_writing(database)))
        worker = Worker()
        link = _link(plant, stack.enter_context(running_broker(plant)), worker)
        server = Server(Core(db, plant, link.publish), worker, link, stack.enter_context(Timers()))
        link.start()
        stack.callback(link.stop)
        thread = threading.Thread(target=worker.run, args=(server.core,), name="worker")
        thread.start()
        stack.callback(thread.join)
        stack.callback(worker.stop)
        stack.enter_context(taking_requests(database, worker))
        server.timers.every(_TICK_S, lambda: worker.call(Core.tick))
        server.timers.every(_AVAILABILITY_S, lambda: worker.call(_refresh_availability))
        for attachment in (delivering, serving_web, keeping_up):
            stack.enter_context(attachment(server))
        log.info("watching %d elements; the database is %s", len(plant.elements), database)
        yield server


def serve(plant: Plant) -> None:
    """Serve until SIGINT or SIGTERM. SIGHUP reloads the settings."""
    with (
        signalled(signal.SIGINT, signal.SIGTERM) as stopped,
        signalled(signal.SIGHUP) as hung_up,
        running(plant) as server,
    ):
        while not stopped.wait(1):
            server.timers.follow_clock()
            if hung_up.is_set():
                hung_up.clear()
                try:
                    server.worker.call(reload_settings)
                except InputError as error:
                    log.error("the settings stay as they were: %s", error)


@contextmanager
def signalled(*numbers: signal.Signals) -> Iterator[threading.Event]:
    """An event that any of the signals sets."""
    event = threading.Event()
    before = {number: signal.signal(number, lambda *_: event.set()) for number in numbers}
    try:
        yield event
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _refresh_availability(core: Core) -> None:
    with core.writing():
        availability.refresh(core)


def _link(plant: Plant, access: BrokerAccess, worker: Worker) -> Link:
    # The id is the same at every start, and differs between servers, which would otherwise knock each other off.
    place = hashlib.sha256(f"{socket.gethostname()}:{plant.server.database.resolve()}".encode()).hexdigest()[:12]

    def announce_again() -> None:
        worker.submit(lambda core: core.announce(everything=True))

    return Link(access, f"nextcheck-{place}", topics=plant.topics, on_message=worker.receive, on_ready=announce_again)
