"""Telling the sensor's faults from the element's condition. Every test looks at a fixed number of readings."""

import numpy as np
from numpy.typing import NDArray

from nextcheck.models.arrays import Flags, Floats
from nextcheck.models.trend import constants

#: A reading is judged against so many readings before and after it.
BEFORE, AFTER = 6, 2  # By the width of the medians below.

_SENTINELS = np.array(constants.SENTINELS, dtype=float)
_LARGEST = 1e30


def impossible(values: Floats, valid_range: tuple[float, float] | None) -> Flags:
    """Outside the valid range or, without one, not finite or a device's code for "no value"."""
    size = np.abs(values)
    wrong = ~(size < _LARGEST)
    if valid_range is not None:
        return wrong | (values < valid_range[0]) | (values > valid_range[1])
    large = np.flatnonzero(size >= _SENTINELS[0])
    if len(large):
        wrong[large] |= np.isin(size[large], _SENTINELS)
    return wrong


def stuck(run: NDArray[np.int64], seen: NDArray[np.int64], changes: NDArray[np.int64], after: int | None) -> Flags:
    """Whether a run of equal readings is too long. A coarse sensor, which often repeats itself, is allowed more."""
    if after is not None:
        return (run >= after) & (after > 0)
    usual_run = (seen - run) / np.maximum(changes, 1)
    return (changes >= constants.CHANGES_TO_KNOW_HABITS) & (run >= constants.STUCK_READINGS * usual_run * usual_run)


def spikes(values: Floats) -> Flags:
    """Which readings, alone or in a pair, stand far out. The first BEFORE and last AFTER values are only context."""
    middle = running_median(values[BEFORE - 2 :])
    return np.abs(values[BEFORE:-AFTER] - middle) > constants.SPIKE_STEPS * _usual_step(values[:-AFTER])


def sudden(ages: Floats, values: Floats) -> Flags:
    """Which readings, after the first BEFORE, may yet prove to be spikes. A longer pause allows a longer step."""
    usual_pause = _usual_step(ages)
    pauses = np.diff(ages)[BEFORE - 1 :]
    stretch = np.maximum(1, np.divide(pauses, usual_pause, out=np.ones_like(pauses), where=usual_pause > 0))
    middle = running_median(values[BEFORE - 4 :])
    return np.abs(values[BEFORE:] - middle) > constants.SPIKE_STEPS * _usual_step(values) * stretch


def _usual_step(values: Floats) -> Floats:
    return running_median(np.abs(values[1:-1] - values[:-2]))


def running_median(values: Floats) -> Floats:
    """The median of each five in a row, by comparisons alone, which is ten times as quick as sorting."""
    low, high = np.minimum(values[:-2], values[1:-1]), np.maximum(values[:-2], values[1:-1])
    first, second = np.maximum(low[:-2], low[2:]), np.minimum(high[:-2], high[2:])
    return np.maximum(np.minimum(first, second), np.minimum(np.maximum(first, second), values[4:]))
