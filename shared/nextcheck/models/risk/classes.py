"""Risk as odds, and the named classes of accepted risk."""

from nextcheck.models import _checks as check

#: The accepted odds ρ of each class.
ACCEPTED_ODDS = {"highest": 0.005, "first": 0.0101, "second": 0.0526}


def odds(failure_probability: float) -> float:
    """ρ = Q/(1 − Q). The safety is R = 1 − ρ."""
    check.probability(failure_probability=failure_probability)
    return failure_probability / (1 - failure_probability)


def probability_from_odds(risk_odds: float) -> float:
    """Q = ρ/(1 + ρ)."""
    check.not_negative(odds=risk_odds)
    return risk_odds / (1 + risk_odds)
