"""The life of the next unit, with the doubt over the fitted parameters and over the family counted in."""

from collections.abc import Sequence

import numpy as np

from nextcheck.models._numerics import Floats
from nextcheck.models.lives._likelihood import lives_at, log_likelihoods
from nextcheck.models.lives.fitting import Fit
from nextcheck.models.lives.tabulated import TabulatedLife

# In standard errors: close together at the peak, and out to 60, because few failures leave very long tails.
_REACH = np.sinh(np.linspace(-4.8, 4.8, 49))


def predictive_life(fits: Sequence[Fit]) -> TabulatedLife:
    """The Bayesian predictive distribution from fits of one or more families to the same lives.

    The prior is flat in the logarithms of centre and spread. For complete Weibull or lognormal lives that makes a
    stated risk exact however few they are, which the fitted life alone does not.
    """
    grids = [_posterior(fit) for fit in fits]
    top = max(log_weights.max() for _, log_weights in grids)
    mixture = []
    for fit, (points, log_weights) in zip(fits, grids, strict=True):
        kept = log_weights > top - 20
        mixture.append((lives_at(type(fit.life), points[kept]), np.exp(log_weights[kept] - top)))
    total = sum(weights.sum() for _, weights in mixture)

    def exact(ages: Floats) -> tuple[Floats, Floats, Floats]:
        sums = np.zeros((3, len(ages)))
        for lives, weights in mixture:
            hazard = lives.cumulative_hazard(ages)
            sums += weights @ np.array([np.exp(-hazard), -np.expm1(-hazard), lives.density(ages)]) / total
        return sums[0], sums[1], sums[2]

    ages = np.append(fits[0].life.landmarks[::2], np.exp(fits[0].peak[0] + np.arange(-20, 11)))
    return TabulatedLife.of(exact, ages, tolerance=1e-3)


def _posterior(fit: Fit) -> tuple[Floats, Floats]:
    """A grid of points around the peak, and the logarithm of the posterior mass at each."""
    size = len(fit.axes)
    moves = np.stack(np.meshgrid(*[_REACH] * size), axis=-1).reshape(-1, size)
    log_cells = np.log(np.hypot(1, moves)).sum(axis=1) + np.log(abs(np.linalg.det(fit.axes[:, :size])))
    points = fit.peak + moves @ fit.axes
    return points, log_likelihoods(type(fit.life), points, fit.observed) + log_cells
