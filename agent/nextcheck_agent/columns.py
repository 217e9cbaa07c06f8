"""A source's columns of times and values, as the plain lists that are sent."""

from collections.abc import Sequence
from typing import Any

from nextcheck_agent.channels import as_text
from nextcheck_agent.sources.base import WITHHELD


def as_list(column: Any) -> Sequence[Any]:
    return column.tolist() if hasattr(column, "tolist") else column


def with_faults(readings: Sequence[Any], raw: Any) -> Sequence[Any]:
    """Tells what a rule has kept out from what was never there."""
    if None not in readings:
        return readings
    return [WITHHELD if one is None and given is not None else one for one, given in zip(readings, raw, strict=True)]


def plain_times(times_us: Any) -> Sequence[Any]:
    """Whole numbers, and text for what is no time, which the server then counts."""
    times = as_list(times_us)
    return times if {int}.issuperset(map(type, times)) else [_plain_time(time_us) for time_us in times]


def _plain_time(time_us: Any) -> int | str:
    try:
        return as_text(time_us) if isinstance(time_us, str) else int(time_us)
    except (TypeError, ValueError, OverflowError):
        return as_text(time_us)
