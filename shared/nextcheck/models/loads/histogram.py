"""Rainflow cycles gathered into a bounded number of classes."""

from typing import NamedTuple

import numpy as np

from nextcheck.models.arrays import Floats
from nextcheck.models.loads.rainflow import Cycles

CLASSES_IN_OCTAVE = 8
MOST_CLASSES = 12 * CLASSES_IN_OCTAVE
#: A fine histogram cuts each class of its highest octaves, which do nearly all of the damage, into parts.
_FINE_OCTAVES, _FINE_PARTS = 2, 4
#: Below so many octaves it has one class in each.
_USUAL_OCTAVES = 4


class Histogram(NamedTuple):
    """Cycles in classes of range 9 % wide. All that are under 1/4096 of the largest share the lowest class.

    A class's range is the cubic mean of its cycles', so damage is exact for a slope of 3 and for a constant amplitude,
    and within 1 % up to a slope of 7. Their means are kept as an average and a standard deviation.
    """

    ranges: Floats
    counts: Floats
    means: Floats
    mean_deviations: Floats

    @classmethod
    def empty(cls) -> "Histogram":
        return cls._make(np.empty((4, 0)))

    @classmethod
    def of(cls, cycles: Cycles) -> "Histogram":
        return cls.empty().plus(cycles)

    def plus(self, cycles: Cycles) -> "Histogram":
        return self.merged(Histogram(cycles.ranges, cycles.counts, cycles.means, np.zeros(len(cycles.means))))

    def merged(self, other: "Histogram", *more: "Histogram", fine: bool = False) -> "Histogram":
        others = (other, *more)
        if not any(len(one.ranges) for one in others):
            return self
        ranges, counts, means, deviations = (np.concatenate(column) for column in zip(self, *others, strict=True))
        ranges = ranges.clip(1e-60)
        places = np.log2(ranges) * CLASSES_IN_OCTAVE
        classes = np.floor(places).astype(np.intp)
        classes = (classes - classes.max() + MOST_CLASSES - 1).clip(0)
        if fine:
            octaves = (MOST_CLASSES - 1 - classes) // CLASSES_IN_OCTAVE
            parts = np.floor(places * _FINE_PARTS).astype(np.intp) % _FINE_PARTS * (octaves < _FINE_OCTAVES)
            classes = (classes - classes % CLASSES_IN_OCTAVE * (octaves >= _USUAL_OCTAVES)) * _FINE_PARTS + parts
        totals = np.bincount(classes, counts).astype(float)
        shares, used = counts / totals[classes], totals > 0
        centres = np.bincount(classes, shares * means).astype(float)
        variances = np.bincount(classes, shares * (deviations**2 + (means - centres[classes]) ** 2))
        cubes = np.bincount(classes, shares * ranges**3)
        return Histogram(np.cbrt(cubes[used]), totals[used], centres[used], np.sqrt(variances[used]))

    def cycles(self) -> Cycles:
        """Each class as two groups of cycles, a deviation either side of its mean."""
        means = np.concatenate([self.means - self.mean_deviations, self.means + self.mean_deviations])
        return Cycles(np.tile(self.ranges, 2), means, np.tile(self.counts / 2, 2))
