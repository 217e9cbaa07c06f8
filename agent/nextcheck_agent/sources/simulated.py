"""Simulated channels, for trying nextcheck without a machine. The same seed gives the same readings."""

import math
import random
import time
from collections.abc import Iterator
from datetime import timedelta
from itertools import count, islice
from typing import Literal

from pydantic import Field, model_validator

from nextcheck.settings import Duration, Instant, PositiveDuration, Section, mistake
from nextcheck.times import DAY_US, now_us, span_us, to_us
from nextcheck.wire import Name
from nextcheck_agent.sources.base import ChannelSettings, Output, Source, SourceSettings

#: The noise is seeded afresh every so many readings, so that a restart need not draw it all again.
_READINGS_A_SEED = 4096
_CYCLES_A_SWELL = 4
_CELLS_IN_BLOCK = 20_000


class Wear(Section):
    """From `onset` after the start, the level moves so that it `reaches` a value `after` that much more time."""

    onset: Duration = timedelta(0)
    reaches: float
    after: PositiveDuration
    shape: Literal["linear", "exponential"] = "linear"

    def progress(self, elapsed_us: int) -> float:
        return max(elapsed_us - span_us(self.onset), 0) / span_us(self.after)


class Overloads(Section):
    """From `onset` a `share` of the swells grow, until they are `factor` times their size `after` that much more."""

    onset: Duration = timedelta(0)
    after: PositiveDuration
    factor: float = Field(default=2.0, gt=0)
    share: float = Field(default=0.05, gt=0, le=1)


class RandomLoad(Section):
    """A narrow-band Gaussian swing about the level."""

    deviation: float = Field(gt=0)
    period: PositiveDuration
    overloads: Overloads | None = None


class SimulatedChannel(ChannelSettings):
    shorthand = "level"

    level: float = 0.0
    noise: float = Field(default=0.0, ge=0)
    daily_swing: float = 0.0
    drift_per_day: float = 0.0
    wear: Wear | None = None
    load: RandomLoad | None = None

    @model_validator(mode="after")
    def _check_wear(self) -> "SimulatedChannel":
        if self.wear and self.wear.shape == "exponential" and self.wear.reaches * self.level <= 0:
            raise mistake("wear", "exponential wear needs a level and a `reaches` of the same sign, and neither 0")
        return self


class FastForward(Section):
    """The `last` stretch of history is played `within` a shorter time."""

    last: PositiveDuration
    within: PositiveDuration


class SimulatedSettings(SourceSettings):
    interval: PositiveDuration = timedelta(seconds=1)
    seed: int = 0
    start: Instant | None = None
    #: In place of `start`: how long before the agent's first run.
    history: Duration | None = None
    end: Instant | None = None
    fast_forward: FastForward | None = None
    channels: dict[Name, SimulatedChannel] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_times(self) -> "SimulatedSettings":
        if self.start and self.history is not None:
            raise mistake("history", "start says the same in another way; keep one of them")
        if self.start and self.end and self.end < self.start:
            raise mistake("end", "must come after start")
        if self.interval < timedelta(microseconds=100):
            raise mistake("interval", "must be 0.1ms or longer")
        return self


class SimulatedSource(Source[SimulatedSettings]):
    settings_model = SimulatedSettings
    finite = True
    sample = """\
# Simulated readings, for trying nextcheck without a machine.
[[sources]]
type = "simulated"
interval = "10min"
history = "30d"                 # begin this long ago; or start = 2026-03-01T00:00:00Z
# fast_forward = { last = "5d", within = "30s" }    # play the end of the history slowly enough to watch
# seed = 0

[sources.channels.simulated_vibration]
unit = "mm/s"
level = 2.0
noise = 0.1                     # the standard deviation
daily_swing = 0.05
wear = { onset = "20d", reaches = 7.1, after = "25d", shape = "exponential" }
"""

    def run(self, out: Output) -> None:
        settings, step_us = self.settings, span_us(self.settings.interval)
        saved = out.position or {}
        start_us = to_us(settings.start) if settings.start else saved.get("start_us")
        if start_us is None:
            start_us = now_us() // 1000 * 1000 - span_us(settings.history or timedelta(0))
        index = max(0, -(-(saved.get("next_us", start_us) - start_us) // step_us))
        signals = {
            name: _signal(channel, f"{settings.seed}/{name}", start_us, step_us, index)
            for name, channel in settings.channels.items()
        }
        end_us = to_us(settings.end) if settings.end else math.inf
        pace = _Pace(settings.fast_forward if out.follow else None)
        while (next_us := start_us + index * step_us) <= end_us and not out.stopping:
            due = int(min(pace.reached_us(next_us), end_us) - next_us) // step_us + 1
            if due > 0:
                rows = min(due, _CELLS_IN_BLOCK // (1 + len(signals)) + 1)
                index += rows
                out.emit(
                    range(next_us, next_us + rows * step_us, step_us),
                    {name: list(islice(signal, rows)) for name, signal in signals.items()},
                    position={"start_us": start_us, "next_us": start_us + index * step_us},
                    replay=pace.is_history(next_us),
                )
                if rows < due:
                    continue
            if not out.follow:
                return
            out.wait(pace.pause_s(start_us + index * step_us))


class _Pace:
    """How far the simulation may go: history at once, then its last stretch sped up, then with the clock."""

    def __init__(self, fast_forward: FastForward | None) -> None:
        self._started_us, self._started_at = now_us(), time.monotonic()
        self._lag_us = span_us(fast_forward.last) if fast_forward else 0
        self._gain_us_a_second = self._lag_us / fast_forward.within.total_seconds() if fast_forward else 0
        self._playing_since: float | None = None

    def reached_us(self, next_us: int) -> float:
        if self._playing_since is None and next_us > self._now_us() - self._lag_us:
            self._playing_since = time.monotonic()
            self._lag_us = min(self._lag_us, max(0, self._now_us() - next_us))
        return self._now_us() - self._behind_us()

    def is_history(self, time_us: int) -> bool:
        return time_us < self._started_us - 1_000_000 or self._behind_us() > 0 or time_us < self._now_us() - 60_000_000

    def pause_s(self, next_us: int) -> float:
        return 0.1 if self._behind_us() else max((next_us - self._now_us()) / 1e6, 0.02)

    def _behind_us(self) -> float:
        played_s = 0 if self._playing_since is None else time.monotonic() - self._playing_since
        return max(0, self._lag_us - played_s * self._gain_us_a_second)

    def _now_us(self) -> int:
        return self._started_us + round((time.monotonic() - self._started_at) * 1e6)


def _signal(channel: SimulatedChannel, seed: str, start_us: int, step_us: int, first: int) -> Iterator[float]:
    """A channel's values from its reading number `first` on."""
    noise = _noise(seed, first)
    swing = _swing(channel.load, seed, step_us, first) if channel.load else None
    for elapsed_us in count(first * step_us, step_us):
        value = _worn_level(channel.level, channel.wear, elapsed_us) if channel.wear else channel.level
        value += channel.drift_per_day * elapsed_us / DAY_US + channel.noise * next(noise)
        if channel.daily_swing:
            value += channel.daily_swing * math.sin(math.tau * ((start_us + elapsed_us) % DAY_US) / DAY_US)
        # A sensor gives about this many digits, and more would only fill the outbox.
        yield float(f"{value + next(swing) if swing else value:.6g}")


def _worn_level(level: float, wear: Wear, elapsed_us: int) -> float:
    if wear.shape == "linear":
        return level + (wear.reaches - level) * wear.progress(elapsed_us)
    return level * math.exp(min(math.log(wear.reaches / level) * wear.progress(elapsed_us), 50))


def _noise(seed: str, first: int) -> Iterator[float]:
    first_block, skipped = divmod(first, _READINGS_A_SEED)
    generators = (random.Random(f"{seed}/noise/{block}") for block in count(first_block))
    return islice((one.gauss() for one in generators for _ in range(_READINGS_A_SEED)), skipped, None)


def _swing(load: RandomLoad, seed: str, step_us: int, first: int) -> Iterator[float]:
    """A carrier whose amplitude and phase blend from one random swell to the next, with the variance kept constant."""
    period_us = span_us(load.period)
    swell_us = _CYCLES_A_SWELL * period_us
    current, ends = -1, (0j, 0j)
    for elapsed_us in count(first * step_us, step_us):
        number, into_us = divmod(elapsed_us, swell_us)
        if number != current:
            current, ends = number, (_swell(load, seed, number, swell_us), _swell(load, seed, number + 1, swell_us))
        blend, phase = math.pi / 2 * into_us / swell_us, math.tau * into_us / period_us
        amplitude = ends[0] * math.cos(blend) + ends[1] * math.sin(blend)
        yield amplitude.real * math.cos(phase) + amplitude.imag * math.sin(phase)


def _swell(load: RandomLoad, seed: str, number: int, swell_us: int) -> complex:
    generator = random.Random(f"{seed}/swell/{number}")
    amplitude = load.deviation * complex(generator.gauss(), generator.gauss())
    if load.overloads and generator.random() < load.overloads.share:
        grown = (number * swell_us - span_us(load.overloads.onset)) / span_us(load.overloads.after)
        amplitude *= 1 + (load.overloads.factor - 1) * min(max(grown, 0), 1)
    return amplitude
