"""From an element's paths and its kind to one forecast."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nextcheck.models.trend.climb import Climb, find_climb
from nextcheck.models.trend.kind import Kind
from nextcheck.models.trend.packing import Floats
from nextcheck.models.trend.path import Path
from nextcheck.models.trend.remaining import RemainingLife, earliest, mixture
from nextcheck.models.trend.watch import Watch

#: What the fused channels are called.
INDICATOR = "health indicator"
_LOG_ODDS_OF_A_STIR = 8
_MOVED_AND_STRANGE = 0.25


@dataclass(frozen=True)
class Band:
    horizons: Floats
    low: Floats
    median: Floats
    high: Floats


@dataclass(frozen=True)
class Forecast:
    """What is expected of the quantity that matters most. `life` counts from `age`, that of its latest point.

    `sign` is 1 when it must stay below `limit`, and -1 when above. `climb` is its fit, turned to rise, if it has moved
    toward the limit at all, and `climbing` says whether the move is beyond doubt. `model` is where `life` comes from.
    """

    channel: str
    path: Path
    sign: int = 1
    limit: float | None = None
    climb: Climb | None = None
    climbing: bool = False
    life: RemainingLife | None = None
    model: str | None = None

    @property
    def age(self) -> float:
        return float(self.path.ages[-1])

    @cached_property
    def level(self) -> float:
        if self.climb and self.climbing:
            return self.sign * self.climb.fit.level
        recent = self.path[-max(1, min(len(self.path) // 10, 10)) :]
        return float(np.average(recent.values, weights=recent.counts))

    @property
    def healthy_level(self) -> float:
        return self.sign * float(np.sort(self.sign * self.path.values)[len(self.path) // 8])

    @cached_property
    def share(self) -> float:
        """How far the level is on the way from healthy to the limit."""
        if self.limit is None:
            return 0.0
        way = self.sign * (self.limit - self.healthy_level)
        return self.sign * (self.level - self.healthy_level) / way if way > 0 else 1.0

    @property
    def stirring(self) -> bool:
        """Whether the path has begun to move, though perhaps too little to forecast from."""
        return self.climb is not None and self.climb.fit.log_odds > _LOG_ODDS_OF_A_STIR

    def band(self, risk: float) -> Band | None:
        """The way ahead, as the expected course to the limit, run at the pace of the early, median and late lives."""
        if self.life is None or self.limit is None:
            return None
        early, median, late = (self.life.quantile(chance) for chance in (min(risk, 0.5), 0.5, max(1 - risk, 0.5)))
        if not 0 < early < np.inf:
            return None
        shares = np.linspace(0, 1, 33)
        if self.climb and self.climbing:
            way = self.sign * self.climb.way_to_limit(shares)
        else:
            # What has not yet begun to climb will do most of it at the end.
            way = self.level + shares**4 * (self.limit - self.level)
        end = min(late, 2 * median, 30 * early)
        horizons = np.unique(np.minimum(np.concatenate([shares * end, shares * early, [median]]), end))
        fast, usual, slow = (np.interp(horizons / life, shares, way) for life in (early, median, late))
        return Band(horizons, np.minimum(fast, slow), usual, np.maximum(fast, slow))


def forecast_from(watch: Watch, paths: Mapping[str, Path], kind: Kind | None) -> Forecast:
    """`paths` has at least one of the watch's channels, and none that is empty."""
    indicator = kind.indicator([paths.get(name) for name in watch.channels]) if kind else None
    if watch.sides:
        own = [_own(watch, name, path, *side) for name, path in paths.items() for side in watch.sides]
    elif kind and indicator is not None:
        name, end = INDICATOR if kind.fusion else watch.channels[0], kind.ending
        own = [_own(watch, name, indicator, end.sign, end.level, end.deviation) if end else Forecast(name, indicator)]
    else:
        own = [Forecast(*next(iter(paths.items())))]

    forecast = own[0]
    if len(own) > 1:
        forecast = min(own, key=lambda one: (one.life.quantile(0.05) if one.life else np.inf, -one.share))
        if lives := [one.life for one in own if one.life]:
            forecast = replace(forecast, life=earliest(lives))
    return _with_kind(watch, forecast, kind, indicator) if kind and indicator is not None else forecast


def _own(watch: Watch, name: str, path: Path, sign: int, limit: float, deviation: float = 0.0) -> Forecast:
    climb = find_climb(path.facing(sign), sign * limit, watch, deviation)
    if climb and climb.is_established:
        return Forecast(name, path, sign, limit, climb, True, climb.life, climb.fit.model)
    return Forecast(name, path, sign, limit, climb)


def _with_kind(watch: Watch, own: Forecast, kind: Kind, indicator: Path) -> Forecast:
    if own.life and watch.model != "auto":
        # A named model keeps its own course, with the kind's lives as its prior.
        prior = np.exp(kind.lives.log_density(np.log(own.age + own.life.horizons)))
        return replace(own, life=own.life.weighted(prior))
    usual, stranger = kind.forecast(indicator)
    unvouched = own.life is None or (own.climb is not None and own.climb.is_restless)
    if unvouched and watch.sides and min(stranger, own.share) > _MOVED_AND_STRANGE:
        # It is well on its way by a course that neither its kind nor any model vouches for.
        return own
    if own.life is None:
        return replace(own, life=kind.ending.given_quiet(usual, indicator) if kind.ending else usual, model="kind")
    # Where the kind says less than the unit's own climb does, the climb may bring the date forward but not put it back.
    sharper = (_spread(usual) / _spread(own.life)) ** 8
    warning = mixture([(1 + sharper / 2, usual), (sharper / 2, own.life)])
    warning = RemainingLife(warning.horizons, np.maximum(warning.chances, usual.probability(warning.horizons)))
    life = mixture([(1 - stranger, warning), (stranger, own.life)])
    return replace(own, life=life, model=own.model if stranger > 0.5 else "kind")


def _spread(life: RemainingLife) -> float:
    early, late = life.quantile(0.1), life.quantile(0.6)
    return float(np.clip(np.log(late / early), 1e-3, 10)) if 0 < early < np.inf else 10.0
