"""A lower bound on a Weibull life whose shape β is assumed (Weibayes). It needs no failure.

With β known, t^β is exponential. So r failures over the exposure T = Σ (age^β − entered^β) give

    scale ≥ (2T / χ²(confidence; 2r + 2))^(1/β)

With no failure and a confidence of 1 − 1/e, that is T^(1/β), as in the manual of the R package WeibullR (`weibayes`).
"""

import numpy as np
from scipy import special

from nextcheck.errors import InputError
from nextcheck.models import _checks as check
from nextcheck.models.lives.families import Weibull
from nextcheck.models.lives.observed import ObservedLives

#: From failures at random to wear-out at all but one age.
_SHAPES_OF_WEAR = np.geomspace(1, 100, 200)


def lower_bound(observed: ObservedLives, shape: float, confidence: float) -> Weibull:
    """The shortest life of this shape that the lives allow. Raises InputError where none is known to have worked.

    A failure that an inspection found counts from the inspection before, which errs on the safe side.
    """
    check.probability(confidence=confidence)
    Weibull(1.0, shape)  # It refuses an impossible shape.
    if not has_exposure(observed):
        raise InputError("no unit is known to have worked for any time, so its life has no lower bound")
    oldest = observed.earliest.max()
    exposure = observed.exposure(oldest, shape)
    failures = observed.counts[np.isfinite(observed.latest)].sum()
    most_failures = special.chdtri(2 * failures + 2, 1 - confidence) / 2
    return Weibull(float(oldest * (exposure / most_failures) ** (1 / shape)), shape)


def least_favourable_bound(observed: ObservedLives, share: float, confidence: float) -> Weibull:
    """The bound in which a share fails soonest, among shapes from 1 to 100. That age holds for them all."""
    bounds = (lower_bound(observed, float(shape), confidence) for shape in _SHAPES_OF_WEAR)
    return min(bounds, key=lambda life: float(life.quantile(share)))


def has_exposure(observed: ObservedLives) -> bool:
    return bool((observed.earliest > (0.0 if observed.entered is None else observed.entered)).any())
