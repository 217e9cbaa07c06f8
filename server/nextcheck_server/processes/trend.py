"""The `trend` process: a measured quantity that drifts toward a limit."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from nextcheck.models.trend.engine import Trend
from nextcheck.models.trend.watch import ModelName, Watch
from nextcheck.models.trend.zones import ISO_ZONES
from nextcheck.settings import Duration, mistake
from nextcheck.wire import ChannelName
from nextcheck_server.processes.base import Event, Feed, Finding, Moment, Outlook, Process, ProcessSettings

_BY_HAND = "the hand reading"


class TrendSettings(ProcessSettings):
    channel: ChannelName | None = None
    limit: float | None = None
    lower_limit: float | None = None
    pre_failure: float | None = None
    iso_zones: Literal["large-rigid", "large-flexible", "medium-rigid", "medium-flexible"] | None = None
    model: ModelName = "auto"
    stuck_after: Annotated[int, Field(ge=0)] | None = None
    run_in: Duration = timedelta(0)

    @property
    def channels(self) -> tuple[str, ...]:
        return (self.channel,) if self.channel else ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.limit is not None and self.lower_limit is not None and self.lower_limit >= self.limit:
            raise mistake("lower_limit", "must be below limit")
        return self


class TrendProcess(Process[TrendSettings]):
    settings_model = TrendSettings

    def __init__(self, settings: TrendSettings, saved: Any = None) -> None:
        super().__init__(settings, saved)
        limit = ISO_ZONES[settings.iso_zones].c_d if settings.iso_zones else settings.limit
        self._trend = Trend(
            Watch(settings.channels or (_BY_HAND,), limit, settings.lower_limit, settings.model, 24), saved
        )

    def save(self) -> Any:
        return self._trend.save()

    def feed(self, feed: Feed) -> None:
        for name in self.settings.channels:
            self._trend.add(name, feed.series[name].age_h, feed.series[name].values)

    def note(self, event: Event) -> None:
        if event.kind == "repair":
            self._trend.repaired(event.age_h)
        if event.kind in ("repair", "inspection"):
            self._trend.inspected(event.age_h, event.value if event.process in (None, self.settings.label) else None)

    def outlook(self, moment: Moment) -> Outlook:
        forecast = self._trend.forecast()
        findings = [Finding("sensor-fault", f"{name} is {fault}") for name, fault in forecast.faults.items()]
        figures = {"level": forecast.level, "limit": forecast.limit, "model": forecast.model}
        if forecast.passing:
            text = f"{forecast.channel} reached {forecast.passing.value:.3g}, past its limit of {forecast.limit:g}"
            return Outlook(np.ones_like, text, [Finding("limit", text), *findings], figures=figures)
        if life := forecast.life:
            silence = max(moment.age_h - forecast.age, 0)
            text = f"{forecast.channel} is {forecast.level:.3g} and heading for {forecast.limit:g}"
            return Outlook(lambda hours: life.probability(hours + silence), text, findings, figures=figures)
        if forecast.steady:
            return Outlook(np.zeros_like, f"{forecast.channel} is steady at {forecast.level:.3g}", figures=figures)
        return Outlook(None, f"{forecast.channel} has too few readings yet", findings, figures=figures)

    def tripwires(self) -> Mapping[str, tuple[float, float]]:
        watch = self._trend.watch
        wire = (
            -np.inf if watch.lower_limit is None else watch.lower_limit,
            np.inf if watch.limit is None else watch.limit,
        )
        return {name: wire for name in self.settings.channels if not self._trend.tracks[name].passing}
