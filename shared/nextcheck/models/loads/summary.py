"""What is kept of a stretch of load once its readings are gone. Summaries of consecutive stretches merge."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from nextcheck.models.arrays import Floats, pack, unpack_floats, unpack_integers
from nextcheck.models.loads.histogram import Histogram
from nextcheck.models.loads.level_counts import RUNGS, LevelCounts
from nextcheck.models.loads.moments import Moments
from nextcheck.models.loads.rainflow import Cycles, close_bounded, half_cycles
from nextcheck.models.loads.screening import Screened


class LeftOut(NamedTuple):
    """What screening kept out of a summary."""

    gaps: int = 0
    gap_s: float = 0.0
    unreadable: int = 0
    stuck_readings: int = 0
    stuck_s: float = 0.0
    false_readings: int = 0
    #: The extremes among the false and stuck readings.
    lowest: float | None = None
    highest: float | None = None

    @classmethod
    def of(cls, screened: Screened) -> "LeftOut":
        doubted = screened.values[~screened.believed]
        return cls(
            int(screened.gap.sum()),
            float(screened.intervals_us[screened.gap].sum()) / 1e6,
            int(screened.unreadable.sum()),
            int(screened.stuck.sum()),
            float(screened.intervals_us[screened.stuck & ~screened.gap].sum()) / 1e6,
            int(screened.false.sum()),
            *((float(doubted.min()), float(doubted.max())) if len(doubted) else (None, None)),
        )

    def merged(self, other: "LeftOut") -> "LeftOut":
        extremes = [value for value in (*self[-2:], *other[-2:]) if value is not None]
        sums = [mine + theirs for mine, theirs in zip(self[:-2], other[:-2], strict=True)]
        return LeftOut._make([*sums, min(extremes, default=None), max(extremes, default=None)])


class Extreme(NamedTuple):
    value: float
    time_us: int


@dataclass(frozen=True)
class Levels:
    """Where a load stood over `seconds`, and how often it crossed each level."""

    seconds: float
    moments: Moments
    minimum: Extreme
    maximum: Extreme
    level_counts: LevelCounts

    @classmethod
    def of(cls, screened: Screened, rungs: int = RUNGS) -> "Levels | None":
        """None when no reading is believed."""
        believed = screened.believed
        values, times_us = screened.values[believed], screened.times_us[believed]
        if not len(values):
            return None
        seconds = float(screened.intervals_us[~(screened.gap | screened.stuck)].sum()) / 1e6
        level_counts = LevelCounts.count(screened.before[believed], values, rungs)
        minimum, maximum = (
            Extreme(float(values[row]), int(times_us[row])) for row in (values.argmin(), values.argmax())
        )
        return cls(seconds, Moments.of(values), minimum, maximum, level_counts)

    @property
    def mean_upcrossings(self) -> float:
        return float(self.level_counts.at(self.moments.mean))

    def merged(self, other: "Levels", rungs: int = RUNGS) -> "Levels":
        extremes = min(self.minimum, other.minimum), max(self.maximum, other.maximum)
        moments, level_counts = self.moments.merged(other.moments), self.level_counts.merged(other.level_counts, rungs)
        return Levels(self.seconds + other.seconds, moments, *extremes, level_counts)

    def mirrored(self) -> "Levels":
        """The load with its sign turned, making a lower limit an upper one. A level is crossed as often each way."""
        moments = self.moments._replace(mean=-self.moments.mean, third=-self.moments.third)
        low, high = (Extreme(-value, time_us) for value, time_us in (self.maximum, self.minimum))
        return Levels(self.seconds, moments, low, high, self.level_counts.mirrored())

    def save(self) -> list[Any]:
        level_counts = [self.level_counts.exponent, self.level_counts.first, pack(self.level_counts.counts)]
        return [self.seconds, list(self.moments), list(self.minimum), list(self.maximum), *level_counts]

    @classmethod
    def load(cls, saved: list[Any]) -> "Levels":
        seconds, moments, minimum, maximum, exponent, first, counts = saved
        level_counts = LevelCounts(exponent, first, unpack_integers(counts))
        return cls(seconds, Moments(*moments), Extreme(*minimum), Extreme(*maximum), level_counts)


@dataclass(frozen=True)
class Rainflow:
    """The closed cycles of a stretch, and the turning points that later stretches may yet close."""

    closed: Histogram
    residue: Floats

    @classmethod
    def empty(cls) -> "Rainflow":
        return cls(Histogram.empty(), np.empty(0))

    def continued(self, values: Floats) -> "Rainflow":
        """The count after more of the signal, or after the residue of a later stretch."""
        closed, residue = close_bounded(values, self.residue)
        return Rainflow(self.closed.plus(closed), residue)

    def merged(self, later: "Rainflow") -> "Rainflow":
        return Rainflow(self.closed.merged(later.closed), self.residue).continued(later.residue)

    def cycles(self) -> Cycles:
        """Everything so far, with the residue as half cycles."""
        return self.closed.cycles().joined(half_cycles(self.residue))

    def save(self) -> list[str]:
        return [pack(np.concatenate(self.closed)), pack(self.residue)]

    @classmethod
    def load(cls, saved: list[str]) -> "Rainflow":
        return cls(Histogram._make(unpack_floats(saved[0]).reshape(4, -1)), unpack_floats(saved[1]))


@dataclass(frozen=True)
class Summary:
    """A stretch of load that ends at `end_us`. `levels` is None when none of its readings was believed."""

    start_us: int
    end_us: int
    levels: Levels | None
    rainflow: Rainflow
    left_out: LeftOut

    @classmethod
    def of(cls, screened: Screened) -> "Summary":
        rainflow = Rainflow.empty().continued(screened.values[screened.believed])
        times_us = int(screened.times_us[0]), int(screened.times_us[-1])
        return cls(*times_us, Levels.of(screened), rainflow, LeftOut.of(screened))

    @property
    def seconds(self) -> float:
        return self.levels.seconds if self.levels else 0.0

    @property
    def is_stuck(self) -> bool:
        """Whether nearly all of its readings were."""
        return self.left_out.stuck_readings > 9 * (self.levels.moments.readings if self.levels else 0)

    @classmethod
    def finely_merged(cls, summaries: Sequence["Summary"]) -> "Summary":
        """Consecutive ones as one, in narrower classes and on more levels than `merged` gives, to stand in for them."""
        across, residue = close_bounded(np.concatenate([one.rainflow.residue for one in summaries]))
        closed = Histogram(across.ranges, across.counts, across.means, np.zeros(len(across.means)))
        rainflow = Rainflow(
            Histogram.empty().merged(closed, *(one.rainflow.closed for one in summaries), fine=True), residue
        )
        parts = [one.levels for one in summaries if one.levels]
        levels = reduce(lambda earlier, later: earlier.merged(later, 2 * RUNGS - 2), parts) if parts else None
        left_out = reduce(LeftOut.merged, (one.left_out for one in summaries))
        return cls(min(one.start_us for one in summaries), summaries[-1].end_us, levels, rainflow, left_out)

    def merged(self, later: "Summary") -> "Summary":
        levels = self.levels.merged(later.levels) if self.levels and later.levels else self.levels or later.levels
        rainflow, left_out = self.rainflow.merged(later.rainflow), self.left_out.merged(later.left_out)
        return Summary(self.start_us, later.end_us, levels, rainflow, left_out)

    def save(self) -> list[Any]:
        levels = self.levels.save() if self.levels else None
        return [self.start_us, self.end_us, levels, self.rainflow.save(), list(self.left_out)]

    @classmethod
    def load(cls, saved: list[Any]) -> "Summary":
        start_us, end_us, levels, rainflow, left_out = saved
        return cls(start_us, end_us, levels and Levels.load(levels), Rainflow.load(rainflow), LeftOut(*left_out))
