"""A random load that may overshoot a limit, or a strength."""

import math
from datetime import timedelta
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from nextcheck.load_reports import OvershootBody
from nextcheck.models.loads.exposure import Barrier, Exposure, Strength
from nextcheck.models.loads.history import Block, extended
from nextcheck.settings import Duration, PositiveDuration, Section, mistake
from nextcheck.times import iso
from nextcheck.wire import ChannelName
from nextcheck_server.processes.base import Chart, Event, Finding, Moment, Outlook
from nextcheck_server.processes.loads import overshoot_telling as telling
from nextcheck_server.processes.loads.intake import Window
from nextcheck_server.processes.loads.process import LoadProcess, LoadSettings, hours
from nextcheck_server.processes.loads.regimes import UNKNOWN, Regimes

_MOST_REGIMES = 12
_SETTLED_CYCLES = 2000
_SETTLED_ANYWAY_H = 14 * 24
_DOUBTED_FOR_H = 1.0


class StrengthSettings(Section):
    mean: float
    deviation: Annotated[float, Field(ge=0)]
    #: The mean falls by `loss` in each `loss_per` of operating time.
    loss: Annotated[float, Field(ge=0)] = 0.0
    loss_per: PositiveDuration = timedelta(days=365)
    caution: PositiveFloat = 1.0

    def strength(self) -> Strength:
        return Strength(self.mean, self.deviation, self.loss / hours(self.loss_per), self.caution)


class OvershootSettings(LoadSettings):
    type: Literal["overshoot"]
    limit: float | None = None
    lower_limit: float | None = None
    strength: StrengthSettings | None = None
    regime_channel: ChannelName | None = None
    regime_bounds: Annotated[tuple[float, ...], Field(max_length=_MOST_REGIMES - 2)] = ()
    power_tail: bool = True
    memory: PositiveDuration = timedelta(days=30)
    learning: Duration = timedelta(days=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.limit is None and self.lower_limit is None and self.strength is None:
            raise mistake("limit", "missing; give a limit, a lower_limit or a strength")
        if self.limit is not None and self.lower_limit is not None and self.lower_limit >= self.limit:
            raise mistake("lower_limit", "must be below limit")
        if self.regime_bounds and self.regime_channel is None:
            raise mistake("regime_channel", "missing; name the channel that regime_bounds divides")
        if any(low >= high for low, high in pairwise(self.regime_bounds)):
            raise mistake("regime_bounds", "must rise from each to the next")
        return self

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([self.channel, self.regime_channel or self.channel]))

    @property
    def barriers(self) -> list[Barrier]:
        both = (
            Barrier(1, self.limit, self.strength.strength() if self.strength else None),
            Barrier(-1, self.lower_limit),
        )
        return [barrier for barrier in both if barrier.limit is not None or barrier.strength]


class OvershootProcess(LoadProcess[OvershootSettings]):
    settings_model = OvershootSettings

    def __init__(self, settings: OvershootSettings, saved: Any = None) -> None:
        state = saved or {}
        self._regimes = Regimes(settings.regime_channel, settings.regime_bounds, state.get("regimes"))
        super().__init__(settings, saved, self._regimes)
        self._barriers = settings.barriers
        self._histories: dict[float, list[Block]] = {
            label: [Block.load(block) for block in blocks] for label, blocks in state.get("histories", ())
        }
        self._age_h: float = state.get("age_h", 0.0)
        self._inspected_us: int = state.get("inspected_us", -1)
        #: The worst crossing since then: the peak, its time, and the level that it reached.
        self._crossing: list[Any] | None = state.get("crossing")
        #: The latest reading beyond a limit that screening left out, and the age then.
        self._doubted: list[float] | None = state.get("doubted")

    def save(self) -> dict[str, Any]:
        return super().save() | {
            "regimes": self._regimes.save(),
            "histories": [[label, [block.save() for block in blocks]] for label, blocks in self._histories.items()],
            "age_h": self._age_h,
            "inspected_us": self._inspected_us,
            "crossing": self._crossing,
            "doubted": self._doubted,
        }

    def _take(self, window: Window) -> None:
        summary, self._age_h = window.summary, window.end_h
        for value, time_us in (summary.levels.minimum, summary.levels.maximum) if summary.levels else ():
            self._check_peak(value, time_us)
        for doubted in (summary.left_out.lowest, summary.left_out.highest):
            believed = summary.levels and doubted in (summary.levels.minimum.value, summary.levels.maximum.value)
            if doubted is not None and not believed and self._passed(doubted) is not None:
                self._doubted = [doubted, window.end_h]
        # A machine that mostly stood would make the load look milder than it is.
        if window.ran_h * 3600 < summary.seconds / 2:
            return
        start_h = window.end_h - min(
            window.elapsed_h, window.ran_h + (summary.left_out.gap_s + summary.left_out.stuck_s) / 3600
        )
        for label, levels in window.by_regime.items():
            regime = label if label in self._histories or len(self._histories) < _MOST_REGIMES else UNKNOWN
            block = Block(start_h, window.end_h, levels)
            self._histories[regime] = extended(self._histories.get(regime, ()), block, hours(self.settings.memory))

    def _take_overshoot(self, overshoot: OvershootBody) -> None:
        self._check_peak(overshoot.peak, overshoot.peak_us)

    def _passed(self, value: float) -> float | None:
        """The level of the barrier that the value is at or beyond."""
        levels = ((barrier.sign, barrier.level(self._age_h)) for barrier in self._barriers)
        return next((level for sign, level in levels if sign * value >= sign * level), None)

    def _check_peak(self, value: float, time_us: int) -> None:
        level, worst = self._passed(value), self._crossing
        if level is None or time_us <= self._inspected_us:
            return
        if worst is None or abs(value - level) > abs(worst[0] - worst[2]):
            self._crossing = [value, time_us, level]

    def _inspect(self, event: Event) -> None:
        self._inspected_us, self._crossing, self._doubted = event.time_us, None, None

    def _wires(self) -> tuple[float, float]:
        levels = {} if self._crossing else {barrier.sign: barrier.level(self._age_h) for barrier in self._barriers}
        return levels.get(-1, -math.inf), levels.get(1, math.inf)

    def _exposure(self, moment: Moment) -> Exposure:
        return Exposure.of(
            self._histories,
            self._barriers,
            age_h=moment.age_h,
            inspected_age_h=moment.inspected_age_h,
            memory_h=hours(self.settings.memory),
            power_tail=self.settings.power_tail,
        )

    def _outlook(self, moment: Moment) -> Outlook:
        channel, findings = self.settings.channel, []
        if self._doubted and moment.age_h - self._doubted[1] < _DOUBTED_FOR_H:
            text = f"{channel} read {self._doubted[0]:.4g}, beyond its limit, in a way that no real load does"
            findings.append(Finding("sensor-fault", f"{text}; it was left out"))
        if self._crossing:
            peak, time_us, level = self._crossing
            text = f"{channel} reached {peak:.4g} at {iso(time_us - time_us % 10**6)}, past its limit of {level:.4g}"
            figures = {"peak": peak, "peak_at": iso(time_us), "limit": level}
            return Outlook(lambda h: h * 0 + 1.0, text, [Finding("overshoot", text), *findings], figures=figures)
        exposure = self._exposure(moment)
        if not exposure.threats:
            return Outlook(None, f"{channel} has shown no varying load yet", findings)
        figures = telling.figures(exposure, moment, self._regimes)
        if not self._supports_a_figure(exposure, moment):
            return Outlook(None, telling.too_short(channel, exposure), findings, figures=figures)
        evidence = telling.evidence(channel, exposure, moment, self._regimes)
        return Outlook(exposure.probability, evidence, findings, figures=figures)

    def _supports_a_figure(self, exposure: Exposure, moment: Moment) -> bool:
        """A young record gives a date only if the load sets it, and not the doubt over its tail or its drift."""
        if not any(threat.climate.model for threat in exposure.threats):
            return False
        watched_h = sum(block.watched_h for history in self._histories.values() for block in history)
        cycles = max(threat.climate.record.cycles for threat in exposure.threats)
        if watched_h >= hours(self.settings.learning) and (cycles >= _SETTLED_CYCLES or watched_h >= _SETTLED_ANYWAY_H):
            return True
        lasts_h = exposure.hours_to(moment.risk)
        near = exposure.rate_per_h * watched_h > 0.01
        far = lasts_h > moment.age_h - moment.inspected_age_h + 365 * 24
        return near or far or (cycles >= _SETTLED_CYCLES and 3 * lasts_h * exposure.rate_per_h > moment.risk)

    def _charts(self, moment: Moment) -> list[Chart]:
        return telling.charts(self.settings.channel, self._exposure(moment), moment, self._regimes)
