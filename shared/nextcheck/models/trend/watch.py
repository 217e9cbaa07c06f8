"""What a trend is asked to watch for."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from nextcheck.models.trend.packing import Flags, Floats

ModelName = Literal["auto", "linear", "wiener", "monotone", "exponential", "power", "logistic", "knee"]
MODELS: tuple[ModelName, ...] = get_args(ModelName)


@dataclass(frozen=True)
class Watch:
    """The terms of a trend. Ages are in any one unit, and a limit applies to each channel."""

    channels: tuple[str, ...] = ("value",)
    limit: float | None = None
    lower_limit: float | None = None
    model: ModelName = "auto"
    #: The length of a day in the unit of the ages, where that is known.
    day: float | None = None
    #: Readings outside this range are the sensor's fault.
    valid_range: tuple[float, float] | None = None
    #: How many equal readings in a row mean a stuck sensor. None judges by the sensor's habits, and 0 never says so.
    stuck_after: int | None = None
    #: How many operating conditions, such as load and speed, come with each reading.
    conditions: int = 0
    #: For how long after a start or a repair the readings stay out of the path.
    run_in: float = 0.0

    @property
    def sides(self) -> list[tuple[int, float]]:
        """Each limit, after the sign of the direction in which it is approached."""
        return [(sign, limit) for sign, limit in [(1, self.limit), (-1, self.lower_limit)] if limit is not None]

    def is_past(self, values: Floats) -> Flags:
        past = np.zeros(len(values), dtype=bool)
        for sign, limit in self.sides:
            past |= values >= limit if sign > 0 else values <= limit
        return past
