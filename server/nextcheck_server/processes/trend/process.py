"""The `trend` process: a measured quantity that drifts toward a limit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from nextcheck.models.arrays import Floats, Integers
from nextcheck.models.trend.baseline.words import found_by
from nextcheck.models.trend.channel import ChannelState
from nextcheck.models.trend.engine import Trend
from nextcheck.models.trend.forecast import Forecast
from nextcheck.models.trend.population.kind import Kind, learn_kind
from nextcheck.models.trend.population.life_history import LifeHistory, PastUnit
from nextcheck.models.trend.potential_failure import PotentialFailure
from nextcheck.times import HOUR_US
from nextcheck_server.processes.base import (
    Chart,
    Event,
    Experience,
    Finding,
    Moment,
    Outlook,
    Process,
    ProcessInput,
)
from nextcheck_server.processes.calls import either
from nextcheck_server.processes.succession import paired
from nextcheck_server.processes.trend import words
from nextcheck_server.processes.trend.changes import consequences
from nextcheck_server.processes.trend.charts import trend_charts
from nextcheck_server.processes.trend.cross_checks import CrossChecks
from nextcheck_server.processes.trend.settings import TrendSettings
from nextcheck_server.processes.wording import Wording

_STEP_SHARE = 0.05
_READINGS_FOR_STEPS = 16
#: In imported readings, a passing is over after so many readings within the limit.
_READINGS_WITHIN = 3
#: There, a step that has stayed level for a month of running was a new duty.
_OLD_STEP_H = 30 * 24


class TrendProcess(Process[TrendSettings]):
    settings_model = TrendSettings
    state_version = 3

    def __init__(self, settings: TrendSettings, saved: Any = None) -> None:
        super().__init__(settings, saved)
        self._spec = settings.spec
        self._trend = Trend(self._spec, saved and saved["trend"])
        # The last word of each channel of operating conditions holds until its next.
        self._conditions: list[float | None] = list(saved["conditions"] if saved else [None] * self._spec.conditions)
        self._checks = CrossChecks(settings, saved and saved.get("checks"))

    def save(self) -> Any:
        return {"trend": self._trend.save(), "conditions": list(self._conditions), "checks": self._checks.save()}

    def under(self, settings: TrendSettings) -> Self:
        other = type(self)(settings)
        successors = paired(self._spec.channels, other._spec.channels)
        other._trend.origin, other._checks = self._trend.origin, self._checks.under(settings, successors)
        before = self.settings.normalise_by
        earlier = {new: before.index(old) for old, new in paired(before, settings.normalise_by).items()}
        places = [earlier.get(name) for name in settings.normalise_by]
        other._conditions = [None if place is None else self._conditions[place] for place in places]
        for old, new in successors.items():
            other._trend.tracks[new] = self._trend.tracks[old].under(other._spec, places=places)
        return other

    def review(self) -> None:
        self._checks.review(self._trend)

    def forget_ended(self, age_h: float, time_us: int) -> None:
        age_h -= self._trend.origin
        self._checks.forget_old_falls(age_h)
        for track in self._trend.tracks.values():
            if (passing := track.passing) and passing.confirmed and track.latest is not None:
                latest = np.append(track.measured_path().values[-_READINGS_WITHIN:], track.latest)
                if not self._spec.is_past(latest).any():
                    track.clear(age_h)
            departures = filter(None, map(track.baseline.departure, self._spec.directions))
            if any(one.is_step and one.lasted > _OLD_STEP_H and not one.is_defect for one in departures):
                track.settle(age_h, defect=False)

    def note_sensor_change(self, channel: str) -> None:
        if channel in self._trend.tracks:
            self._trend.tracks[channel] = self._trend.tracks[channel].under(self._spec, afresh=True)
            self._checks.note_sensor_change(channel)

    def feed(self, feed: ProcessInput) -> None:
        for name in self.settings.watched:
            series = feed.series[name]
            self._trend.add(
                name, series.age_h, series.values, self._conditions_at(series.times_us, feed), series.times_us / HOUR_US
            )
        for place, name in enumerate(self.settings.normalise_by):
            if len(values := feed.series[name].values):
                self._conditions[place] = float(values[-1])

    def note(self, event: Event) -> None:
        if event.kind == "repair":
            self._trend.repaired(event.age_h)
        if event.kind in ("repair", "inspection"):
            value = event.value if event.process in (None, self.settings.label) else None
            self._trend.inspected(event.age_h, value, defect=event.defect is not None, clock=event.time_us / HOUR_US)
            self._checks.note(event.kind == "repair", event.age_h - self._trend.origin, value)

    def note_hand_reading(self, channel: str | None, value: float, age_h: float, time_us: int) -> None:
        if channel in self.settings.watched:
            self._checks.on_round = value
        elif channel is None and not self.settings.watched:
            self._trend.measured(age_h, value, time_us / HOUR_US)
            self._checks.by_hand = value

    @property
    def origin_h(self) -> float:
        """The age from which the ages of its changes count."""
        return self._trend.origin

    def potential_failure(self, moment: Moment) -> PotentialFailure | None:
        if not any(any(map(track.baseline.departure, (1, -1))) for track in self._trend.tracks.values()):
            return None
        forecast = self._trend.forecast(self._kind(moment.experience), moment.lead_time_h)
        return self._trend.potential_failure(forecast, moment.lead_time_h) if forecast else None

    def outlook(self, moment: Moment, *, with_change: bool = True) -> Outlook:
        """Unless `with_change`, it is for the caller to say what its `potential_failure` means."""
        trend, kind = self._trend, self._kind(moment.experience)
        wording = moment.wording.in_unit(self.settings.unit)
        forecast, passings = trend.forecast(kind, moment.lead_time_h), trend.passings
        faults = [Finding("sensor-fault", words.fault(name, trend.tracks[name], wording)) for name in trend.faults]
        figures = self._figures(forecast, kind)
        if passings:
            passed = [
                Finding("limit", words.passing(name, each, self._spec, wording)) for name, each in passings.items()
            ]
            provisional = not any(each.confirmed for each in passings.values())
            return Outlook(np.ones_like, passed[0].text, passed[:1] + faults, provisional=provisional, figures=figures)
        checks = self._checks.findings(trend, wording)
        past_by_hand = [finding.text for finding in checks if finding.condition == "pre-failure"]
        can_wait = bool(past_by_hand) and not self._checks.is_past_limit(trend)
        if forecast is None:
            nothing_yet = (
                [words.nothing_yet(self._spec, faults, wording)] if self.settings.watched or not past_by_hand else []
            )
            evidence = "; ".join(nothing_yet + past_by_hand)
            return Outlook(None, evidence, checks + faults, figures=figures, can_wait=can_wait)
        steady, life = trend.is_steady(forecast), trend.life_at(forecast, moment.age_h)
        failure = trend.potential_failure(forecast, moment.lead_time_h)
        change = consequences(
            failure if with_change else None, replace(moment, wording=wording), trend.origin, forecast.degrading
        )
        if failure:
            figures["changed_at_age_h"] = trend.origin + failure.departure.change.age
        is_sound = not (failure or any(finding.condition == "doubt" for finding in checks))
        level = self._level_in_words(forecast, kind, steady and (is_sound or forecast.limit is not None), wording)
        asides = words.pace(forecast, wording) + past_by_hand + [finding.text for finding in faults] + change.evidence
        asides += self._of_the_baselines(forecast, moment)
        asides += [
            words.doubt(name, track, wording)
            for name, track in trend.tracks.items()
            if track.doubts_latest and track.latest != self._checks.by_hand
        ][:1]
        findings = ([] if past_by_hand else self._pre_failure(forecast, wording)) + checks + faults
        probability = either(life.probability if life else None, change.probability)
        steady = steady and change.call is None
        findings += change.findings
        return Outlook(
            probability,
            "; ".join([level, *asides]),
            findings,
            steady=steady,
            figures=figures,
            call=change.call,
            shows_damage=forecast.degrading,
            can_wait=can_wait,
            brief=change.evidence[0] if change.evidence and not forecast.degrading else level,
            likely_h=life.quantile(0.5) if life and forecast.limit is not None and not change.evidence else None,
        )

    def _level_in_words(self, forecast: Forecast, kind: Kind | None, steady: bool, wording: Wording) -> str:
        track = self._trend.tracks.get(forecast.channel)
        last = track.latest if track else None
        is_typed = self._spec.by_hand or last in (self._checks.by_hand, self._checks.on_round)
        if last is not None and not (is_typed or words.is_notable(last, forecast.level)):
            last = None
        return words.evidence(self._spec, forecast, kind, steady, wording, last, self._normal_range(forecast))

    def _normal_range(self, forecast: Forecast) -> tuple[float, float] | None:
        if (track := self._trend.tracks.get(forecast.channel)) and (band := track.baseline.baseline.band):
            return band.level - band.half_width, band.level + band.half_width
        return None

    def _of_the_baselines(self, forecast: Forecast, moment: Moment) -> list[str]:
        name = forecast.channel if forecast.channel in self._trend.tracks else self._spec.channels[0]
        baseline, now_h = self._trend.tracks[name].baseline, moment.age_h - self._trend.origin
        ended = words.ended_change(name, baseline, self._spec.directions[0], now_h, moment.wording)
        return ended + found_by(baseline, [moment.wording.name(one) for one in self.settings.normalise_by])

    def tripwires(self) -> Mapping[str, tuple[float, float]]:
        return {name: self._wire(self._trend.tracks[name]) for name in self.settings.watched}

    def incidents(self) -> object:
        # A named model does not wait for the readings to leave their band.
        if self._spec.model != "auto":
            return None
        tracks, mark = self._trend.tracks.values(), self.settings.warning_level
        if mark is not None:
            sign = self._spec.sides[0][0]
            if any(sign * extreme >= sign * mark for track in tracks for extreme in track.extremes or ()):
                return None
        incidents = [track.incidents for track in tracks]
        return None if None in incidents else incidents

    def life_history(self) -> Any:
        life_history = self._trend.life_history()
        return life_history.save() if any(map(len, life_history.paths)) else None

    def charts(self, moment: Moment) -> Sequence[Chart]:
        forecast = self._trend.forecast(self._kind(moment.experience), moment.lead_time_h)
        return trend_charts(self.settings, self._trend, forecast, moment)

    def _kind(self, experience: Experience) -> Kind | None:
        if not experience.lives:
            return None
        label, spec = self.settings.label, self._spec

        def learn() -> Kind | None:
            past = [
                PastUnit(life.age_h, life.failed, LifeHistory.load(life.life_histories.get(label)), life.entered_h)
                for life in experience.lives
            ]
            running = sorted(
                (one.age_h - one.repaired_h, max(one.entered_h - one.repaired_h, 0)) for one in experience.survivors
            )
            # A forecast already knows that its own unit has survived. The oldest stands in for that one.
            return learn_kind(spec, past, running[:-1])

        # The elements of a kind share what is learned, though each has channels of its own.
        return experience.derived(("trend", label, replace(spec, channels=("",) * len(spec.channels))), learn)

    def _conditions_at(self, times_us: Integers, feed: ProcessInput) -> Floats | None:
        columns = []
        for name, held in zip(self.settings.normalise_by, self._conditions, strict=True):
            series = feed.series[name]
            known = np.append(np.nan if held is None else held, series.values)
            columns.append(known[np.searchsorted(series.times_us, times_us, "right")])
        return np.transpose(columns) if columns else None

    def _pre_failure(self, forecast: Forecast, wording: Wording) -> list[Finding]:
        mark = self.settings.warning_level
        past = mark is not None and self._trend.past_level(forecast, mark)
        return [Finding("pre-failure", words.pre_failure(*past, mark, wording))] if past and mark is not None else []

    def _figures(self, forecast: Forecast | None, kind: Kind | None) -> dict[str, Any]:
        figures: dict[str, Any] = {"level": None, "limit": next((limit for _, limit in self._spec.sides), None)}
        if forecast is None:
            return figures
        figures |= {
            "channel": forecast.channel,
            "level": forecast.level,
            "limit": forecast.limit,
            "model": forecast.model,
        }
        if forecast.degradation and forecast.degrading:
            degradation = forecast.degradation
            figures |= {
                "shape": degradation.fit.model,
                "rate_per_day": 24 * forecast.sign * degradation.rate,
                "narrowing": degradation.narrowing,
            }
        if normal := self._normal_range(forecast):
            figures |= {"expected_low": normal[0], "expected_high": normal[1]}
        if kind:
            figures["past_units"] = kind.units
        if zones := self.settings.zones:
            figures["zone"] = zones.of(forecast.level)
        return figures

    def _wire(self, track: ChannelState) -> tuple[float, float]:
        """The next step on either side: a little beyond the furthest reading so far, but never beyond a limit."""
        if track.fault == "impossible":
            return self._wire_for_recovery(track)
        if passing := track.passing:
            # Until it is confirmed, any reading is news.
            return (-math.inf, math.inf) if passing.confirmed or track.fault else (passing.value, passing.value)
        extremes, wires = track.extremes, {1: math.inf, -1: math.inf}
        for sign, limit in self._spec.sides:
            wires[sign] = sign * limit
            if extremes:
                nearest, furthest = sorted(sign * extreme for extreme in extremes)
                steps = [furthest + _STEP_SHARE * (sign * limit - nearest)]
                if (mark := self.settings.warning_level) is not None and sign * mark > furthest:
                    steps.append(sign * mark)
                wires[sign] = min(wires[sign], *steps) if furthest < sign * limit else wires[sign]
        if not self._spec.sides and extremes and track.readings >= _READINGS_FOR_STEPS and extremes[0] < extremes[1]:
            step = (extremes[1] - extremes[0]) / 4
            return extremes[0] - step, extremes[1] + step
        return -wires[-1], wires[1]

    def _wire_for_recovery(self, track: ChannelState) -> tuple[float, float]:
        """Impossible values would trip a limit's wire for ever, so wait for one that is possible."""
        value = track.impossible_value
        low, high = self._spec.valid_range or (-abs(value) / 2, abs(value) / 2)
        return (high, math.inf) if value > high else (-math.inf, low)
