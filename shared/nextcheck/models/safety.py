"""The safety index, and the time at which a growing probability of failure uses up the accepted risk."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from nextcheck.errors import InputError

Curve = Callable[[NDArray[np.float64]], NDArray[np.float64]]

#: From now to about a century in hours, in steps of a third or so.
_COARSE_H = np.concatenate([[0.0], np.geomspace(1e-4, 1e6, 81)])
_FINE_STEPS = 33


def safety_index(guaranteed_life: float, elapsed: float) -> float:
    """β = lg(T_Q / t), both counted from the last inspection or renewal. It is infinite before any time has passed."""
    if guaranteed_life < 0 or elapsed < 0:
        raise InputError("a life and an elapsed time cannot be negative")
    if guaranteed_life == 0:
        return -math.inf if elapsed else 0.0
    return math.log10(guaranteed_life / elapsed) if elapsed else math.inf


def combined_index(indices: Sequence[float], significances: Sequence[float]) -> float:
    """β_Σ = −lg Σ wₖ·10^−βₖ. It ranks assets; it is no basis for a date, since it takes risk to grow linearly."""
    used = math.fsum(_used_lives(indices, significances))
    return -math.log10(used) if used else math.inf


def weakest_link(indices: Sequence[float], significances: Sequence[float]) -> int:
    """The position of the largest term of the combined index."""
    used = _used_lives(indices, significances)
    return used.index(max(used))


def _used_lives(indices: Sequence[float], significances: Sequence[float]) -> list[float]:
    if len(indices) != len(significances) or not indices:
        raise InputError("give one significance for each safety index, and at least one of each")
    if min(significances) < 0:
        raise InputError("a significance cannot be negative")
    return [
        weight * 10 ** min(-index, 300) if weight else 0.0 for index, weight in zip(indices, significances, strict=True)
    ]


def hours_until(probability: Curve, level: float) -> float:
    """The hours until a curve that never falls reaches `level`: 0 if it has, infinity if not within a century."""
    reached = probability(_COARSE_H) >= level
    if reached[0] or not reached.any():
        return 0.0 if reached[0] else math.inf
    step = int(reached.argmax())
    hours = np.linspace(_COARSE_H[step - 1], _COARSE_H[step], _FINE_STEPS)
    chances = probability(hours)
    step = min(max(int((chances < level).sum()), 1), _FINE_STEPS - 1)
    return float(np.interp(level, chances[step - 1 : step + 1], hours[step - 1 : step + 1]))
