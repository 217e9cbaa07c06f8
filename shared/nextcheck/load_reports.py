"""The bodies of the reports about a load. docs/loads-methods.md is their reference."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from nextcheck.models.loads.histogram import MOST_CLASSES, Histogram
from nextcheck.models.loads.level_counts import RUNGS, LevelCounts
from nextcheck.models.loads.moments import Moments
from nextcheck.models.loads.rainflow import LONGEST_RESIDUE
from nextcheck.models.loads.screening import LARGEST_READING
from nextcheck.models.loads.summary import Extreme, LeftOut, Levels, Rainflow, Summary
from nextcheck.wire import Message

SUMMARY = "load_summary"
OVERSHOOT = "overshoot"
#: Under this key, a summary that the server has merged has the steps between the times of its windows.
MERGED_KEY = "merged_steps_us"

_Value = Annotated[float, Field(ge=-LARGEST_READING, le=LARGEST_READING)]
_Range = Annotated[float, Field(ge=0, le=2 * LARGEST_READING)]
_Count = Annotated[int, Field(ge=0, le=10**12)]
_Seconds = Annotated[float, Field(ge=0, le=1e13)]
_Instant = Annotated[int, Field(ge=0, le=2**57)]
_CycleClass = tuple[_Range, Annotated[float, Field(ge=0.5, le=1e12)], _Value, _Range]


class _Body(Message):
    model_config = ConfigDict(allow_inf_nan=False)


class _LevelCountsBody(_Body):
    exponent: Annotated[int, Field(ge=-200, le=100)]
    first: Annotated[int, Field(ge=-(2**42), le=2**42)]
    upcrossings: Annotated[list[_Count], Field(min_length=1, max_length=2 * RUNGS)]


class _LevelsBody(_Body):
    seconds: _Seconds
    readings: Annotated[_Count, Field(ge=1)]
    mean: _Value
    central_moments: tuple[float, float, float]
    minimum: _Value
    minimum_us: _Instant
    maximum: _Value
    maximum_us: _Instant
    mean_upcrossings: float = 0
    ladder: _LevelCountsBody

    @model_validator(mode="after")
    def _could_be_measured(self) -> Self:
        variance, third, fourth = self.central_moments
        rounding = 1e-9 * max(abs(self.minimum), abs(self.maximum))
        span = 1.001 * (self.maximum - self.minimum) + rounding
        if not self.minimum - rounding <= self.mean <= self.maximum + rounding:
            raise ValueError("the mean lies outside the extremes")
        if not (0 <= variance <= span**2 and abs(third) <= span * variance and 0 <= fourth <= span**2 * variance):
            raise ValueError("no readings between these extremes have these moments")
        if max(self.ladder.upcrossings) > self.readings:
            raise ValueError("there are more upcrossings than readings")
        return self


class _LeftOutBody(_Body):
    gaps: _Count = 0
    gap_s: _Seconds = 0
    unreadable: _Count = 0
    stuck_readings: _Count = 0
    stuck_s: _Seconds = 0
    false_readings: _Count = 0
    lowest: _Value | None = None
    highest: _Value | None = None


class _SummaryBody(_Body):
    v: Literal[1]
    start_us: _Instant
    levels: _LevelsBody | None = None
    cycles: Annotated[tuple[_CycleClass, ...], Field(max_length=MOST_CLASSES)] = ()
    residue: Annotated[tuple[_Value, ...], Field(max_length=LONGEST_RESIDUE)] = ()
    left_out: _LeftOutBody = Field(default_factory=_LeftOutBody)


class OvershootBody(_Body):
    """An excursion beyond a level, as far as it has gone."""

    v: Literal[1]
    side: Literal["upper", "lower"]
    level: _Value
    start_us: _Instant
    peak: _Value
    peak_us: _Instant
    #: The time spent beyond the level, and how often the load went beyond it.
    length_s: _Seconds
    crossings: _Count = 1
    ended: bool = True
    #: The signal around the peak.
    offsets_s: Annotated[list[float], Field(max_length=1024)] = Field(default_factory=list)
    values: Annotated[list[_Value], Field(max_length=1024)] = Field(default_factory=list)


def summary_body(summary: Summary) -> dict[str, Any]:
    body: dict[str, Any] = {"v": 1, "start_us": summary.start_us}
    if levels := summary.levels:
        moments, level_counts = levels.moments, levels.level_counts
        body["levels"] = {
            "seconds": levels.seconds,
            "readings": moments.readings,
            "mean": moments.mean,
            "central_moments": [moments.variance, moments.third, moments.fourth],
            "minimum": levels.minimum.value,
            "minimum_us": levels.minimum.time_us,
            "maximum": levels.maximum.value,
            "maximum_us": levels.maximum.time_us,
            "mean_upcrossings": round(levels.mean_upcrossings),
            "ladder": {
                "exponent": level_counts.exponent,
                "first": level_counts.first,
                "upcrossings": level_counts.counts.tolist(),
            },
        }
    classes = np.transpose(summary.rainflow.closed).tolist()
    body["cycles"] = [[float(f"{number:.7g}") for number in row] for row in classes]
    body["residue"] = summary.rainflow.residue.tolist()
    body["left_out"] = {key: value for key, value in summary.left_out._asdict().items() if value}
    return body


def merged_body(summaries: Sequence[Summary]) -> dict[str, Any]:
    """One body for consecutive summaries. It is kept for years, so it has no digits that cannot change the damage."""
    body = summary_body(Summary.finely_merged(summaries))
    rounded = [
        [float(f"{number:.{digits}g}") for number, digits in zip(row, (5, 7, 4, 3), strict=True)]
        for row in body["cycles"]
    ]
    return body | {"cycles": rounded}


def read_summary(body: dict[str, Any], end_us: int) -> Summary:
    """Raises ValueError for a body that no load could have given."""
    read, levels = _SummaryBody.model_validate(body), None
    if given := read.levels:
        levels = Levels(
            given.seconds,
            Moments(given.readings, given.mean, *given.central_moments),
            Extreme(given.minimum, given.minimum_us),
            Extreme(given.maximum, given.maximum_us),
            LevelCounts(given.ladder.exponent, given.ladder.first, np.array(given.ladder.upcrossings, np.int64)),
        )
    closed = Histogram._make(np.array(read.cycles, float).reshape(-1, 4).T)
    rainflow = Rainflow(closed, np.array(read.residue, float))
    return Summary(read.start_us, end_us, levels, rainflow, LeftOut(**read.left_out.model_dump()))
