"""The frame of a process that watches one load channel."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field

from nextcheck import load_reports
from nextcheck.load_reports import OvershootBody
from nextcheck.models.loads.summary import LeftOut
from nextcheck.settings import Duration
from nextcheck.times import describe_hours
from nextcheck.wire import ChannelName
from nextcheck_server.processes.base import (
    Chart,
    Event,
    Finding,
    Moment,
    Outlook,
    Process,
    ProcessInput,
    ProcessSettings,
)
from nextcheck_server.processes.loads.regimes import Regimes
from nextcheck_server.processes.loads.windows import Window, WindowStream

#: The deviation of the natural logarithm of the damage at failure.
Scatter = Annotated[float, Field(ge=0.01, le=3)]

_STUCK_READINGS = 200


class LoadProcessSettings(ProcessSettings):
    channel: ChannelName
    #: For raw readings: where they are this far apart, a lone one is never taken as false.
    shortest_overload: Duration = timedelta(seconds=1)
    #: For raw readings: one value may last so long before the sensor counts as stuck. By default it is learnt.
    longest_hold: Duration | None = None

    @property
    def channels(self) -> tuple[str, ...]:
        return (self.channel,)


Settings = TypeVar("Settings", bound=LoadProcessSettings)


def hours(duration: timedelta) -> float:
    return duration / timedelta(hours=1)


class LoadProcess(Process[Settings]):
    """Hands its subclass one window at a time. Conclusions come from a copy that has been given the open window too."""

    urgent_reports = frozenset({load_reports.OVERSHOOT})

    def __init__(self, settings: Settings, saved: Any = None, regimes: Regimes | None = None) -> None:
        super().__init__(settings)
        state = saved or {}
        shortest_s = settings.shortest_overload.total_seconds()
        hold_s = None if settings.longest_hold is None else settings.longest_hold.total_seconds()
        self._intake = WindowStream(settings.channel, shortest_s, regimes or Regimes(), state.get("intake"), hold_s)
        self._left_out = LeftOut(*state.get("left_out", ()))
        #: The readings and seconds of the latest windows, if nearly all of them were stuck.
        self._stuck: list[float] = state.get("stuck", [0, 0.0])

    def save(self) -> dict[str, Any]:
        return {"intake": self._intake.save(), "left_out": list(self._left_out), "stuck": self._stuck}

    def feed(self, feed: ProcessInput) -> None:
        for item in self._intake.feed(feed):
            if isinstance(item, Window):
                self._receive(item)
            else:
                self._take_overshoot(item)

    def note(self, event: Event) -> None:
        self._close()
        self._inspect(event)

    def outlook(self, moment: Moment) -> Outlook:
        present = self._present()
        outlook, findings = present._outlook(moment), []
        if present._stuck[0] >= _STUCK_READINGS:
            lasted = describe_hours(present._stuck[1] / 3600)
            name = moment.wording.name(self.settings.channel)
            findings.append(Finding("sensor-fault", f"{name} has been stuck for {lasted}"))
        left_out = {key: value for key, value in present._left_out._asdict().items() if value}
        figures = {**outlook.figures, "left_out": left_out, "unusable_reports": self._intake.refused}
        return replace(outlook, findings=[*outlook.findings, *findings], figures=figures)

    def charts(self, moment: Moment) -> Sequence[Chart]:
        return self._present()._charts(moment)

    def under(self, settings: Settings) -> Self:
        self._intake.forget_duty()
        return super().under(settings)

    def tripwires(self) -> Mapping[str, tuple[float, float]]:
        wires = (math.inf, -math.inf) if self._intake.undecided else self._present()._wires()
        return {self.settings.channel: wires}

    def _present(self) -> Self:
        if not self._intake.open:
            return self
        copy = type(self)(self.settings, self.save())
        copy._close()
        return copy

    def _close(self) -> None:
        if self._intake.open:
            self._receive(self._intake.close())

    def _receive(self, window: Window) -> None:
        left_out = window.summary.left_out
        self._left_out = self._left_out.merged(left_out)
        ran = window.elapsed_h * 3600 > left_out.stuck_s / 2
        if ran and window.summary.is_stuck:
            self._stuck = [self._stuck[0] + left_out.stuck_readings, self._stuck[1] + left_out.stuck_s]
        else:
            self._stuck = [0, 0.0]
        self._take(window)

    @abstractmethod
    def _take(self, window: Window) -> None: ...

    def _take_overshoot(self, overshoot: OvershootBody) -> None:
        """Its cycles come in a summary, so most processes need not look at it."""

    @abstractmethod
    def _inspect(self, event: Event) -> None: ...

    @abstractmethod
    def _outlook(self, moment: Moment) -> Outlook: ...

    @abstractmethod
    def _charts(self, moment: Moment) -> Sequence[Chart]: ...

    @abstractmethod
    def _wires(self) -> tuple[float, float]:
        """The raw readings at or beyond which the outlook must be worked out again at once."""
