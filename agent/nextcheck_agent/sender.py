"""Which batch to publish when, and what an acknowledgement means. The clock and the network are the caller's."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from nextcheck.wire import Ack, BatchAddress
from nextcheck_agent.batches import Lane
from nextcheck_agent.outbox.store import Outbox

#: Well under the 1,000 messages at which Mosquitto starts to drop them.
_WINDOW_BATCHES = 64
_SMALLEST_WINDOW_BYTES = 64 << 10
_LARGEST_WINDOW_BYTES = 4 << 20
#: The window shrinks when an answer takes longer than this, because fresh readings queue behind it.
_QUICK_ANSWER_S = 0.5
_LONGEST_PATIENCE_S = 60
_SLOWEST_LINK_BYTES_A_SECOND = 64_000
_SERVER_SILENT_S = 15
_MOST_ALARMS_AHEAD = 32


class ForeignAckError(Exception):
    """The server knows other batches under this outbox's identity: it is a copy, or was restored from a backup."""


class _InFlight(NamedTuple):
    sequence: int
    size: int
    sent_at: float


class Sender:
    """Sends the outbox in order within a window, and starts again from the oldest when acknowledgements stall."""

    def __init__(self, gateway: str, outbox: Outbox, publish: Callable[[str, bytes], bool]) -> None:
        #: The highest number that the server has acknowledged. The outbox deletes up to it at its next commit.
        self.acknowledged = 0
        self._gateway, self._outbox, self._publish = gateway, outbox, publish
        self._in_flight: deque[_InFlight] = deque()
        self._sent = 0
        self._window_bytes = 4.0 * _SMALLEST_WINDOW_BYTES
        self._answer_s = 0.1
        self._waiting_since = self._connected_at = self._heard_at = -math.inf
        #: How often the window has been sent again without progress: on an answer, and into silence.
        self._answered_tries = self._blind_tries = 0

    @property
    def has_delivered_all(self) -> bool:
        return self._done >= self._outbox.newest

    def server_answers(self, now: float) -> bool:
        return now - self._heard_at < _SERVER_SILENT_S

    def is_stalled(self, now: float) -> bool:
        """Whether an acknowledgement is overdue, so that the server should be asked for one with a status."""
        return bool(self._in_flight) and now - self._waiting_since > self._patience_s(self._answered_tries)

    def connected(self, now: float) -> None:
        self._connected_at = now
        self._answered_tries = self._blind_tries = 0
        self._start_again()

    def committed(self, batches: Iterable[tuple[int, Lane]], now: float) -> None:
        """Send new batches: in their turn if that has come, and otherwise ahead of the backlog if they are live."""
        self.send(now)
        # Fresh readings must not pile up in memory behind a link that is slower than they come.
        keeps_up = now - max(self._heard_at, self._connected_at) < _SERVER_SILENT_S and self._answer_s < 10
        for sequence, lane in batches:
            if sequence > self._sent and (lane is Lane.ALARM or (lane is Lane.FRESH and keeps_up)):
                self._send_one(sequence)

    def send(self, now: float) -> None:
        """Fill the window, from its start again if nothing at all has been heard for too long."""
        self._forget_done()
        in_flight_bytes = sum(batch.size for batch in self._in_flight)
        limit_s = 2 * self._patience_s(self._blind_tries) + in_flight_bytes / _SLOWEST_LINK_BYTES_A_SECOND
        if self._in_flight and now - self._waiting_since > limit_s:
            self._blind_tries += 1
            self._start_again()
            in_flight_bytes = 0
        while self._sent < self._outbox.newest and len(self._in_flight) < _WINDOW_BATCHES:
            size = self._send_one(self._sent + 1) if in_flight_bytes < self._window_bytes else 0
            if not size:
                return
            if not self._in_flight:
                self._waiting_since = now
            self._sent += 1
            self._in_flight.append(_InFlight(self._sent, size, now))
            in_flight_bytes += size

    def on_ack(self, ack: Ack, now: float) -> None:
        """Raises ForeignAckError."""
        self._heard_at = now
        if ack.sequence <= self._done:
            # The server is there and still lacks the oldest batch, so that one was lost on the way.
            if self.is_stalled(now):
                self._answered_tries += 1
                self._start_again()
            return
        if ack.sequence > self._outbox.newest or ack.digest != self._outbox.digest(ack.sequence):
            raise ForeignAckError
        self.acknowledged = ack.sequence
        answered = [batch for batch in self._in_flight if batch.sequence <= ack.sequence]
        if answered:
            self._adapt(now - answered[-1].sent_at, sum(batch.size for batch in answered))
        self._waiting_since, self._answered_tries, self._blind_tries = now, 0, 0
        self._forget_done()

    @property
    def _done(self) -> int:
        """The highest number that need not be sent again: acknowledged, or dropped."""
        return max(self.acknowledged, self._outbox.oldest - 1)

    def _forget_done(self) -> None:
        self._sent = max(self._sent, self._done)
        while self._in_flight and self._in_flight[0].sequence <= self._done:
            self._in_flight.popleft()

    def _start_again(self) -> None:
        if self._in_flight:
            self._window_bytes = _SMALLEST_WINDOW_BYTES
        self._in_flight.clear()
        self._sent = self._done
        for sequence in self._outbox.alarms(self._done + 1, _MOST_ALARMS_AHEAD):
            self._send_one(sequence)

    def _adapt(self, answer_s: float, answered_bytes: int) -> None:
        self._answer_s += (answer_s - self._answer_s) / 2
        change = answered_bytes if answer_s < _QUICK_ANSWER_S else -answered_bytes / 2
        self._window_bytes = min(max(self._window_bytes + change, _SMALLEST_WINDOW_BYTES), _LARGEST_WINDOW_BYTES)

    def _patience_s(self, tries: int) -> float:
        return min(max(1, 3 * self._answer_s) * 2 ** min(tries, 10), _LONGEST_PATIENCE_S)

    def _send_one(self, sequence: int) -> int:
        """Gives the size of the batch, or 0 when the link is down."""
        payload = self._outbox.payload(sequence)
        topic = BatchAddress(self._gateway, self._outbox.identity, sequence).topic
        return len(payload) if self._publish(topic, payload) else 0
