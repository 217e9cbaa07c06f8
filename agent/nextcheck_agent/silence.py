"""Noticing the channels of a source that have never given a reading, or have stopped."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from nextcheck.times import describe_hours
from nextcheck_agent.health import in_brief, names_in_brief
from nextcheck_agent.sources.base import ChannelSettings, Pace, Source

#: A channel has stopped when it has missed so many readings, and a slow answer cannot explain it.
_MISSED = 3
_GRACE_S = 15
#: How long a first reading may take where nothing says how often they come. Many sensors send once a minute.
_FIRST_S = 65
#: So many like gaps in a row are a beat. Its limit is wider, since nobody has promised it.
_STEADY_GAPS = 10
_MISSED_BEATS = 10
#: Readings closer than this came together, as in a batch. So many seconds of them are a fast beat.
_TOGETHER_S = 0.02
_STREAM_S = 10


@dataclass
class _Beat:
    """The steady gap between moments, in `every_s`, or infinity while there is none."""

    every_s: float = math.inf
    at: float | None = None
    #: The gap that the latest moments have kept to, how many have, and when the last one ended.
    gap_s: float = 0.0
    gaps: int = 0
    gap_at: float = math.inf

    def note(self, now: float) -> None:
        gap_s, self.at = math.inf if self.at is None else now - self.at, now
        if gap_s < _TOGETHER_S:
            if now - self.gap_at > _STREAM_S:
                self.every_s = _TOGETHER_S
            return
        if not self.gap_s / 1.5 <= gap_s <= self.gap_s * 1.5:
            self.gap_s, self.gaps = gap_s, 0
        self.gaps, self.gap_at = self.gaps + 1, now
        if self.gaps >= _STEADY_GAPS:
            self.every_s = self.gap_s
        elif gap_s > _MISSED_BEATS * self.every_s + _GRACE_S:
            self.every_s = math.inf


@dataclass
class _Heard:
    """One channel: its good readings by their arrival on the monotonic clock, and by their own times."""

    pace: Pace
    max_silence_s: float | None
    arrivals: _Beat = field(default_factory=_Beat)
    times: _Beat = field(default_factory=_Beat)
    #: Why it may have had no reading yet.
    hint: str | None = None

    @property
    def at(self) -> float | None:
        return self.arrivals.at

    @property
    def limit_s(self) -> float:
        if self.max_silence_s:
            return self.max_silence_s
        if self.pace.optional:
            return math.inf
        if self.pace.every:
            return _MISSED * self.pace.every.total_seconds() + _GRACE_S
        if self.at is None:
            return _FIRST_S
        return math.inf if self.pace.on_change else _MISSED_BEATS * self.arrivals.every_s + _GRACE_S


class Silence:
    """When each of a source's channels last gave a good reading, and how long it may do without."""

    def __init__(self, source: Source[Any] | None = None) -> None:
        self._channels: dict[str, _Heard] = {}
        self._is_finite = bool(source and source.finite)
        self._started = time.monotonic()
        #: Since when first readings are due. A file may have been read before, and have nothing new.
        self._due_from = math.inf if self._is_finite else self._started
        if source:
            for name, rules in source.settings.channel_rules().items():
                self._watch(name, rules, source.settings.pace(name))
            for name, rules in source.settings.patterns().items():
                self._watch(name, rules, Pace())

    def _watch(self, name: str, rules: ChannelSettings, pace: Pace) -> None:
        # The `interval` of a file is how often it is looked at.
        pace = replace(pace, every=None) if self._is_finite else pace
        self._channels.setdefault(name, _Heard(pace, (rules.max_silence and rules.max_silence.total_seconds()) or None))

    def matched(self, pattern: str, name: str, rules: ChannelSettings) -> None:
        self._watch(name, rules, Pace())
        self._channels.pop(pattern, None)

    def heard(self, name: str, time_us: int | None = None) -> None:
        now = time.monotonic()
        self._due_from = min(self._due_from, now)
        if channel := self._channels.get(name):
            channel.arrivals.note(now)
            if time_us is not None and not (self._is_finite or channel.pace.on_change):
                channel.times.note(time_us / 1e6)

    def hint(self, name: str, cause: str) -> None:
        if channel := self._channels.get(name):
            channel.hint = f"{name}: {cause}"

    def hints(self) -> dict[str, str]:
        """For the channels that have had no reading, the likely causes that are known."""
        return {name: one.hint for name, one in self._channels.copy().items() if one.hint and one.at is None}

    def beat_s(self, name: str) -> float | None:
        """The steady time between the own times of a live channel's readings, where it has shown one."""
        every_s = self._channels[name].times.every_s
        return every_s if math.isfinite(every_s) else None

    def limit_s(self, name: str) -> float:
        """The silence after which a channel is said to have stopped, which may be infinite."""
        channel = self._channels[name]
        return math.inf if channel.at is None or self._is_finite else channel.limit_s

    def every_s(self, name: str) -> float | None:
        """The usual time between a channel's readings, where its source states one."""
        every = self._channels[name].pace.every
        return every.total_seconds() if every else None

    def awaited(self) -> dict[str, float]:
        """The channels that owe a first reading, each with the seconds that it may take."""
        return {
            name: channel.max_silence_s or self.every_s(name) or _FIRST_S
            for name, channel in self._channels.copy().items()
            if channel.at is None and (channel.max_silence_s or not channel.pace.optional)
        }

    def problem(self, explained: Sequence[str | None]) -> str | None:
        """What is too silent, but for the channels whose fault is known."""
        now, never, stopped = time.monotonic(), [], {}
        hints, hinted = self.hints(), []
        for name, channel in self._channels.copy().items():
            start = self._started if channel.max_silence_s else self._due_from
            if now - (start if channel.at is None else channel.at) > channel.limit_s and name not in explained:
                if name in hints:
                    hinted.append(hints[name])
                elif channel.at is None:
                    never.append(name)
                else:
                    stopped[name] = channel.limit_s
        found = [f"no reading yet from {names_in_brief(never)}"] if never else []
        if stopped:
            longer = describe_hours(min(stopped.values()) / 3600)
            found.append(f"no reading for over {longer} from {names_in_brief(list(stopped))}")
        cure = "check the device and the channel's settings, or give a slow channel a longer max_silence"
        return in_brief(([f"{', and '.join(found)}; {cure}"] if found else []) + hinted) or None
