"""How much one unit of a redundant group matters, as its twins fail."""

from nextcheck.models import _checks as check


def significance(needed: int, units: int, failed: int = 0) -> float:
    """1/(spares + 1): the share of the group's remaining margin that one more failure takes.

    It is 1 when the next failure stops the group.
    """
    check.between(1, units, number_needed=needed)
    check.between(0, units, number_failed=failed)
    return 1 / (max(units - failed - needed, 0) + 1)


def survivor_risk_factor(needed: int, units: int, failed: int) -> float:
    """The factor on each survivor's risk: its significance now over that in the whole group.

    It is never below 1, so declaring a redundancy never stretches a date past the risk that an element accepts.
    """
    return significance(needed, units, failed) / significance(needed, units)
