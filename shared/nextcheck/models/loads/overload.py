"""A random load against a random strength."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_ndtr

from nextcheck.errors import InputError

_POWER_TAIL_ABOVE = 5.25


class Spread(NamedTuple):
    """A random quantity, by its mean and standard deviation."""

    mean: float
    deviation: float


@dataclass(frozen=True)
class Overload:
    """The chance that one cycle of the load exceeds the strength, and the life that follows from it."""

    quantile: float
    probability: float
    #: The mean life, by which 63 % have failed. It is infinite when too long for a float.
    life_hours: float
    #: lg of the mean life in hours.
    safety_index: float

    def guaranteed_hours(self, risk: float) -> float:
        """The life that is outlasted with probability 1 − risk."""
        if not 0 < risk < 1:
            raise InputError(f"the risk is {risk:g}; give a probability between 0 and 1, like 0.01")
        return -math.log1p(-risk) * self.life_hours


def overload_quantile(
    margin: ArrayLike, load_deviation: ArrayLike, strength_deviation: float, caution: float = 1.0
) -> NDArray[np.float64]:
    """The normal quantile of an overload in one cycle, where `margin` is mean strength less mean load.

    u = (margin − 0.5·S_load) / (caution·(S_load + S_strength)) up to 5.25. Above that, overloads follow a power tail
    and u = (margin + 22·S_load) / (5.33·S_load + S_strength).
    """
    gap, spread = np.asarray(margin, float), np.asarray(load_deviation, float)
    near = (gap - 0.5 * spread) / (caution * (spread + strength_deviation))
    far = (gap + 22 * spread) / (5.33 * spread + strength_deviation)
    return np.where(near <= _POWER_TAIL_ABOVE, near, far)


def overload(load: Spread, strength: Spread, frequency_hz: float, caution: float = 1.0) -> Overload:
    """Q = Φ(−u) a cycle, and a mean life of 1/Q cycles. Raises InputError for impossible parameters.

    `caution` is 1, or 0.75 when the two deviations are close.
    """
    if not all(math.isfinite(number) for number in (*load, *strength, frequency_hz, caution)):
        raise InputError("the load, the strength and the frequency must be finite numbers")
    if min(load.deviation, strength.deviation) < 0 or load.deviation + strength.deviation == 0:
        raise InputError("deviations must not be negative, and the load's or the strength's must be above zero")
    if frequency_hz <= 0:
        raise InputError(f"the frequency is {frequency_hz:g}; give the load's cycles a second, above zero")
    if caution <= 0:
        raise InputError(f"the caution factor is {caution:g}; give 1, or 0.75 when the two deviations are close")
    quantile = float(overload_quantile(strength.mean - load.mean, load.deviation, strength.deviation, caution))
    log_probability = float(log_ndtr(-quantile))
    index = -log_probability / math.log(10) - math.log10(3600 * frequency_hz)
    return Overload(quantile, math.exp(log_probability), 10**index if index < 308 else math.inf, index)
