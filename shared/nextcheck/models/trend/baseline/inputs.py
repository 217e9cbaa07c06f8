"""The inputs of the regression: the operating conditions, the same after a thermal lag, and the time since a start.

A lag with time constant τ is the first-order filter zᵢ = zᵢ₋₁·e^(−Δt/τ) + xᵢ·(1 − e^(−Δt/τ)).
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from nextcheck.models.arrays import Flags, Floats, pack, steps, unpack_floats
from nextcheck.models.trend import constants
from nextcheck.models.trend.spec import TrendSpec

#: The filter is a running sum of terms that grow as e^(t/τ). It is rescaled before they can overflow.
_LARGEST_EXPONENT = 256  # By the range of a float.


def lags_of(spec: TrendSpec) -> Floats:
    return np.multiply(constants.LAG_DAYS, spec.day) if spec.day else np.empty(0)


def lagged_conditions(spec: TrendSpec) -> int:
    return min(spec.conditions, constants.CURVED_CONDITIONS)


def input_count(spec: TrendSpec) -> int:
    """The time since a start, each condition, and each lag of each of the first few."""
    return 1 + spec.conditions + lagged_conditions(spec) * len(lags_of(spec))


def input_places(spec: TrendSpec, condition: int) -> list[int]:
    """The places of a condition and its lags among the inputs."""
    lags = len(lags_of(spec)) if condition < lagged_conditions(spec) else 0
    first = 1 + spec.conditions + condition * lags
    return [1 + condition, *range(first, first + lags)]


class Inputs:
    """The result is the same to the last bit however the readings are cut."""

    def __init__(self, spec: TrendSpec, saved: Any = None) -> None:
        self._spec, self._lags, state = spec, lags_of(spec), saved or {}
        #: The age and the clock at the last reading, and the clock at the first reading after the last stop.
        self._last: list[float] | None = state.get("last")
        self._started: float | None = state.get("started")
        self._anchor: float | None = state.get("anchor")
        shape = (2, lagged_conditions(spec), len(self._lags))
        #: For each condition: its last value, the clock since which it has had that, and how often it has changed.
        self._held = unpack_floats(state["held"]).reshape(3, -1) if state else np.zeros((3, spec.conditions))
        self._began: float | None = state.get("began")
        self._sums = unpack_floats(state["sums"]).reshape(shape) if state else np.zeros(shape)

    def save(self) -> dict[str, Any]:
        times = {"began": self._began, "last": self._last, "started": self._started, "anchor": self._anchor}
        return times | {"held": pack(self._held), "sums": pack(self._sums)}

    def with_conditions(self, spec: TrendSpec, places: Sequence[int | None]) -> "Inputs":
        """The same for other conditions. `places` gives each one's place among the present ones, if it has one."""
        other = Inputs(spec)
        other._began, other._last, other._started, other._anchor = self._began, self._last, self._started, self._anchor
        for new, old in enumerate(places):
            if old is not None:
                other._held[:, new] = self._held[:, old]
                if new < lagged_conditions(spec) and old < lagged_conditions(self._spec):
                    other._sums[:, new] = self._sums[:, old]
        return other

    def take(self, ages: Floats, clocks: Floats, conditions: Floats) -> Floats:
        """A row of inputs for each of the next readings."""
        last_age, last_clock = self._last or (ages[0], clocks[0])
        pauses = steps(clocks, last_clock)
        self._started = float(clocks[0]) if self._started is None else self._started
        starts = np.full(len(ages), self._started)
        if self._lags.size and (stood := pauses - steps(ages, last_age) >= self._lags[0]).any():
            starts = np.maximum.accumulate(np.where(stood, clocks, starts))
        self._last, self._started = [float(ages[-1]), float(clocks[-1])], float(starts[-1])
        self._began = float(clocks[0]) if self._began is None else self._began
        if conditions.size and self._spec.day:
            conditions = np.where(self._are_stuck(clocks, conditions, self._began, self._spec.day), np.nan, conditions)
        lagged = [self._filtered(clocks, pauses, conditions)] if self._sums.size else []
        return np.column_stack([clocks - starts, conditions, *lagged])

    def _are_stuck(self, clocks: Floats, conditions: Floats, began: float, day: float) -> Flags:
        """A dead sensor's last value is held for ever, so one that has lasted far longer than usual is not believed."""
        last, since, count = self._held
        values = np.where(np.isnan(conditions), 0, conditions)
        changed = values != np.concatenate([last[None], values[:-1]])
        sinces = np.maximum.accumulate(np.where(changed, clocks[:, None], np.where(count > 0, since, began)), axis=0)
        counts = count + np.cumsum(changed, axis=0)
        self._held = np.array([values[-1], sinces[-1], counts[-1]])
        longest = np.maximum(constants.STUCK_READINGS * (sinces - began) / np.maximum(counts, 1), day / 2)
        # Zero is what a load or a speed reads for as long as the machine stands.
        return (counts >= constants.CHANGES_TO_KNOW_HABITS) & (values != 0) & (clocks[:, None] - sinces > longest)

    def _filtered(self, clocks: Floats, pauses: Floats, conditions: Floats) -> Floats:
        """In between, the readings run along the last axis, where NumPy is quickest."""
        values, lags = conditions.T[: lagged_conditions(self._spec), None], self._lags[:, None]
        # Dividing by the filtered count of known values starts the filter at the first value, and bridges the unknown.
        is_known = np.isfinite(values)
        terms = np.array([np.where(is_known, values, 0), is_known])
        gains = -np.expm1(-np.maximum(pauses, 1e-9 * self._lags[0]) / lags)
        width = _LARGEST_EXPONENT * self._lags[0]
        anchors = np.floor(clocks / width) * width
        filtered = np.full((*self._sums.shape[1:], len(clocks)), np.nan)
        for start, end in pairwise([0, *steps(anchors, anchors[0]).nonzero()[0].tolist(), len(clocks)]):
            anchor = float(anchors[start])
            fading = np.exp(min((anchor if self._anchor is None else self._anchor) - anchor, 0) / self._lags)
            sums = terms[..., start:end] * (gains[:, start:end] * np.exp((clocks[start:end] - anchor) / lags))
            sums[..., 0] += self._sums * fading
            sums.cumsum(axis=-1, out=sums)
            self._sums, self._anchor = sums[..., -1].copy(), anchor
            np.divide(sums[0], sums[1], out=filtered[..., start:end], where=sums[1] > 0)
        return filtered.reshape(-1, len(clocks)).T
