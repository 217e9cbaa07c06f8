"""A random load that may overshoot a limit, or a strength."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from nextcheck.load_reports import OvershootBody
from nextcheck.models.loads.exceedance import SETTLED_CYCLES
from nextcheck.models.loads.exposure import Barrier, Exposure, Strength
from nextcheck.models.loads.history import LoadBlock, extended
from nextcheck.models.trend.baseline.words import number
from nextcheck.settings import Duration, PositiveDuration, Section, mistake
from nextcheck.times import iso
from nextcheck.wire import ChannelName
from nextcheck_server.processes.base import Chart, Event, Finding, Limit, Moment, Outlook
from nextcheck_server.processes.loads import overshoot_evidence as telling
from nextcheck_server.processes.loads.breaches import Breaches
from nextcheck_server.processes.loads.process import LoadProcess, LoadProcessSettings, hours
from nextcheck_server.processes.loads.regimes import UNKNOWN, Regimes
from nextcheck_server.processes.loads.windows import Window

_MOST_REGIMES = 12
_SETTLED_ANYWAY_H = 14 * 24
_DOUBTED_FOR_H = 1.0
#: Fewer merged hours than this cannot be cut into the equal stretches that the model compares.
_MERGED_LEARNING_H = 24


class StrengthSettings(Section):
    mean: float
    deviation: Annotated[float, Field(ge=0)]
    #: The mean falls by `loss` in each `loss_per` of operating time.
    loss: Annotated[float, Field(ge=0)] = 0.0
    loss_per: PositiveDuration = timedelta(days=365)
    caution: PositiveFloat = 1.0

    def strength(self) -> Strength:
        return Strength(self.mean, self.deviation, self.loss / hours(self.loss_per), self.caution)


class OvershootSettings(LoadProcessSettings):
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
    def limits(self) -> tuple[Limit, ...]:
        sides = [(sign, level) for sign, level in [(1, self.limit), (-1, self.lower_limit)] if level is not None]
        return tuple(Limit(self.channel, sign, level, condition="overshoot") for sign, level in sides)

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
        self._breaches = Breaches(settings.barriers, state.get("breaches"))
        self._histories: dict[float, list[LoadBlock]] = {
            label: [LoadBlock.load(block) for block in blocks] for label, blocks in state.get("histories", ())
        }

    def save(self) -> dict[str, Any]:
        return super().save() | {
            "regimes": self._regimes.save(),
            "breaches": self._breaches.save(),
            "histories": [[label, [block.save() for block in blocks]] for label, blocks in self._histories.items()],
        }

    def under(self, settings: OvershootSettings) -> Self:
        """Regimes that are cut differently must be learnt again."""
        before = self.settings
        if (before.regime_bounds, not before.regime_channel) != (settings.regime_bounds, not settings.regime_channel):
            self._close()
            self._regimes, self._histories = Regimes(), {}
        return super().under(settings)

    def _take(self, window: Window) -> None:
        self._breaches.take(window)
        # A machine that stands would make the load look milder above, and wilder below, than it is.
        if not window.ran_h or window.stood or self._breaches.unconfirmed:
            return
        seconds, left_out = window.summary.seconds, window.summary.left_out
        start_h = window.end_h - min(window.elapsed_h, (seconds + left_out.gap_s + left_out.stuck_s) / 3600)
        for label, levels in window.by_regime.items():
            regime = label if label in self._histories or len(self._histories) < _MOST_REGIMES else UNKNOWN
            operating = replace(levels, seconds=levels.seconds / seconds * window.ran_h * 3600)
            block = LoadBlock(start_h, window.end_h, operating)
            self._histories[regime] = extended(self._histories.get(regime, ()), block, hours(self.settings.memory))

    def _take_overshoot(self, overshoot: OvershootBody) -> None:
        self._breaches.take_overshoot(overshoot)

    def forget_ended(self, age_h: float, time_us: int) -> None:
        self._breaches.inspect(time_us)

    def _inspect(self, event: Event) -> None:
        self._breaches.inspect(event.time_us)

    def _wires(self) -> tuple[float, float]:
        return self._breaches.wires()

    def _exposure(self, moment: Moment) -> Exposure:
        return Exposure.of(
            self._histories,
            self.settings.barriers,
            age_h=moment.age_h,
            inspected_age_h=moment.inspected_age_h,
            memory_h=hours(self.settings.memory),
            power_tail=self.settings.power_tail,
        )

    def _outlook(self, moment: Moment) -> Outlook:
        channel, doubted, findings = self.settings.channel, self._breaches.doubted, []
        wording, name = moment.wording, moment.wording.name(channel)
        if doubted and moment.age_h - doubted[1] < _DOUBTED_FOR_H:
            value = wording.quantity(doubted[0], channel, 4)
            text = f"{name} read {value}, beyond its limit, in a way that no real load does"
            findings.append(Finding("sensor-fault", f"{text}; it was left out"))
        if self._breaches.worst:
            peak, time_us, level = self._breaches.worst
            reached = f"{name} reached {wording.quantity(peak, channel, 4)} on {wording.time(time_us)}"
            text = f"{reached}, past its limit of {number(level, 4)}"
            figures = {"peak": peak, "peak_at": iso(time_us), "limit": level}
            return Outlook(lambda h: h * 0 + 1.0, text, [Finding("overshoot", text), *findings], figures=figures)
        exposure = self._exposure(moment)
        if not exposure.threats:
            return Outlook(None, f"{name} has shown no varying load yet", findings)
        figures = telling.figures(exposure, moment, self._regimes)
        if not self._supports_a_figure(exposure, moment):
            return Outlook(None, telling.too_short(name, exposure), findings, figures=figures)
        evidence = telling.evidence(channel, exposure, moment, self._regimes)
        brief = telling.brief(channel, exposure, moment)
        return Outlook(exposure.probability, evidence, findings, figures=figures, brief=brief)

    def _supports_a_figure(self, exposure: Exposure, moment: Moment) -> bool:
        """A young record gives a date only if the load sets it, and not the doubt over its tail or its drift."""
        if not any(threat.exceedance.model for threat in exposure.threats):
            return False
        watched_h = sum(block.watched_h for history in self._histories.values() for block in history)
        cycles = max(threat.exceedance.record.cycles for threat in exposure.threats)
        learning_h = max(hours(self.settings.learning), _MERGED_LEARNING_H * self._intake.has_merged)
        if watched_h >= learning_h and (cycles >= SETTLED_CYCLES or watched_h >= _SETTLED_ANYWAY_H):
            return True
        lasts_h = exposure.hours_to(moment.risk)
        near = exposure.rate_per_h * watched_h > 0.01
        far = lasts_h > moment.age_h - moment.inspected_age_h + 365 * 24
        return near or far or (cycles >= SETTLED_CYCLES and 3 * lasts_h * exposure.rate_per_h > moment.risk)

    def _charts(self, moment: Moment) -> list[Chart]:
        return telling.charts(self.settings.channel, self._exposure(moment), moment, self._regimes)
