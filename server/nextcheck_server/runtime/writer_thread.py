"""The one thread that writes: it takes turns between messages, requests, assessments and filing."""

import logging
import math
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from nextcheck.errors import InputError
from nextcheck_server.ingest.intake import Incoming
from nextcheck_server.runtime.core import Core

log = logging.getLogger(__name__)

Result = TypeVar("Result")

#: Messages beyond this are dropped unacknowledged, and so are sent again.
_MOST_QUEUED_BYTES = 32 * 2**20
_QUEUED_OVERHEAD_BYTES = 300
_MOST_BYTES_IN_COMMIT = 2 * 2**20
#: The longest turn of each kind of work, which bounds the wait of an acknowledgement or an alarm.
_TURN_S = 0.1
#: A trickle of messages is gathered for this long, so that it shares commits.
_GATHER_S = 0.02
_FEW_MESSAGES = 16
#: Refreshing stale figures takes this share of the time. It may save up what it has not used in the last minute.
_REFRESH_SHARE, _SAVED_FOR_S = 1 / 7, 60
#: While messages come closer together than this, it gets one short turn in that time.
_QUIET_S = 0.25
#: Filing waits up to this much longer while wearing elements are in their queue.
_FILING_DELAY_S = 30
_RETRY_S = 2


class UnavailableError(InputError):
    """The server cannot write just now."""


class Worker:
    def __init__(self) -> None:
        #: Why nothing can be stored, while that is so.
        self.problem: str | None = None
        #: The monotonic time of the last turn, for a watchdog.
        self.alive_s = time.monotonic()
        self.dropped = 0
        self._messages: deque[Incoming] = deque()
        # Each count has one writer, so no lock is needed.
        self._bytes_in = self._bytes_out = 0
        self._calls: deque[tuple[Callable[[Core], Any], Future[Any]]] = deque()
        self._wake, self._stopping = threading.Event(), threading.Event()
        self._received_s = self._refreshed_s = 0.0
        #: The time until which refreshing has had its share.
        self._spent_s = -math.inf

    @property
    def queued(self) -> int:
        return len(self._messages)

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        """Queue a message. For the network thread alone."""
        if self._bytes_in - self._bytes_out > _MOST_QUEUED_BYTES:
            self.dropped += 1
            return
        self._bytes_in += len(payload) + _QUEUED_OVERHEAD_BYTES
        self._messages.append(Incoming(topic, payload, retained))
        if not self._wake.is_set():
            self._wake.set()

    def submit(self, function: Callable[[Core], Result]) -> Future[Result]:
        """Have a function run on the writing thread. It must raise any InputError before it changes anything."""
        future: Future[Result] = Future()
        self._calls.append((function, future))
        self._wake.set()
        if self._stopping.is_set():
            self._refuse_calls("the server is stopping; try again when it is back")
        return future

    def call(self, function: Callable[[Core], Result]) -> Result:
        """Like `submit`, and wait for the result."""
        return self.submit(function).result()

    def stop(self) -> None:
        self._stopping.set()
        self._wake.set()

    def run(self, core: Core) -> None:
        """Work until stopped. After any failure the memory is rebuilt from the store, as at a restart."""
        core.give_way, core.take_readings = lambda: self._give_way(core), lambda: self._receive(core)
        while not self._stopping.is_set():
            self.alive_s = time.monotonic()
            try:
                if self.problem:
                    core.load(core.plant)
                    core.check_writable()
                    log.info("the database can be written again")
                    self.problem = None
                self._take_turn(core)
            except Exception as error:
                self._note_failure(core, error)
        self._refuse_calls("the server is stopping; try again when it is back")
        if not self.problem:
            core.file(core.inbox.ripe(math.inf))
            core.assess(time.monotonic() + 2)
            core.tick()
        core.engine.parallel.close()

    def _give_way(self, core: Core) -> bool:
        """One turn in the middle of a long request."""
        self.alive_s = time.monotonic()
        if not self._stopping.is_set():
            self._take_turn(core, may_rest=False)
        return not self._stopping.is_set()

    def _note_failure(self, core: Core, error: Exception) -> None:
        problem = f"{core.plant.server.database} cannot be written ({error}); agents keep their readings meanwhile"
        if problem != self.problem:
            log.error("%s", problem, exc_info=not isinstance(error, sqlite3.OperationalError))
        self.problem = problem
        self._refuse_calls(problem)
        self._stopping.wait(_RETRY_S)

    def _refuse_calls(self, problem: str) -> None:
        while True:
            try:
                self._calls.popleft()[1].set_exception(UnavailableError(problem))
            except IndexError:
                return

    def _take_turn(self, core: Core, may_rest: bool = True) -> None:
        self._wake.clear()
        began_s = time.monotonic()
        taken = self._receive(core)
        while self._calls and time.monotonic() < began_s + 2 * _TURN_S:
            self._run_call(core, *self._calls.popleft())
        queues, now_s = core.engine.queues, time.monotonic()
        if queues.waiting:
            core.assess(now_s + _TURN_S, stale_too=False)
        elif queues.stale and self._may_refresh():
            core.assess(now_s + _TURN_S / 4)
            self._refreshed_s = time.monotonic()
            self._spent_s = max(self._spent_s, now_s - _SAVED_FOR_S) + (self._refreshed_s - now_s) / _REFRESH_SHARE
        if ripe := core.inbox.ripe(now_s - _FILING_DELAY_S if queues.wearing else now_s):
            core.file(ripe, time.monotonic() + _TURN_S / 2)
        if may_rest and not (self._calls or queues.waiting or ripe or (queues.stale and self._may_refresh())):
            self._pause(taken, began_s)

    def _may_refresh(self) -> bool:
        return time.monotonic() > max(self._spent_s, min(self._received_s, self._refreshed_s) + _QUIET_S)

    def _receive(self, core: Core) -> int:
        if messages := self._next_messages():
            self._received_s = time.monotonic()
            core.receive(messages)
        return len(messages)

    def _pause(self, taken: int, began_s: float) -> None:
        if 0 < taken < _FEW_MESSAGES and not self._messages:
            time.sleep(max(began_s + _GATHER_S - time.monotonic(), 0))
        if not self._messages:
            self._wake.wait(_QUIET_S)

    def _next_messages(self) -> list[Incoming]:
        messages, size = [], 0
        while self._messages and size < _MOST_BYTES_IN_COMMIT:
            messages.append(self._messages.popleft())
            size += len(messages[-1].payload) + _QUEUED_OVERHEAD_BYTES
        self._bytes_out += size
        return messages

    def _run_call(self, core: Core, function: Callable[[Core], Any], future: Future[Any]) -> None:
        try:
            future.set_result(function(core))
        except InputError as error:
            future.set_exception(error)
        except sqlite3.OperationalError as error:
            future.set_exception(UnavailableError(f"{core.plant.server.database} cannot be written ({error})"))
            raise
        except Exception as error:
            log.exception("a request failed")
            future.set_exception(error)
            core.load(core.plant)
