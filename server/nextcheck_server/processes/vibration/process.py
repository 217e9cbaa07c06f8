"""A trend for each of an accelerometer's features, and one conclusion from them all."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from nextcheck.models.trend.potential_failure import PotentialFailure, stands_out
from nextcheck_server.processes.base import Chart, Event, Experience, Moment, Outlook, Process, ProcessInput, Series
from nextcheck_server.processes.calls import either
from nextcheck_server.processes.trend import TrendProcess
from nextcheck_server.processes.trend.changes import Consequences, consequences
from nextcheck_server.processes.vibration.settings import VibrationSettings
from nextcheck_server.processes.wording import Wording

#: These hang on a record's one highest sample. The kurtosis says the same with less noise.
_LEFT_OUT = ("_peak", "_crest_factor")
_MOST_NAMED = 3
_NO_SERIES = Series(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


class VibrationProcess(Process[VibrationSettings]):
    """The `watched` features are trends in full. Each of the others can only call, and must stand out to do so."""

    settings_model = VibrationSettings
    state_version = 100 + TrendProcess.state_version

    def __init__(self, settings: VibrationSettings, saved: Any = None) -> None:
        super().__init__(settings, saved)
        states = dict.fromkeys(settings.watched) | (saved["trends"] if saved else {})
        self._trends = {name: TrendProcess(settings.trend_of(name), state) for name, state in states.items()}
        #: What a feature that has not spoken yet starts from.
        self._unheard = TrendProcess(settings.trend_of(settings.sensor), saved and saved["unheard"])

    def save(self) -> Any:
        return {"trends": {name: trend.save() for name, trend in self._trends.items()}, "unheard": self._unheard.save()}

    def under(self, settings: VibrationSettings) -> Self:
        other, old = type(self)(settings), self.settings.sensor
        other._unheard = self._unheard.under(settings.trend_of(settings.sensor))
        for name, trend in self._trends.items():
            new = settings.sensor + name.removeprefix(old) if name.startswith(f"{old}_") else name
            other._trends[new] = trend.under(settings.trend_of(new))
        return other

    def feed(self, feed: ProcessInput) -> None:
        settings = self.settings
        conditions = {name: feed.series.get(name, _NO_SERIES) for name in settings.conditions}
        for name, series in feed.series.items():
            if series.values.size and not (name in self._trends or name in conditions or name.endswith(_LEFT_OUT)):
                self._trends[name] = self._unheard.under(settings.trend_of(name))
        for name, trend in [*self._trends.items(), (settings.sensor, self._unheard)]:
            trend.feed(ProcessInput(conditions | {name: feed.series.get(name, _NO_SERIES)}))

    def review(self) -> None:
        for name in self.settings.watched:
            self._trends[name].review()

    def forget_ended(self, age_h: float, time_us: int) -> None:
        for trend in self._trends.values():
            trend.forget_ended(age_h, time_us)

    def note(self, event: Event) -> None:
        for trend in [*self._trends.values(), self._unheard]:
            trend.note(replace(event, value=None))

    def note_sensor_change(self, channel: str) -> None:
        """All features come from the one sensor."""
        if channel in self._trends or (channel.endswith(_LEFT_OUT) and channel.startswith(self.settings.sensor)):
            for name, trend in self._trends.items():
                trend.note_sensor_change(name)

    def tripwires(self) -> Mapping[str, tuple[float, float]]:
        return self._leading.tripwires()

    def incidents(self) -> object:
        incidents = [trend.incidents() for trend in self._trends.values()]
        return None if None in incidents else incidents

    def life_history(self) -> Any:
        return self._leading.life_history()

    def outlook(self, moment: Moment) -> Outlook:
        outlooks = [
            self._trends[name].outlook(self._moment_of(name, moment), with_change=False)
            for name in self.settings.watched
        ]
        leading, changed = outlooks[-1], self._changes(moment)
        if changed and (fault := moment.explained.get(self.settings.sensor)):
            name = moment.wording.name(changed[0].channel)
            change = Consequences([f"{name} has changed, because of {fault} in another element"], [])
        else:
            change = consequences(changed[0] if changed else None, moment, self._unheard.origin_h, is_forecast=False)
        # A dead sensor is dead in every feature, and that is one finding.
        findings = {finding.condition: finding for outlook in outlooks for finding in outlook.findings}
        return replace(
            leading,
            probability=either(leading.probability, change.probability),
            evidence="; ".join([leading.evidence, *change.evidence, *self._of_all(changed, moment.wording)]),
            brief=change.evidence[0] if change.evidence and not leading.shows_damage else leading.brief,
            likely_h=None if change.evidence else leading.likely_h,
            findings=[*findings.values(), *change.findings],
            steady=leading.steady and change.call is None,
            figures={**leading.figures, "features": len(self._trends), "changed": [one.channel for one in changed]},
            call=change.call,
        )

    def charts(self, moment: Moment) -> Sequence[Chart]:
        """Those of the watched features, and of the first few that have changed."""
        changed = [one.channel for one in self._changes(moment)[:_MOST_NAMED]]
        names = dict.fromkeys([*reversed(self.settings.watched), *changed])
        return [chart for name in names for chart in self._trends[name].charts(self._moment_of(name, moment))]

    @property
    def _leading(self) -> TrendProcess:
        return self._trends[self.settings.watched[-1]]

    def _moment_of(self, name: str, moment: Moment) -> Moment:
        return moment if name == self.settings.watched[-1] else replace(moment, experience=Experience())

    def _changes(self, moment: Moment) -> list[PotentialFailure]:
        """Those that count: first those that call, and of them the oldest."""
        overall, changed = (self.settings.level, self.settings.velocity), []
        for name, trend in sorted(self._trends.items()):
            if name.startswith(moment.of_other_parts):
                continue
            failure = trend.potential_failure(self._moment_of(name, moment))
            if failure and failure.is_news and (name in overall or stands_out(failure.departure)):
                changed.append(failure)
        return sorted(changed, key=lambda one: (not one.calls, one.departure.change.onset))

    def _of_all(self, changed: list[PotentialFailure], wording: Wording) -> list[str]:
        """The first that has changed is named already."""
        if names := [wording.name(one.channel) for one in changed[1:]]:
            more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
            return [f"{', '.join(names[:_MOST_NAMED])}{more} {'has' if len(names) == 1 else 'have'} changed too"]
        count = len(self._trends)
        return [f"in all, {count} features of this sensor are watched"] if count > 1 else []
