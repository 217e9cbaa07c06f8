"""Observed lives: failures at a known age, failures between two inspections, and units that still work."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from nextcheck.errors import InputError
from nextcheck.models import _checks as check
from nextcheck.models.arrays import Floats, floats
from nextcheck.models.lives._arguments import as_ages
from nextcheck.models.lives.base import Life


@dataclass(frozen=True, eq=False)
class ObservedLives:
    """`counts` units each failed after `earliest` and by `latest`, which is infinite for those that still work.

    A unit that `entered` at some age (late entry, or left truncation) would not be known had it failed before that.
    """

    earliest: Floats
    latest: Floats
    counts: Floats
    entered: Floats | None = None

    @classmethod
    def of(
        cls,
        ages: ArrayLike,
        failed: ArrayLike = True,
        last_good: ArrayLike | None = None,
        counts: ArrayLike = 1.0,
        entered: ArrayLike = 0.0,
    ) -> Self:
        """From each unit's last known age, and whether it had failed by then. Raises InputError for impossible ages.

        For a failure that an inspection found, `last_good` is the age at the one before; otherwise it is NaN.
        """
        if not np.isin(np.asarray(failed, object), [False, True]).all():
            raise InputError("each unit must be marked as failed (1 or True) or not (0 or False)")
        ages, failed, last_good, counts = np.broadcast_arrays(
            as_ages(ages), np.asarray(failed, bool), as_ages(np.nan if last_good is None else last_good), floats(counts)
        )
        earliest = np.where(failed & ~np.isnan(last_good), last_good, ages)
        if not ((earliest >= 0) & (earliest <= ages) & (ages <= check.LARGEST) & (counts >= 0)).all():
            raise InputError("ages and counts must be 0 or more, and no unit can be good after it has failed")
        if (failed & (ages < check.SMALLEST)).any():
            raise InputError("a failure at age 0 fits no life distribution; leave it out, or give its true age")
        entered = np.broadcast_to(as_ages(entered), ages.shape)
        if not ((entered >= 0) & (entered <= earliest) & ~(failed & (entered == ages))).all():
            raise InputError("a unit must be watched from an age of 0 or more, and from before its life ends")
        kept = (counts > 0) & (ages > entered)
        bounds = np.column_stack([earliest[kept], np.where(failed, ages, np.inf)[kept], entered[kept]])
        bounds, group = np.unique(bounds, axis=0, return_inverse=True)
        totals = floats(np.bincount(group.ravel(), counts[kept], len(bounds)))
        return cls(bounds[:, 0], bounds[:, 1], totals, bounds[:, 2] if bounds[:, 2].any() else None)

    @property
    def units(self) -> int:
        return round(self.counts.sum())

    @property
    def failures(self) -> int:
        return round(self.counts[np.isfinite(self.latest)].sum())

    @property
    def ages(self) -> Floats:
        """The last age at which each was seen."""
        return np.where(np.isfinite(self.latest), self.latest, self.earliest)

    def exposure(self, scale: float, shape: float) -> float:
        """Σ (age^β − entered^β)/scale^β over the time known to be worked: the failures that a Weibull life expects."""
        entered = 0.0 if self.entered is None else self.entered
        return float(((self.earliest / scale) ** shape - (entered / scale) ** shape) @ self.counts)

    def log_likelihood(self, life: Life) -> Floats:
        """Σ ln f for exact failures, plus Σ ln(P(earliest) − P(latest)) for the others, less Σ ln P(entered)."""
        exact, working = self.earliest == self.latest, np.isinf(self.latest)
        found = ~exact & ~working
        with np.errstate(all="ignore"):
            total = life.log_density(self.latest[exact]) @ self.counts[exact]
            if working.any():
                total = total - life.cumulative_hazard(self.earliest[working]) @ self.counts[working]
            if found.any():
                before = np.where(self.earliest[found] > 0, life.cumulative_hazard(self.earliest[found]), 0.0)
                within = np.log(-np.expm1(before - life.cumulative_hazard(self.latest[found])))
                total = total + (within - before) @ self.counts[found]
            if self.entered is not None:
                late = self.entered > 0
                total = total + life.cumulative_hazard(self.entered[late]) @ self.counts[late]
        return np.where(np.isfinite(total), total, -np.inf)

    def failed_shares(self) -> tuple[Floats, Floats]:
        """Ages, and the share failed by each with no distribution assumed, for a probability plot.

        It is the Kaplan-Meier estimate, taken at the middle of each step; or Turnbull's, given failures in intervals.
        """
        failed = np.isfinite(self.latest)
        if (self.earliest[failed] < self.latest[failed]).any():
            return self._turnbull()
        at_risk = np.cumsum(self.counts[::-1])[::-1]
        if self.entered is not None:
            at_risk = at_risk - (self.entered >= self.ages[:, None]) @ self.counts
        after = 1 - np.cumprod(1 - self.counts[failed] / at_risk[failed])
        return self.latest[failed], (after + np.append(0.0, after[:-1])) / 2

    def _turnbull(self) -> tuple[Floats, Floats]:
        ends = np.unique(self.latest)
        last = np.searchsorted(ends, self.latest)
        first = np.minimum(np.searchsorted(ends, self.earliest, side="right"), last)
        masses = np.full(len(ends), 1 / len(ends))
        for _ in range(2000):
            totals = np.append(0.0, np.cumsum(masses))
            claims = self.counts / (totals[last + 1] - totals[first])
            steps = np.bincount(first, claims, len(ends) + 1) - np.bincount(last + 1, claims, len(ends) + 1)
            masses = masses * np.cumsum(steps)[:-1] / self.counts.sum()
        shown = np.isfinite(ends) & (masses > 0.01 / self.counts.sum())
        # A step at an exact age is taken at its middle. So is one that ends at 1, which is off any probability paper.
        shares = np.cumsum(masses)
        is_halved = np.isin(ends, self.latest[self.earliest == self.latest]) | (shares > 1 - 1e-9)
        return ends[shown], (shares - is_halved * masses / 2)[shown]
