"""The risk-based inspection matrix, after DNV."""

from typing import Literal, get_args

from nextcheck.errors import InputError
from nextcheck.models import _checks as check

Consequence = Literal["negligible", "minor", "limited", "critical", "catastrophic"]
CONSEQUENCES: tuple[Consequence, ...] = get_args(Consequence)


def years_between_inspections(failure_probability: float, consequence: Consequence) -> int | None:
    """The matrix's interval, or None where it plans no inspection."""
    check.between(0, 1, failure_probability=failure_probability)
    if consequence not in CONSEQUENCES:
        raise InputError(f"{consequence!r} is not a consequence; use one of {', '.join(CONSEQUENCES)}")
    row: tuple[int | None, ...]
    if failure_probability > 1e-3:
        row = (None, 4, 2, 1, 1)
    elif failure_probability >= 1e-4:
        row = (None, None, 4, 2, 2)
    elif failure_probability >= 1e-5:
        row = (None, None, 8, 4, 4)
    else:
        row = (None, None, 8, 8, 8)
    return row[CONSEQUENCES.index(consequence)]
