"""Devices that publish a plain number, or JSON, on an MQTT topic."""

import json
import math
import re
from collections import defaultdict
from typing import Annotated, Any

from pydantic import AfterValidator, Field, field_validator

from nextcheck.mqtt import BrokerAccess
from nextcheck.settings import ZoneName, zone_named
from nextcheck.times import now_us, parse_time
from nextcheck.wire import Name
from nextcheck_agent.sources._listening import device_link, listen
from nextcheck_agent.sources.base import ChannelSettings, Output, Source, SourceSettings

MAX_PAYLOAD_BYTES = 256 * 1024

_STEP = r"""\[(-?\d+)\]|\["([^"]*)"\]|\['([^']*)'\]|(?:^|\.)([^.\[\]]+)"""
_STATES = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}
#: The first second of 2001 and of 2286. A count since 1970 falls between them in just one of its possible units.
_EPOCH_RANGE_S = (978_307_200, 9_999_999_999)
_ABSENT = object()


def _steps(path: str) -> list[str | int]:
    """The keys and indices of a JSON path. Raises ValueError."""
    steps: list[str | int] = []
    rest = re.sub(r"^\$(?=$|[.\[])", "", path)
    while rest:
        if not (step := re.match(_STEP, rest)):
            raise ValueError(f'{path!r} is not a JSON path; write one like "sensors[0].rms" or "data[\'a.b\']"')
        steps.append(int(step[1]) if step[1] else step[2] or step[3] or step[4] or "")
        rest = rest[step.end() :]
    return steps


def _check_path(path: str) -> str:
    _steps(path)
    return path


JsonPath = Annotated[str, AfterValidator(_check_path)]


class MqttChannel(ChannelSettings):
    shorthand = "topic"

    topic: str
    path: JsonPath | None = None
    time_path: JsonPath | None = None

    @field_validator("topic")
    @classmethod
    def _check_topic(cls, topic: str) -> str:
        if not topic or re.search(r"[+#\x00]", topic):
            raise ValueError("write one device's whole topic, without + or #")
        return topic


class MqttSettings(SourceSettings):
    broker: BrokerAccess
    channels: dict[Name, MqttChannel] = Field(min_length=1)
    zone: ZoneName = "UTC"
    #: Whether to take a retained message that has no time of its own. It may be years old.
    accept_retained: bool = False

    def default_name(self) -> str:
        return "mqtt {}:{}".format(*self.broker.address)


class MqttSource(Source[MqttSettings]):
    settings_model = MqttSettings
    sample = """\
[[sources]]
type = "mqtt"
broker = "mqtt://127.0.0.1:1883"  # where the devices publish; or { url = "mqtts://...", username = "...", ... }

[sources.channels]
pump_temperature = { topic = "hall/pump/temperature", unit = "°C" }   # the payload is a plain number
# From a payload like {"ts": 1767225600, "axes": [{"rms": 2.1}]}. Without time_path, a reading's time is its arrival.
pump_vibration = { topic = "hall/pump/sensor", path = "axes[0].rms", time_path = "ts", unit = "mm/s" }
"""

    def run(self, out: Output) -> None:
        reader = _Reader(self.settings, out)
        link = device_link(self.settings.broker, list(reader.channels), reader.take)
        for _ in listen(link, self.settings.broker, out):
            pass


class _Reader:
    """The position holds each timed channel's last time, so that a retained message is taken once."""

    def __init__(self, settings: MqttSettings, out: Output) -> None:
        self._settings, self._out = settings, out
        self.channels: defaultdict[str, dict[str, MqttChannel]] = defaultdict(dict)
        for name, channel in settings.channels.items():
            self.channels[channel.topic][name] = channel
        paths = {path for one in settings.channels.values() for path in (one.path, one.time_path)}
        self._steps = {path: _steps(path or "") for path in paths}
        saved = (out.position or {}).get("times_us", {})
        self._times_us: dict[str, int] = {name: saved[name] for name in settings.channels if name in saved}
        self._found: set[str] = set()

    def take(self, topic: str, payload: bytes, retained: bool) -> None:
        # An empty payload is how a retained message is erased.
        if not payload:
            return
        if len(payload) > MAX_PAYLOAD_BYTES:
            self._out.trouble(f"{topic}: a message over {MAX_PAYLOAD_BYTES >> 10} KiB was left out", f"/{topic}")
            return
        self._out.recovered(f"/{topic}")
        arrived_us, document = now_us() // 1000 * 1000, _parse(payload)
        by_time: defaultdict[int, dict[str, list[float]]] = defaultdict(dict)
        timed = False
        for name, channel in self.channels.get(topic, {}).items():
            if retained and not (channel.time_path or self._settings.accept_retained):
                continue
            value = self._follow(document, channel.path)
            # Some devices send only what has changed.
            if value is _ABSENT and name in self._found and isinstance(document, dict):
                continue
            try:
                number, time_us = _number(value, channel.path), arrived_us
                if channel.time_path:
                    time_us = self._time_us(self._follow(document, channel.time_path), channel.time_path)
            except ValueError as error:
                self._out.trouble(f"{name}: {error}; {topic} sent {payload[:60].decode(errors='replace')!r}", name)
                by_time[arrived_us][name] = [math.nan]
                continue
            self._found.add(name)
            self._out.recovered(name)
            if channel.time_path:
                if retained and time_us == self._times_us.get(name):
                    continue
                self._times_us[name], timed = time_us, True
            by_time[time_us][name] = [number]
        position = {"v": 1, "times_us": dict(self._times_us)} if timed else None
        for time_us, values in by_time.items():
            self._out.emit([time_us], values, position=position)

    def _follow(self, document: Any, path: str | None) -> Any:
        for step in self._steps[path]:
            if isinstance(step, int) and isinstance(document, list) and -len(document) <= step < len(document):
                document = document[step]
            elif isinstance(document, dict) and str(step) in document:
                document = document[str(step)]
            else:
                return _ABSENT
        return document

    def _time_us(self, stamp: Any, path: str) -> int:
        try:
            for per_second in (1, 1e3, 1e6, 1e9):
                if _EPOCH_RANGE_S[0] <= float(stamp) / per_second <= _EPOCH_RANGE_S[1]:
                    return round(float(stamp) * (1e6 / per_second))
        except (TypeError, ValueError, OverflowError):
            pass
        try:
            return parse_time(stamp if isinstance(stamp, str) else "", zone_named(self._settings.zone))
        except ValueError:
            raise ValueError(f"{path} is neither ISO 8601 nor a count since 1970, so correct time_path") from None


def _parse(payload: bytes) -> Any:
    """JSON, or else the text. Firmware written in C often sends its string's closing NUL too."""
    text = payload.decode("utf-8-sig", "replace").strip("\0 \t\r\n")
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def _number(value: Any, path: str | None) -> float:
    """Raises ValueError, with the cure."""
    if value is _ABSENT:
        raise ValueError(f"the message has no {path}, so correct path")
    if isinstance(value, dict | list):
        raise ValueError("the value is JSON, so give the path of the number within it")
    try:
        return float(_STATES.get(value.strip().lower(), value) if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("the value is not a number") from None
