"""What a source has given since the last commit."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from nextcheck.wire import Frame, Report
from nextcheck_agent.channels import Channel
from nextcheck_agent.columns import as_list, plain_times
from nextcheck_agent.sources.base import ChannelSettings
from nextcheck_agent.stages import Emission

_NO_RULES = ChannelSettings.model_construct()


@dataclass
class SourceBuffer:
    #: Readings of the same channels share a frame.
    frames: dict[tuple[str, ...], Frame] = field(default_factory=dict)
    reports: list[Report] = field(default_factory=list)
    #: Reports that overtake any backlog.
    alarms: list[Report] = field(default_factory=list)
    #: The source's position and its stages' states as JSON, which are committed with the rest or not at all.
    state: dict[str, str] = field(default_factory=dict)
    #: The number of times and values, as a measure of size.
    cells: int = 0
    #: Whether anything at all has happened, if only that a stage took samples.
    touched: bool = False
    #: Whether it should be committed without waiting for more.
    urgent: bool = False
    #: Whether it holds history, which is delivered in order, and whether it holds readings that cannot wait.
    has_replay: bool = False
    has_live: bool = False
    #: To be called once it is committed.
    acknowledgements: list[Callable[[], None]] = field(default_factory=list)

    def add_readings(self, times_us: Sequence[Any], values: Mapping[str, list[Any]]) -> None:
        if not values or not times_us:
            return
        self.cells += len(times_us) * (1 + len(values))
        frame = self.frames.get(tuple(values))
        if frame is None:
            self.frames[tuple(values)] = Frame.model_construct(times_us=list(times_us), values=dict(values))
            return
        frame.times_us.extend(times_us)
        for name, column in values.items():
            frame.values[name].extend(column)

    def add_reports(self, reports: Iterable[Report], *, overtake: bool) -> None:
        for report in reports:
            (self.alarms if overtake else self.reports).append(report)
            self.cells += 200

    def add(self, emission: Emission, replay: bool) -> None:
        for frame in emission.frames:
            values = {name: Channel(name, _NO_RULES).readings(as_list(column)) for name, column in frame.values.items()}
            self.add_readings(plain_times(frame.times_us), values)
        self.add_reports(emission.reports, overtake=emission.urgent and not replay)
        self.touched = True
        self.urgent |= emission.urgent
        self.has_replay |= replay
        self.has_live |= not replay
