"""The trend of one element: readings in, a forecast out."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nextcheck.models.trend.climb import Climb, find_climb
from nextcheck.models.trend.packing import Floats
from nextcheck.models.trend.remaining import RemainingLife, earliest
from nextcheck.models.trend.track import Fault, Passing, Track
from nextcheck.models.trend.watch import Watch

_READINGS_TO_BE_STEADY = 20


@dataclass(frozen=True)
class Forecast:
    """What is expected of an element. `life` counts from `age`, the age at the latest sound reading."""

    channel: str
    age: float = 0.0
    level: float | None = None
    limit: float | None = None
    life: RemainingLife | None = None
    model: str | None = None
    steady: bool = False
    sign: int = 1
    climb: Climb | None = None
    passing: Passing | None = None
    faults: dict[str, Fault] = field(default_factory=dict)


class Trend:
    def __init__(self, watch: Watch, saved: Any = None) -> None:
        self.watch = watch
        self.origin: float = saved["origin"] if saved else 0.0
        self.tracks = {name: Track(watch, saved and saved["tracks"][name]) for name in watch.channels}

    def save(self) -> dict[str, Any]:
        return {"origin": self.origin, "tracks": {name: track.save() for name, track in self.tracks.items()}}

    def add(self, channel: str, ages: Floats, values: Floats, conditions: Floats | None = None) -> None:
        self.tracks[channel].add(ages - self.origin, values, conditions)

    def inspected(self, age: float, value: float | None = None) -> None:
        for track in self.tracks.values():
            track.clear(age - self.origin)
        if value is not None:
            first = self.watch.channels[0]
            self.add(first, np.array([age]), np.array([value]))
            if self.watch.is_past(np.array([value]))[0]:
                self.tracks[first].confirm(age - self.origin, value)

    def repaired(self, age: float) -> None:
        self.origin = age
        self.tracks = {name: Track(self.watch) for name in self.watch.channels}

    def forecast(self) -> Forecast:
        faults = {name: track.fault for name, track in self.tracks.items() if track.fault}
        name, track = next(iter(self.tracks.items()))
        path = track.path()
        if not len(path):
            return Forecast(name, faults=faults)
        age = self.origin + float(path.ages[-1])
        for sign, limit in self.watch.sides:
            if passing := track.passing:
                return Forecast(name, age, track.latest, limit, passing=passing, faults=faults)
            climb = find_climb(path.facing(sign), sign * limit, self.watch.model)
            if climb and climb.is_established(self.watch.day):
                level = sign * climb.fit.level
                return Forecast(
                    name, age, level, limit, earliest([climb.life]), climb.fit.model, False, sign, climb, faults=faults
                )
        steady = not faults and track.readings >= _READINGS_TO_BE_STEADY and bool(self.watch.sides)
        return Forecast(name, age, float(np.median(path.values[-5:])), self.watch.limit, steady=steady, faults=faults)
