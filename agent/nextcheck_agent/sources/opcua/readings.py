"""Turning OPC UA's data values into readings."""

import math
import time
from typing import Any

from asyncua import ua

from nextcheck.times import now_us, to_us
from nextcheck_agent.sources._floats import shortest_single
from nextcheck_agent.sources.base import Output
from nextcheck_agent.sources.opcua.settings import OpcuaSettings

_UNCERTAIN = 1


class Readings:
    """Emits values of good quality under their own times. The position holds each channel's last such time."""

    def __init__(self, settings: OpcuaSettings, out: Output) -> None:
        self._settings, self._out = settings, out
        saved = (out.position or {}).get("times_us", {})
        self._times_us: dict[str, int] = {name: saved[name] for name in settings.channels if name in saved}
        #: By the monotonic clock.
        self._heard: dict[str, float] = {}
        self._started = time.monotonic()

    def changed(self, name: str, data: ua.DataValue) -> None:
        """Take a notification."""
        stamp = data.SourceTimestamp or data.ServerTimestamp
        time_us = to_us(stamp) if stamp and self._settings.timestamps == "source" else 0
        value = self._number(name, data)
        if time_us <= 0 or math.isnan(value):
            self._emit(name, now_us(), value)
        elif time_us != self._times_us.get(name):
            self._times_us[name] = time_us
            self._emit(name, time_us, value, {"v": 1, "times_us": dict(self._times_us)})
        elif name in self._heard:
            # A new value under an old time: this server does not keep its stamps up.
            self._emit(name, now_us(), value)
        # Otherwise it is the value that every new subscription begins with, and it was sent before.

    def confirmed(self, name: str, data: ua.DataValue) -> None:
        """Take the answer to a read, which holds now however long ago the value last changed."""
        self._emit(name, now_us(), self._number(name, data))

    def is_quiet(self, name: str) -> bool:
        return time.monotonic() - self._heard.get(name, self._started) >= self._settings.refresh.total_seconds()

    def _emit(self, name: str, time_us: int, value: float, position: Any = None) -> None:
        self._heard[name] = time.monotonic()
        self._out.emit([time_us], {name: [value]}, position=position)

    def _number(self, name: str, data: ua.DataValue) -> float:
        """NaN, with the reason in the source's health, for a value that the models must not see."""
        index, status, variant = self._settings.channels[name].index, data.StatusCode, data.Value
        value = variant.Value if variant else None
        if isinstance(value, list) and index is not None and index < len(value):
            value = value[index]
        # The top two bits are the severity. The others only qualify it.
        severity = status.value >> 30 if status else 0
        if status and severity > (_UNCERTAIN if self._settings.accept_uncertain else 0):
            problem = f"its quality is {ua.StatusCode(ua.UInt32(status.value & 0xFFFF0000)).name}"
        elif isinstance(value, list):
            problem = f"it is an array of {len(value)}; give index, from 0"
        elif not isinstance(value, int | float):
            problem = "it has no value" if value is None else "it is not a number; choose another node"
        else:
            self._out.recovered(name)
            single = variant and variant.VariantType == ua.VariantType.Float
            return shortest_single(value) if single else float(value)
        self._out.trouble(f"{name}: {problem}", name)
        return math.nan
