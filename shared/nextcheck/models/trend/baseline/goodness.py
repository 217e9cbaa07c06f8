"""Whether a baseline still fits its readings. While it does, neither a new fit nor a review would find anything."""

import math
from dataclasses import dataclass

import numpy as np

from nextcheck.models.arrays import Floats
from nextcheck.models.trend import constants
from nextcheck.models.trend.baseline.band import Band
from nextcheck.models.trend.baseline.sample import AGE, leftovers, quantile, usable
from nextcheck.models.trend.spec import TrendSpec


@dataclass
class GoodnessOfFit:
    #: The last fit may serve until this age. It is 0 once the readings have not fitted it.
    lasts_until: float = 0.0
    #: How many of the last readings lie far from the normal level.
    strays: int = 0
    #: It grows whenever readings stray or cannot be judged. It is not saved, since it depends on how they are cut.
    misfits: int = 0

    def save(self) -> dict[str, float]:
        return {"lasts_until": self.lasts_until, "strays": self.strays}

    @property
    def is_straying(self) -> bool:
        return self.strays >= constants.CUSUM_READINGS

    def note_fit(self, age: float, watched: float, day: float | None) -> None:
        longest = constants.MODE_WINDOW_DAYS * (day or math.inf)
        self.lasts_until = age + min(constants.KEPT_FIT_GROWTH * watched, longest)

    def note_misfit(self) -> None:
        self.misfits, self.lasts_until = self.misfits + 1, 0.0

    def take(self, spec: TrendSpec, band: Band, excess: Floats, doubts: Floats | float) -> None:
        """`excess` is how far each reading lies above the normal level, and `doubts` how wrong its effects may be."""
        if np.max(doubts) > band.deviation:
            self.lasts_until = 0.0
        # No smaller move can be a change, a fall or degradation.
        least = min([band.reach, *(constants.FALL_SHARE_OF_WAY * abs(limit - band.level) for _, limit in spec.sides)])
        are_far = np.abs(excess) > least
        for is_far in are_far.tolist() if are_far.any() else [False]:
            self.strays = self.strays + 1 if is_far else 0
            if self.is_straying:
                self.note_misfit()

    def holds(self, band: Band | None, sample: Floats) -> bool:
        """Whether the sample is full, the fit young enough, and the latest rows scattered about it as it says."""
        if band is None or len(sample) < constants.SAMPLE_ROWS or sample[-1, AGE] >= self.lasts_until:
            return False
        misses = np.abs(leftovers(usable(sample[-constants.SAMPLE_RECENT_ROWS :])) - band.level)
        most = constants.KEPT_FIT_DEVIATIONS * band.deviation
        return len(misses) > 0 and quantile(misses, constants.SPREAD_QUANTILE) <= most
