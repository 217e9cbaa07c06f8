"""Life distributions. Fitting them is in `fitting`, which loads more of SciPy than this does."""

from nextcheck.models.lives.base import Family, Life
from nextcheck.models.lives.diffusion import DM, DN
from nextcheck.models.lives.families import Exponential, Gamma, Lognormal, Normal, Weibull
from nextcheck.models.lives.names import FAMILIES, family_named, parse_life

__all__ = [
    "DM",
    "DN",
    "FAMILIES",
    "Exponential",
    "Family",
    "Gamma",
    "Life",
    "Lognormal",
    "Normal",
    "Weibull",
    "family_named",
    "parse_life",
]
