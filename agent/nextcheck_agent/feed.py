"""The way from one source to the outbox: what it emits is checked, and held with its position until it is taken."""

import json
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from nextcheck.times import now_us
from nextcheck.wire import Report, SourceHealth
from nextcheck_agent.batches import check_report
from nextcheck_agent.buffer import SourceBuffer
from nextcheck_agent.columns import as_list, plain_times, with_faults
from nextcheck_agent.exchange import Exchange, Listener
from nextcheck_agent.health import Health
from nextcheck_agent.source_channels import SourceChannels
from nextcheck_agent.sources.base import ChannelSettings, Source
from nextcheck_agent.stages import Emission, Stage, as_samples, stage_key

log = logging.getLogger(__name__)

#: A buffer of this many cells is committed at once, and a replay waits until it has been.
FULL_CELLS = 40_000
#: A live source waits too, but only while the disk is stuck.
_OVERFULL_CELLS = 10 * FULL_CELLS
#: So many waiting acknowledgements bring the commit forward. Mosquitto sends nothing more while it awaits 20.
_MOST_UNACKNOWLEDGED = 10
#: A followed file that has given no history for this long has no more. Opening a large workbook takes a while.
_REPLAY_PAUSE_S = 30


@dataclass
class FeedContext:
    """What the feeds of one agent share."""

    follow: bool = True
    stop: threading.Event = field(default_factory=threading.Event)
    #: Called when a feed has something to be taken, or its source has ended.
    wake: Callable[[], None] = lambda: None
    latest: dict[str, tuple[int, float]] = field(default_factory=dict)
    renewed: dict[str, int] = field(default_factory=dict)
    is_trial: bool = False
    exchange: Exchange = field(default_factory=Exchange)
    sightings: dict[str, dict[str, Any]] = field(default_factory=dict)


def position_key(source: str) -> str:
    return f"source/{source}"


class Feed:
    """The `Output` that a source writes to, and that the agent takes buffers from."""

    def __init__(
        self,
        name: str,
        rules: Mapping[str, ChannelSettings],
        around: FeedContext,
        stages: Mapping[str, Stage] | None = None,
        position: str = "null",
    ) -> None:
        self.name, self.follow, self.is_trial = name, around.follow, around.is_trial
        self.faults = Health(name)
        #: What has not been taken yet. Others may look at it, but only `take` may have it.
        self.buffer = SourceBuffer()
        self._around, self._stages, self._position = around, stages or {}, position
        self.channels = SourceChannels(rules, self.faults)
        self._taken = threading.Condition()
        #: The acknowledgements of the buffers that have been taken, and are not yet committed.
        self._uncommitted: list[Callable[[], None]] = []
        #: Whether the source has returned because it has no more.
        self.has_ended = False
        #: Whether its readings are made in the threads of other sources, and are committed whenever theirs are.
        self.is_derived = False
        self._is_finite, self._replayed_at = False, -math.inf

    def serve(self, source: Source[Any]) -> None:
        """Take on a source, before any of the agent's sources runs."""
        self.channels.serve(source)
        self._is_finite, self.is_derived = source.finite, bool(source.settings.inputs())
        if source.finite and not self.is_derived:
            self._replayed_at = time.monotonic()
        self._around.exchange.suppliers |= dict.fromkeys(self.channels.listed, self)
        source.connect(self, self._around.exchange)

    @property
    def is_replaying(self) -> bool:
        if self.has_ended:
            return False
        is_recent = time.monotonic() - self._replayed_at < _REPLAY_PAUSE_S
        return (self._is_finite and not self.follow) or self.buffer.has_replay or is_recent

    def every_s(self, name: str) -> float | None:
        return self.channels.silence.every_s(name)

    def beat_s(self, name: str) -> float | None:
        return self.channels.silence.beat_s(name)

    def silence_limit_s(self, name: str) -> float:
        return self.channels.silence.limit_s(name)

    @property
    def position(self) -> Any:
        return json.loads(self._position)

    @property
    def stopping(self) -> bool:
        return self._around.stop.is_set()

    def emit(
        self,
        times_us: Any,
        values: Mapping[str, Any],
        *,
        reports: Sequence[Report] = (),
        position: Any = None,
        urgent: bool = False,
        replay: bool = False,
    ) -> None:
        # Whatever can fail does so before anything changes, so that the source can start again from its position.
        if any(len(column) != len(times_us) for column in values.values()):
            raise ValueError("every column of values must be as long as times_us")
        saved = None if position is None else json.dumps(position)
        for report in reports:
            check_report(report)
        listeners = self._around.exchange.listeners(values)
        with self._taken:
            while self._must_wait(listeners, replay):
                self._taken.wait(0.05 if listeners else 0.2)
            was_touched = self.buffer.touched
            times, columns = self._add_values(times_us, values, replay)
            self.buffer.add(Emission(reports=list(reports), urgent=urgent), replay)
            self._position = saved or self._position
            if columns:
                self._replayed_at = time.monotonic() if replay else -math.inf
            for listener, names in listeners.items():
                listener.take(times, {name: with_faults(columns[name], values[name]) for name in names}, replay)
            needs_taking = not was_touched or self.buffer.urgent or self.buffer.cells >= FULL_CELLS
        self.faults.running()
        if needs_taking:
            self._around.wake()

    def reading(self, time_us: int, values: Mapping[str, Any]) -> None:
        self.emit([time_us], {name: [value] for name, value in values.items()})

    def report(self, report: Report, *, urgent: bool = False) -> None:
        self.emit([], {}, reports=[report], urgent=urgent)

    def after_commit(self, acknowledge: Callable[[], None]) -> None:
        with self._taken:
            self.buffer.acknowledgements.append(acknowledge)
            self.emit([], {}, urgent=len(self.buffer.acknowledgements) >= _MOST_UNACKNOWLEDGED)

    def still(self, time_us: int, values: Mapping[str, Any]) -> None:
        with self._taken:
            columns = {name: with_faults(self.channels[name].readings([one]), [one]) for name, one in values.items()}
            for name, column in columns.items():
                self._note_latest(name, [time_us], column)
            for listener, names in self._around.exchange.listeners(values).items():
                listener.take([time_us], {name: columns[name] for name in names}, False)

    def matched(self, pattern: str, name: str) -> None:
        with self._taken:
            self.channels.matched(pattern, name)

    def hint(self, name: str, cause: str) -> None:
        self.channels.silence.hint(name, cause)

    def latest(self, name: str) -> tuple[int, float] | None:
        return self._around.latest.get(name)

    def renewed(self, name: str) -> int | None:
        return self._around.renewed.get(name)

    def sightings(self, machine: str) -> dict[str, Any]:
        return self._around.sightings.setdefault(machine, {})

    def wait(self, seconds: float) -> bool:
        return not self._around.stop.wait(max(seconds, 0))

    def ticks(self, interval: timedelta) -> Iterator[int]:
        step_s = interval.total_seconds()
        due = time.monotonic()
        while self.wait(due - time.monotonic()):
            yield (now_us() + 500) // 1000 * 1000
            # Ticks that a slow read has used up are skipped, not made up for in a burst.
            due += step_s * max(1, (time.monotonic() - due) // step_s)

    def trouble(self, detail: str, key: str = "") -> None:
        self.faults.set(key, detail)

    def recovered(self, key: str = "") -> None:
        self.faults.clear(key)

    def health(self) -> SourceHealth:
        self.channels.update_health(self.has_ended)
        return self.faults.summary()

    def finish(self) -> None:
        """Take what the stages hold back, now that the source has ended."""
        with self._taken:
            for name, stage in self._stages.items():
                self._run_stage(name, stage.finish, replay=True)
            self.has_ended = True

    def held(self) -> threading.Condition:
        """Within a `with` block of this, no other thread can emit or take."""
        return self._taken

    def take(self) -> SourceBuffer:
        """Everything given since the last call, with the state that goes with it."""
        with self._taken:
            buffer, self.buffer = self.buffer, SourceBuffer()
            if buffer.touched:
                buffer.state = {stage_key(name): json.dumps(stage.save()) for name, stage in self._stages.items()}
                if self._position != "null":
                    buffer.state[position_key(self.name)] = self._position
            self._uncommitted += buffer.acknowledgements
            self._taken.notify_all()
        return buffer

    def note_committed(self) -> None:
        """Called by whoever takes the buffers, once all that were taken are safe."""
        due, self._uncommitted = self._uncommitted, []
        for acknowledge in due:
            acknowledge()

    def _must_wait(self, listeners: Mapping[Listener, list[str]], replay: bool) -> bool:
        if self.stopping or self.is_derived:
            return False
        is_ahead = replay and any(listener.is_behind(names) for listener, names in listeners.items())
        return is_ahead or self.buffer.cells >= (FULL_CELLS if replay else _OVERFULL_CELLS)

    def _add_values(
        self, times_us: Any, values: Mapping[str, Any], replay: bool
    ) -> tuple[Sequence[Any], Mapping[str, Sequence[Any]]]:
        """Gives the times and the columns that are sent."""
        times: Sequence[Any] = ()
        columns = {}
        channels = [channel for name in values if (channel := self.channels.named(name))]
        if sent := [channel for channel in channels if channel.name not in self._stages]:
            times = plain_times(times_us)
            columns = {channel.name: channel.readings(as_list(values[channel.name])) for channel in sent}
            self.buffer.add_readings(times, columns)
            for name, column in columns.items():
                self._note_latest(name, times, with_faults(column, values[name]))
                self._note_heard(name, times, column)
        for channel in channels:
            if stage := self._stages.get(channel.name):
                sample_times_us, raw = as_samples(times_us, values[channel.name])
                if len(raw):
                    self._run_stage(channel.name, stage.feed, sample_times_us, channel.samples(raw), replay=replay)
                    self.channels.silence.heard(channel.name)
        return times, columns

    def _note_latest(self, name: str, times_us: Sequence[Any], column: Sequence[Any]) -> None:
        for time_us, value in zip(reversed(times_us), reversed(column), strict=True):
            if value is not None and isinstance(time_us, int):
                if isinstance(value, str):
                    self._around.latest.pop(name, None)
                else:
                    self._around.latest[name] = (time_us, value)
                return

    def _note_heard(self, name: str, times_us: Sequence[Any], column: Sequence[Any]) -> None:
        for time_us, value in zip(reversed(times_us), reversed(column), strict=True):
            if isinstance(value, float | int) and isinstance(time_us, int):
                self.channels.silence.heard(name, time_us)
                return

    def _run_stage(self, name: str, step: Callable[..., Emission], *arguments: Any, replay: bool) -> None:
        try:
            self.buffer.add(step(*arguments), replay)
            self.recovered(stage_key(name))
        except Exception as error:  # The source's other channels go on.
            log.debug("the load stage of %s failed", name, exc_info=True)
            self.trouble(f"the load stage of {name} failed: {error!r}", stage_key(name))
