"""Counts of upcrossings at evenly spaced levels."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nextcheck.models.arrays import Floats, Integers

RUNGS = 128


@dataclass(frozen=True)
class LevelCounts:
    """`counts[i]` upcrossings of the level (first + i)·2^exponent, for all such levels that the signal spans.

    An upcrossing is a reading at or above the level that follows one below it. Since every spacing is a power of two,
    coarser levels are among the finer ones, and any two merge exactly.
    """

    exponent: int
    first: int
    counts: Integers

    @classmethod
    def count(cls, before: Floats, values: Floats, rungs: int = RUNGS) -> "LevelCounts":
        """Count over the steps from `before` to `values`, which are not empty. A step from NaN crosses nothing."""
        low, high = float(np.fmin(before, values).min()), float(np.fmax(before, values).max())
        exponent = math.frexp(max((high - low) / rungs, max(-low, high) * 2.0**-40, 2.0**-200))[1]
        scale = 2.0**-exponent
        first, last = math.floor(low * scale), math.floor(high * scale)
        rising = values > before
        left, reached = ((np.floor(ends[rising] * scale) - first).astype(np.intp) + 1 for ends in (before, values))
        size = last - first + 2
        return cls(
            exponent, first, np.cumsum(np.bincount(left, minlength=size) - np.bincount(reached, minlength=size))[:-1]
        )

    @property
    def spacing(self) -> float:
        return 2.0**self.exponent

    @property
    def levels(self) -> Floats:
        return (self.first + np.arange(len(self.counts), dtype=np.float64)) * self.spacing

    def at(self, levels: ArrayLike) -> Floats:
        """The counts at any levels, interpolated between rungs."""
        rungs = np.asarray(levels) / self.spacing - self.first
        return np.interp(rungs, np.arange(len(self.counts) + 1), np.append(self.counts, 0), left=0)

    def mirrored(self) -> "LevelCounts":
        return LevelCounts(self.exponent, -self.first - len(self.counts), np.append(0, self.counts[::-1]))

    def merged(self, other: "LevelCounts", rungs: int = RUNGS) -> "LevelCounts":
        low = min(level_counts.first * level_counts.spacing for level_counts in (self, other))
        high = max(
            (level_counts.first + len(level_counts.counts) - 1) * level_counts.spacing for level_counts in (self, other)
        )
        exponent = max(self.exponent, other.exponent, math.frexp((high - low) / rungs or 2.0**-200)[1])
        first = math.floor(low * 2.0**-exponent)
        counts = np.zeros(math.floor(high * 2.0**-exponent) - first + 1, np.int64)
        for level_counts in (self, other):
            stride = 1 << (exponent - level_counts.exponent)
            start = -(-level_counts.first // stride)
            shared = level_counts.counts[start * stride - level_counts.first :: stride]
            counts[start - first : start - first + len(shared)] += shared
        return LevelCounts(exponent, first, counts)
