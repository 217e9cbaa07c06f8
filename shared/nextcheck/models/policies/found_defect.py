"""When to look again at a defect that an inspection has found."""

import math

from nextcheck.models import _checks as check
from nextcheck.models.lives import Life


def interval_by_margin(mean_delay: float, margin: float = 2.0) -> float:
    """h̄/n, for when only the mean delay from the finding to the failure is known."""
    check.positive(mean_delay=mean_delay)
    check.between(1, 1000, margin=margin)
    return mean_delay / margin


def interval_by_risk(delay: Life, risk: float, survived: float = 0.0) -> float:
    """The time in which a defect that has lasted for `survived` since it was found uses up the accepted risk."""
    check.probability(risk=risk)
    check.not_negative(time_survived=survived)
    already = float(delay.cumulative_hazard(survived))
    return max(float(delay.age_at(already - math.log1p(-risk))) - survived, 0.0) if already < 1e12 else 0.0
