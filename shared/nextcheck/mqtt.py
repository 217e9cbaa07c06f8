"""A connection to an MQTT 3.1.1 broker that keeps itself up, for the agent and the server alike."""

import functools
import itertools
import logging
import math
import socket
import ssl
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from nextcheck._broker_access import BrokerAccess
from nextcheck._read_ahead import Client

__all__ = ["QUIET_S", "BrokerAccess", "Link", "try_nodes"]

log = logging.getLogger(__name__)

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 1, 8
_UNTRIED = "not connected yet"
#: An agent sends its status, and so the server an answer, every 10 s. A longer silence casts doubt on the node.
QUIET_S = 25
#: After a change of node that has brought no message, the next one waits this many times as long.
_MORE_PATIENCE = 10


class Link:
    """Connects in the background, and again after every loss, subscribing afresh each time.

    The callbacks run on the network thread. `on_ready` is called once the subscriptions are in force; one that
    the broker refuses is asked for again and again, while the others deliver.

    With `persistent`, the broker keeps messages of QoS 1 while the link is down. Each is acknowledged once
    `on_message` has returned, unless `defer` is given. That is handed a function which acknowledges the message, to be
    called from any thread, in the order of the messages.

    Of a cluster's nodes it takes the first, and after each failure the next. With `quiet_s`, that long without a
    message is a failure too: a node that is cut off from the others keeps its clients, and passes nothing on.
    """

    def __init__(
        self,
        access: BrokerAccess,
        client_id: str,
        *,
        topics: Sequence[str] = (),
        on_message: Callable[[str, bytes, bool], None] = lambda topic, payload, retained: None,
        on_ready: Callable[[], None] = lambda: None,
        will: tuple[str, bytes] | None = None,
        keepalive_s: int = 30,
        persistent: bool = False,
        defer: Callable[[Callable[[], None]], None] | None = None,
        quiet_s: float | None = None,
    ) -> None:
        self.ready = threading.Event()
        #: Why the link is down, for people.
        self.problem: str | None = _UNTRIED
        #: The node in use, or being tried.
        self.url = access.urls[0]
        self._nodes = itertools.cycle(zip(access.urls, access.addresses, strict=True))
        #: Since the link was last up: the count of attempts, and what went wrong at each node.
        self._attempts = 0
        self._problems: dict[str, str] = {}
        self._quiet_s = quiet_s if quiet_s and len(access.urls) > 1 else math.inf
        self._patience_s, self._heard_at = self._quiet_s, time.monotonic()
        self._access, self._topics, self._on_ready, self._keepalive_s = access, topics, on_ready, keepalive_s
        self._client_id, self._qos, self._stopping = client_id, int(persistent), False
        self._on_message, self._defer = on_message, defer
        #: The topics of the subscription that awaits its answer, or its next try.
        self._asked = topics
        self._retry: threading.Timer | None = None
        self._retry_in_s = _FIRST_PAUSE_S
        client = self._client = Client(
            CallbackAPIVersion.VERSION2, client_id, clean_session=not persistent, protocol=paho.MQTTv311
        )
        # Left to itself, paho lets an exception in a callback kill the network thread.
        client.suppress_exceptions = True
        client.manual_ack_set(defer is not None)
        client.on_pre_connect = self._take_next_node
        client.is_worth_keeping = self._is_worth_keeping
        client.on_connect = self._connected
        client.on_connect_fail = lambda *_: self._down(self._why_unreachable())
        client.on_subscribe = self._subscribed
        client.on_disconnect = self._disconnected
        client.on_message = self._received
        if access.username:
            client.username_pw_set(access.username, access.password.get_secret_value() if access.password else None)
        if access.tls:
            client.tls_set_context(access.tls_context())
        if will:
            client.will_set(*will, qos=1, retain=True)

    def start(self) -> None:
        self._client.connect_async(*self._access.address, keepalive=self._keepalive_s)
        self._client.loop_start()

    def stop(self) -> None:
        """Send what is queued, and leave without setting off the will."""
        self._stopping = True
        self._client.disconnect()
        self._client.loop_stop()
        self._cancel_retry()

    def publish(self, topic: str, payload: bytes | str, *, retain: bool = False) -> bool:
        """Send once, at QoS 0, and say whether the link was up. Callers repeat what matters on `on_ready`."""
        return self.ready.is_set() and self._client.publish(topic, payload, retain=retain).rc == paho.MQTT_ERR_SUCCESS

    def _take_next_node(self, *_: Any) -> None:
        self.url, address = next(self._nodes)
        self._client.aim_at(*address)
        # The pause after a failure grows only when every node has had its turn.
        self._set_pause(rounds=self._attempts // len(self._access.urls))
        self._attempts += 1
        self._heard_at = time.monotonic()

    def _set_pause(self, rounds: int) -> None:
        pause_s = min(_FIRST_PAUSE_S << min(rounds, 10), _LONGEST_PAUSE_S)
        self._client.reconnect_delay_set(pause_s, pause_s)

    def _received(self, _client: paho.Client, _data: Any, got: paho.MQTTMessage) -> None:
        if not got.retain:
            self._patience_s, self._heard_at = self._quiet_s, time.monotonic()
        _guarded(self._on_message, got.topic, got.payload, got.retain)
        if self._defer and got.qos:
            _guarded(self._defer, functools.partial(self._acknowledge, self._client.socket(), got.mid, got.qos))

    def _acknowledge(self, connection: object, number: int, qos: int) -> None:
        # On a later connection the broker sends the message again, and this number may be another's.
        if connection is self._client.socket():
            self._client.ack(number, qos)

    def _is_worth_keeping(self) -> bool:
        if time.monotonic() - self._heard_at < (self._patience_s if self.ready.is_set() else self._quiet_s):
            return True
        if self.ready.is_set():
            self._patience_s = _MORE_PATIENCE * self._quiet_s
        self._down("no message comes through it; if other clients are running, check that it reaches the other nodes")
        return False

    def _connected(self, client: paho.Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            is_id = reason == "Client identifier not valid"
            doubted = f"the client id {self._client_id!r}" if is_id else "the username, password and certificate"
            self._down(f"the broker refused the log-in ({reason}); check {doubted}")
            return
        connection: Any = client.socket()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._topics:
            self._asked, self._retry_in_s = self._topics, _FIRST_PAUSE_S
            self._subscribe()
        else:
            self._up()

    def _subscribe(self) -> None:
        self._client.subscribe([(topic, self._qos) for topic in self._asked])

    def _subscribed(self, _client: paho.Client, _data: Any, _id: int, reasons: list[Any], _properties: Any) -> None:
        refused = [topic for topic, reason in zip(self._asked, reasons, strict=False) if reason.is_failure]
        if not refused:
            self._up()
            return
        self._down(_why_refused(refused))
        self._cancel_retry()
        self._asked, self._retry = refused, threading.Timer(self._retry_in_s, self._subscribe)
        self._retry_in_s = min(2 * self._retry_in_s, _LONGEST_PAUSE_S)
        self._retry.daemon = True
        self._retry.start()

    def _cancel_retry(self) -> None:
        if self._retry:
            self._retry.cancel()

    def _disconnected(self, *_: Any) -> None:
        self._cancel_retry()
        if self.ready.is_set():
            cure = f"if that repeats, check the network, and that no other client has the id {self._client_id!r}"
            self._down(f"the connection was lost; {cure}")
        elif self.url not in self._problems:
            cure = "check whether it wants TLS or a client certificate, and in a cluster that most nodes are running"
            self._down(f"the broker closed the connection; {cure}")

    def _why_unreachable(self) -> str:
        # paho calls back from inside its except clause, and passes the error no other way.
        error = sys.exception()
        cure = "check the address, and that the broker is running"
        if isinstance(error, ssl.SSLCertVerificationError):
            cure = "give the certificate of the broker's authority as ca_file, and use the name in the broker's own"
        elif isinstance(error, ssl.SSLError):
            cure = "check that this port speaks TLS, and whether it wants cert_file"
        return f"cannot connect ({error or 'no answer'}); {cure}"

    def _up(self) -> None:
        self.problem, self._problems, self._attempts = None, {}, 0
        self._set_pause(rounds=0)
        self.ready.set()
        log.info("connected to %s", self.url)
        _guarded(self._on_ready)

    def _down(self, problem: str) -> None:
        self.ready.clear()
        if problem != self._problems.get(self.url) and not self._stopping:
            log.warning("%s: %s; trying again", self.url, problem)
        self._problems[self.url] = problem
        of_each = "; ".join(f"{url}: {text}" for url, text in self._problems.items())
        self.problem = of_each if len(self._access.urls) > 1 else problem


def try_nodes(access: BrokerAccess, client_id: str, topics: Sequence[str], wait_s: float) -> dict[str, str | None]:
    """Log in at every node at once, and give what is wrong at each, or None. Raises InputError."""

    def problem_at(number: int, url: str) -> str | None:
        link = Link(access.model_copy(update={"url": url}), f"{client_id}-{number}", topics=topics)
        deadline = time.monotonic() + wait_s
        link.start()
        while link.problem == _UNTRIED and time.monotonic() < deadline:
            time.sleep(0.05)
        problem = "no answer" if link.problem == _UNTRIED else link.problem
        link.stop()
        return problem

    with ThreadPoolExecutor(len(access.urls)) as pool:
        return dict(zip(access.urls, pool.map(problem_at, itertools.count(1), access.urls), strict=True))


def _why_refused(topics: Sequence[str]) -> str:
    if spaced := [topic for topic in topics if any(map(str.isspace, topic))]:
        return (
            f"the broker refused a subscription to {', '.join(map(repr, spaced))}; NATS, which is the embedded broker, "
            "allows no space in a topic, so rename the topic on the device, or use a broker such as Mosquitto"
        )
    return f"the broker refused a subscription to {', '.join(topics)}; check its access rules"


def _guarded(callback: Callable[..., None], *arguments: Any) -> None:
    try:
        callback(*arguments)
    except Exception:
        log.exception("could not handle an event from the broker")
