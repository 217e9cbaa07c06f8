"""A stage takes a channel's samples, which then stay on the gateway, and gives what is sent in their place."""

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
