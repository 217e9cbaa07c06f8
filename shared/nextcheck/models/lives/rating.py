"""A rolling bearing's rating life (ISO 281), as the life distribution of a bearing of which nothing else is known.

    L₁₀ = a·(C/P)^p million turns, with p = 3 for balls and 10/3 for rollers

Nine bearings in ten outlast L₁₀. The others follow a Weibull law of shape 1.5, which gives the published reliability
factors a₁ of 0.62 at 95 % and 0.21 at 99 %. Newer tables have 0.64 and 0.25, so this errs on the safe side.
docs/calculations-lives.md names the sources.

    >>> round(rating_life_h(capacity=30.7, load=3.2, rpm=1480))
    9944
"""

import math
from typing import Literal

import numpy as np

from nextcheck.errors import InputError
from nextcheck.models import _checks as check
from nextcheck.models.lives.families import Weibull
from nextcheck.models.lives.observed import ObservedLives

Rolling = Literal["ball", "roller"]

_EXPONENTS = {"ball": 3, "roller": 10 / 3}
_SHAPE = 1.5
#: The rating counts as so many failures, so that the first real one moves it but does not replace it.
_WORTH_FAILURES = 2


def rating_life_h(capacity: float, load: float, rpm: float, rolling: Rolling = "ball", factor: float = 1.0) -> float:
    """L₁₀ in hours. The dynamic load rating C and the equivalent load P are in one unit. Raises InputError."""
    check.positive(capacity=capacity, load=load, rpm=rpm, factor=factor)
    if not 1 < capacity / load < 1e3:
        raise InputError(
            f"a capacity of {capacity:g} and a load of {load:g} do not fit a bearing; "
            "give both in one unit, with the load below the capacity"
        )
    return factor * (capacity / load) ** _EXPONENTS[rolling] * 1e6 / (60 * rpm)


def rated_life(rating_life: float, observed: ObservedLives | None = None) -> Weibull:
    """The life with this L₁₀, moved toward what the `observed` lives show.

    With the shape β, r failures over the exposure T = Σ (age^β − entered^β) give scale^β = (2·rated^β + T)/(2 + r).
    """
    check.positive(rating_life=rating_life)
    scale = rating_life / (-math.log(0.9)) ** (1 / _SHAPE)
    if observed is None:
        return Weibull(scale, _SHAPE)
    exposure = observed.exposure(scale, _SHAPE)
    failures = observed.counts[np.isfinite(observed.latest)].sum()
    return Weibull(scale * float((_WORTH_FAILURES + exposure) / (_WORTH_FAILURES + failures)) ** (1 / _SHAPE), _SHAPE)
