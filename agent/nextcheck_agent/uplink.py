"""The agent's connection to the server under one outbox identity: batches and the status out, acknowledgements in."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Mapping
from queue import SimpleQueue

from pydantic import ValidationError

from nextcheck import wire
from nextcheck.mqtt import QUIET_S, BrokerAccess, Link
from nextcheck.wire import Ack, Status
from nextcheck_agent.answers import Answers
from nextcheck_agent.batches import Lane
from nextcheck_agent.outbox.store import Outbox
from nextcheck_agent.sender import Sender

log = logging.getLogger(__name__)

_STATUS_EVERY_S = 10
_STATUS_AT_MOST_EVERY_S = 1


class Uplink:
    """The network thread only queues what it hears. All else happens in the thread that owns the outbox."""

    def __init__(
        self,
        gateway: str,
        broker: BrokerAccess,
        outbox: Outbox,
        status: Callable[[], Status],
        wake: Callable[[], None],
        on_renewed: Callable[[Mapping[str, int]], None] = lambda renewed: None,
    ) -> None:
        self._on_renewed = on_renewed
        self._gateway, self._outbox, self._status, self._wake = gateway, outbox, status, wake
        #: Acknowledgements, and None for each new connection.
        self._heard: SimpleQueue[Ack | None] = SimpleQueue()
        self._status_at = -math.inf
        self._status_wanted = False
        will = Status(online=False, outbox=outbox.identity)
        self.link = Link(
            broker,
            f"nextcheck-{gateway}-{outbox.identity}",
            topics=[wire.ack_topic(gateway, outbox.identity)],
            on_message=self._on_message,
            on_ready=lambda: self._hear(None),
            will=(wire.status_topic(gateway), will.model_dump_json(exclude_none=True).encode()),
            quiet_s=QUIET_S,
        )
        self.answers = Answers()
        self.sender = Sender(gateway, outbox, self._ask)

    def listen(self, now: float) -> None:
        """Act on what the network thread has heard. Raises ForeignAckError."""
        while not self._heard.empty():
            ack = self._heard.get()
            if ack is None:
                self._publish_status(now)
                self.sender.connected(now)
                continue
            self.answers.answered(now)
            self._on_renewed(ack.renewed)
            # The server waits for batches that are gone, until a status tells it so.
            self._status_wanted |= ack.sequence < self._outbox.oldest - 1
            self.sender.on_ack(ack, now)

    def send(self, committed: Iterable[tuple[int, Lane]], now: float, *, has_news: bool = False) -> None:
        """Send what is due, and the status too if it is due or `has_news`."""
        self._status_wanted |= has_news
        if not self.link.ready.is_set():
            return
        is_pressing = self._status_wanted or self.sender.is_stalled(now)
        if now - self._status_at >= (_STATUS_AT_MOST_EVERY_S if is_pressing else _STATUS_EVERY_S):
            self._publish_status(now)
        self.sender.committed(committed, now)

    def stop(self, last_status: Status | None) -> None:
        if last_status:
            self._publish(last_status)
        self.link.stop()

    def _publish_status(self, now: float) -> None:
        self._status_at, self._status_wanted = now, False
        self._publish(self._status())

    def _publish(self, status: Status) -> None:
        self._ask(wire.status_topic(self._gateway), status.model_dump_json(), retain=True)

    def _ask(self, topic: str, payload: bytes | str, *, retain: bool = False) -> bool:
        """Publish something that the server will answer, and say whether the link was up."""
        if is_sent := self.link.publish(topic, payload, retain=retain):
            self.answers.asked(time.monotonic())
        return is_sent

    def _on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        try:
            ack = Ack.model_validate_json(payload[: wire.MAX_ACK_BYTES])
        except ValidationError:
            log.warning("%s: a message that is no acknowledgement was ignored", topic)
        else:
            self._hear(ack)

    def _hear(self, ack: Ack | None) -> None:
        self._heard.put(ack)
        self._wake()
