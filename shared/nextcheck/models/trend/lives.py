"""How long the next unit of a kind will live, from the lives of the past ones alone."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from nextcheck.models.trend.packing import Flags, Floats

# Before any life is known, the deviation of log life is about this. It is often far less, seldom far more.
_USUAL_DEVIATION = 0.4
_DEVIATIONS = np.geomspace(0.01, 3, 24)[:, None]
_MEAN_STEPS = np.linspace(-4, 4, 21)
# The Gumbel law of a Weibull life's logarithm, in units of its own mean and deviation.
_GUMBEL_SLOPE, _GUMBEL_OFFSET = np.pi / np.sqrt(6), np.euler_gamma
_STRANGERS = 0.2


@dataclass(frozen=True)
class Lives:
    """The predictive density of log life: lognormal and Weibull laws, averaged over their likely parameters."""

    log_lives: Floats
    densities: Floats
    centre: float
    count: int

    def log_density(self, log_lives: Floats) -> Floats:
        """Some chance is kept for a unit that is nothing like the others."""
        stranger = 0.375 * (1 + (log_lives - self.centre) ** 2 / 4) ** -2.5
        usual = np.interp(log_lives, self.log_lives, self.densities, left=0, right=0)
        return np.log(usual + _STRANGERS / (self.count + 1) * stranger)

    def chance_within(self, lives: Floats) -> Floats:
        log_lives = np.union1d(self.log_lives, self.centre + np.linspace(-12, 12, 49))
        densities = np.exp(self.log_density(log_lives))
        total = np.append(0, np.cumsum((densities[:-1] + densities[1:]) * np.diff(log_lives)))
        return np.interp(np.log(lives), log_lives, total / total[-1])


def fit_lives(ages: Floats, ended: Flags) -> Lives:
    """From positive ages, at least one of which `ended` a life. The other units were still working at theirs."""
    failures, survivors = np.log(ages[ended]), np.log(ages[~ended])
    centre = float(np.append(failures, survivors[survivors > failures.mean()]).mean())
    outlasting = (survivors > failures.min()).sum() / len(ages)
    means = centre + _DEVIATIONS * (2 * outlasting + _MEAN_STEPS * 1.5 / np.sqrt(len(failures) + 1))
    deviations = np.broadcast_to(_DEVIATIONS, means.shape).ravel()[:, None]
    means = means.ravel()[:, None]
    surprise = np.log(deviations[:, 0] / _USUAL_DEVIATION)
    prior = -(np.maximum(surprise / 0.6, -surprise) ** 2) / 2 - (len(failures) - 1) * np.log(deviations[:, 0])
    laws = [(_normal_log_density, _normal_log_survival), (_gumbel_log_density, _gumbel_log_survival)]
    log_weights = np.array(
        [
            prior
            + density((failures - means) / deviations).sum(axis=1)
            + survival((survivors - means) / deviations).sum(axis=1)
            for density, survival in laws
        ]
    )
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    centre = float(weights.sum(axis=0) @ means[:, 0])
    width = float(np.exp(weights.sum(axis=0) @ np.log(deviations[:, 0])))
    log_lives = centre + width * np.sinh(np.linspace(-3.3, 3.3, 161))
    densities = np.zeros_like(log_lives)
    for (density, _), law_weights in zip(laws, weights, strict=True):
        likely = law_weights > 1e-5
        scores = (log_lives - means[likely]) / deviations[likely]
        densities += law_weights[likely] @ (np.exp(density(scores)) / deviations[likely])
    return Lives(log_lives, densities, centre, len(failures))


def _normal_log_density(scores: Floats) -> Floats:
    return -(scores**2) / 2 - np.log(2 * np.pi) / 2


def _normal_log_survival(scores: Floats) -> Floats:
    return log_ndtr(-scores)


def _gumbel_log_density(scores: Floats) -> Floats:
    return np.log(_GUMBEL_SLOPE) + _GUMBEL_SLOPE * scores - _GUMBEL_OFFSET + _gumbel_log_survival(scores)


def _gumbel_log_survival(scores: Floats) -> Floats:
    return -np.exp(np.minimum(_GUMBEL_SLOPE * scores - _GUMBEL_OFFSET, 200))
