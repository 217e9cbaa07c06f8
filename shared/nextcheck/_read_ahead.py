"""A paho client that takes many small messages from its socket at a time, outlives a damaged one, and can change nodes.

paho makes four system calls for each message, and each lets go of the interpreter's lock. That is a quarter of the
server's time when messages hold one reading each.
"""

import logging
from collections.abc import Callable
from io import BytesIO
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import MQTTErrorCode

log = logging.getLogger(__name__)

_AHEAD_BYTES = 64 * 1024


class _ReadAhead:
    """A socket whose `pending` counts what has been read and not yet asked for, as a TLS socket's does."""

    def __init__(self, socket: Any) -> None:
        self._socket, self._ahead, self.left = socket, BytesIO(), 0

    def recv(self, size: int) -> bytes:
        if not self.left:
            data = self._socket.recv(max(size, _AHEAD_BYTES))
            self._ahead, self.left = BytesIO(data), len(data)
        data = self._ahead.read(size)
        self.left -= len(data)
        return data

    def pending(self) -> int:
        return self.left + getattr(self._socket, "pending", int)()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._socket, name)


class Client(paho.Client):
    #: Asked about once a second, on the network thread. If it says no, the client connects again.
    is_worth_keeping: Callable[[], bool] = staticmethod(lambda: True)

    def aim_at(self, host: str, port: int) -> None:
        """For `on_pre_connect`, where paho's own setters refuse."""
        self._host, self._port = host, port

    def loop_misc(self) -> MQTTErrorCode:
        if self.socket() and not self.is_worth_keeping():
            return self._loop_rc_handle(MQTTErrorCode.MQTT_ERR_CONN_LOST)
        return super().loop_misc()

    def _create_socket(self) -> Any:
        return _ReadAhead(super()._create_socket())

    def loop_read(self, max_packets: int = 1) -> MQTTErrorCode:
        # The count bounds the wait of whatever is to be sent meanwhile.
        for _ in range(100):
            try:
                code = super().loop_read(max_packets)
            except Exception as error:
                # paho lets the errors of its parser end the network thread. This way it connects again.
                log.warning("the broker sent a damaged MQTT packet (%s)", error)
                return self._loop_rc_handle(MQTTErrorCode.MQTT_ERR_PROTOCOL)
            if code or not getattr(self.socket(), "left", 0):
                break
        return code
