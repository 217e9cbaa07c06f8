"""How many inspections a period keep downtime least, when inspecting makes breakdowns rarer."""

import math
from dataclasses import dataclass

import numpy as np

from nextcheck.models import _checks as check
from nextcheck.models.policies.optimum import Optimum


@dataclass(frozen=True)
class Stoppages:
    """How long an inspection and a breakdown stop the machine, and what a unit of each time costs.

    With the default rates of 1, the cost is the downtime. A rate is the lost output plus the cost of the work.
    """

    inspection_time: float
    breakdown_time: float
    inspection_rate: float = 1.0
    breakdown_rate: float = 1.0

    def __post_init__(self) -> None:
        check.positive(**vars(self))

    @property
    def costs(self) -> tuple[float, float]:
        """Of one inspection, and of one breakdown."""
        return self.inspection_time * self.inspection_rate, self.breakdown_time * self.breakdown_rate


def inverse_law(stoppages: Stoppages, breakdowns: float) -> Optimum:
    """Minimises n·Tᵢ + m·T_b/n, by n = √(m·T_b/Tᵢ). `breakdowns` is m: those in a period with one inspection.

    The interval is 1/n periods.
    """
    check.positive(breakdowns=breakdowns)
    inspection, breakdown = stoppages.costs
    frequency = math.sqrt(breakdowns * breakdown / inspection)
    return Optimum(
        1 / frequency,
        2 * frequency * inspection,
        math.inf,
        lambda interval: inspection / interval + breakdowns * breakdown * interval,
    )


def exponential_law(stoppages: Stoppages, mean_life: float) -> Optimum:
    """Minimises n·Tᵢ + T_b·e^(−n)/T₀, by n = ln(T_b/(Tᵢ·T₀)). `mean_life` is T₀: in periods, with no inspections.

    The interval is 1/n periods.
    """
    check.positive(mean_life=mean_life)
    inspection, breakdown = stoppages.costs
    baseline = breakdown / mean_life
    frequency = math.log(baseline / inspection)

    def curve(interval: np.ndarray) -> np.ndarray:
        return inspection / interval + baseline * np.exp(-1 / interval)

    if frequency <= 0:
        return Optimum(None, None, baseline, curve, "one inspection takes more than a whole period's breakdowns do")
    return Optimum(1 / frequency, inspection * (frequency + 1), baseline, curve)
