"""The statistical margin of a strength over a load, both normal."""

import math
from dataclasses import dataclass

from nextcheck.errors import InputError
from nextcheck.models import _checks as check
from nextcheck.models.loads.overload import Spread


@dataclass(frozen=True)
class Margin:
    """How many deviations the strength stands above the load."""

    deviations: float

    @property
    def failure_probability(self) -> float:
        """Q = Φ(−γ)."""
        return math.erfc(self.deviations / math.sqrt(2)) / 2


def cornell_margin(load: Spread, strength: Spread) -> Margin:
    """γ = (Ȳ − ȳ)/√(S_Y² + S_y²)."""
    _check(load, strength)
    return Margin((strength.mean - load.mean) / math.hypot(strength.deviation, load.deviation))


def cautious_margin(load: Spread, strength: Spread, caution: float = 1.0) -> Margin:
    """γ = (Ȳ − ȳ)/(α·(S_Y + S_y)). `caution` is α: 1, or 0.75 when the two deviations are close."""
    _check(load, strength)
    check.positive(caution=caution)
    return Margin((strength.mean - load.mean) / (caution * (strength.deviation + load.deviation)))


def _check(load: Spread, strength: Spread) -> None:
    check.finite(mean_load=load.mean, mean_strength=strength.mean)
    check.not_negative(deviation_of_the_load=load.deviation, deviation_of_the_strength=strength.deviation)
    if not load.deviation + strength.deviation:
        raise InputError("neither the load nor the strength scatters; give at least one a deviation above 0")
