"""Which operating regime a machine was in, from a channel such as its gear, its product or its speed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nextcheck.models.arrays import Floats, Integers, pack, unpack_floats, unpack_integers
from nextcheck_server.processes.base import ProcessInput

#: The regime when there is no channel to tell, or it has not spoken yet.
UNKNOWN = -1e300

_SWITCHES_KEPT = 64


def labels_of(values: Floats, bounds: Sequence[float]) -> Floats:
    """Without `bounds`, each whole number is a regime. With them, each band is, numbered from 0."""
    return np.searchsorted(bounds, values, "right").astype(float) if bounds else values.round()


class Regimes:
    def __init__(self, channel: str | None = None, bounds: Sequence[float] = (), saved: Any = None) -> None:
        self._channel, self._bounds = channel, bounds
        self._times_us = unpack_integers(saved[0]) if saved else np.array([-(2**62)])
        self._labels = unpack_floats(saved[1]) if saved else np.array([UNKNOWN])

    def save(self) -> list[str]:
        return [pack(self._times_us[-_SWITCHES_KEPT:]), pack(self._labels[-_SWITCHES_KEPT:])]

    def feed(self, feed: ProcessInput) -> None:
        if self._channel is None:
            return
        series = feed.series[self._channel]
        labels = labels_of(series.values, self._bounds)
        switched = labels != np.append(self._labels[-1], labels[:-1])
        self._times_us = np.append(self._times_us[-_SWITCHES_KEPT:], series.times_us[switched])
        self._labels = np.append(self._labels[-_SWITCHES_KEPT:], labels[switched] + 0.0)

    def at(self, times_us: Integers) -> Floats:
        return self._labels[(self._times_us.searchsorted(times_us, "right") - 1).clip(0)]

    def midway(self, start_us: int, end_us: int) -> float:
        """The regime in the middle of a window, as far as the switches kept at its end can tell."""
        middle, end = self._times_us.searchsorted([min((start_us + end_us) // 2, end_us), end_us], "right")
        return float(self._labels[max(middle - 1, end - _SWITCHES_KEPT, 0)])

    def name(self, label: float) -> str:
        if label == UNKNOWN:
            return "unknown"
        if not self._bounds:
            return f"{label:g}"
        band = int(label)
        if band == len(self._bounds):
            return f"from {self._bounds[-1]:g}"
        return f"{self._bounds[band - 1]:g} to {self._bounds[band]:g}" if band else f"below {self._bounds[0]:g}"
