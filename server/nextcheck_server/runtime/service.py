"""Starting and stopping the broker, the link to it, the writing thread and the timers."""

import hashlib
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from nextcheck.locking import exclusive
from nextcheck.mqtt import QUIET_S, BrokerAccess, Link
from nextcheck_server.broker.running import running_broker
from nextcheck_server.plant.checked import note_digest
from nextcheck_server.plant.on_demand import whole
from nextcheck_server.plant.settings import Plant
from nextcheck_server.runtime.command_socket import taking_requests
from nextcheck_server.runtime.core import Core
from nextcheck_server.runtime.running_server import RunningServer
from nextcheck_server.runtime.timers import Timers
from nextcheck_server.runtime.writer_thread import Worker
from nextcheck_server.store.database import open_for_writing

_TICK_S = 2
#: A cluster can lose a retained message when a node dies, without a word to a client on another node.
_ANNOUNCE_AGAIN_S = 300
#: A command may be holding the store for a moment.
_LOCK_WAIT_S = 3


@contextmanager
def started(plant: Plant) -> Iterator[RunningServer]:
    """Take in readings for the length of a `with` block. Raises InputError when the store or a port cannot be had."""
    plant, database = whole(plant), plant.server.database
    with ExitStack() as stack:
        stack.enter_context(exclusive(database, _LOCK_WAIT_S))
        db = stack.enter_context(closing(open_for_writing(database)))
        note_digest(database, plant.digest)
        worker = Worker()
        link = _link(plant, stack.enter_context(running_broker(plant)), worker)
        server = RunningServer(Core(db, plant, link.publish), worker, link, stack.enter_context(Timers()))
        link.start()
        stack.callback(link.stop)
        thread = threading.Thread(target=worker.run, args=(server.core,), name="worker")
        thread.start()
        stack.callback(thread.join)
        stack.callback(worker.stop)
        stack.enter_context(taking_requests(database, worker))
        server.timers.every(_TICK_S, lambda: worker.call(Core.tick))
        if len(plant.broker.urls) > 1:
            server.timers.every(_ANNOUNCE_AGAIN_S, lambda: _announce_again(worker))
        yield server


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


def _link(plant: Plant, access: BrokerAccess, worker: Worker) -> Link:
    # The id is the same at every start, and differs between servers, which would otherwise knock each other off.
    place = hashlib.sha256(f"{socket.gethostname()}:{plant.server.database.resolve()}".encode()).hexdigest()[:12]
    return Link(
        access,
        f"nextcheck-{place}",
        topics=plant.topics,
        on_message=worker.receive,
        on_ready=lambda: _announce_again(worker),
        quiet_s=QUIET_S,
    )


def _announce_again(worker: Worker) -> None:
    worker.submit(lambda core: core.announce(everything=True))
