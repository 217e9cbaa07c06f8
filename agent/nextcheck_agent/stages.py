"""A stage takes a channel's samples, which then stay on the gateway, and gives what is sent in their place."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from nextcheck.wire import Frame, Report

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass
class Emission:
    """What is to be sent. Urgent output is committed at once and overtakes a backlog."""

    frames: list[Frame] = field(default_factory=list)
    reports: list[Report] = field(default_factory=list)
    urgent: bool = False


class Stage(Protocol):
    """Built as `Stage(settings, saved)`. Its state is committed with its output and its source's position."""

    def feed(self, times_us: "NDArray[np.int64]", values: "NDArray[np.float64]") -> Emission:
        """Take the next samples. One that is unreadable or breaks its channel's rules is NaN."""

    def finish(self) -> Emission:
        """Give up what is held back, because the source has ended."""

    def save(self) -> dict[str, Any]:
        """The state, in JSON's types."""

    def units(self, unit: str | None) -> dict[str, str]:
        """The units of the channels that it gives, from the unit of the one that it takes."""


def stage_key(channel: str) -> str:
    """What a stage's state is kept under in the outbox."""
    return f"load/{channel}"


def load_stage(settings: Any, saved: dict[str, Any] | None) -> Stage:
    """The stage of a `[[loads]]` table. It is imported on demand, because it brings NumPy with it."""
    from nextcheck_agent.loads.stage import LoadStage

    return LoadStage(settings, saved)


def as_samples(times_us: Any, values: Any) -> "tuple[NDArray[np.int64], NDArray[np.float64]]":
    """A source's column as arrays, without the rows that have no time or no reading, and with NaN for text."""
    import numpy as np

    if not hasattr(values, "dtype") and not ({int} >= set(map(type, times_us)) and {float} >= set(map(type, values))):
        rows = [
            (time_us, math.nan if isinstance(value, str) else value)
            for time_us, value in zip(times_us, values, strict=True)
            if value is not None and not isinstance(time_us, str | None)
        ]
        times_us, values = [time_us for time_us, _ in rows], [value for _, value in rows]
    return np.asarray(times_us, dtype=np.int64), np.asarray(values, dtype=np.float64)
