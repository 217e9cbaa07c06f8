"""What past units teach about the next one of their kind."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from nextcheck.models.trend.climb import find_climb
from nextcheck.models.trend.ending import Ending, fit_ending
from nextcheck.models.trend.fusion import Fusion, fit_fusion
from nextcheck.models.trend.lesson import Lesson, PastUnit
from nextcheck.models.trend.lives import Lives, fit_lives
from nextcheck.models.trend.path import Path
from nextcheck.models.trend.remaining import RemainingLife
from nextcheck.models.trend.views import Views
from nextcheck.models.trend.watch import Watch

_MOST_UNITS = 100
_FEWEST_POINTS = 3
_SHARE_TO_COMPLETE = 0.5
_MISFIT_OF_A_STRANGER = 9.0
_SHARE_OF_A_SIGN = 0.2
_MOST_MISHAPS = 2
_GOLDEN = 0.6180339887


@dataclass(frozen=True)
class Kind:
    """`units` counts all that were learned from, and `lives.count` those whose life is known to its end."""

    units: int
    lives: Lives
    views: Views
    fusion: Fusion | None
    ending: Ending | None

    def indicator(self, paths: Sequence[Path | None]) -> Path | None:
        return self.fusion.fused(paths) if self.fusion else paths[0]

    def forecast(self, indicator: Path) -> tuple[RemainingLife, float]:
        """The remaining life if the unit is like the others, and the chance that it is not."""
        life, misfit = self.views.forecast(indicator)
        unseen = min(0.7, 1.5 / self.lives.count**2.5)
        return life, unseen + (1 - unseen) * float(expit(misfit - _MISFIT_OF_A_STRANGER))


@dataclass(frozen=True)
class _Life:
    paths: tuple[Path, ...]
    age: float
    ended: bool


def learn_kind(watch: Watch, past: Sequence[PastUnit]) -> Kind | None:
    """Learn from the latest past units. None unless one of them has a path that leads to a limit or a failure."""
    usable = [(unit, unit.lesson) for unit in past if unit.lesson and len(unit.lesson.paths) == len(watch.channels)]
    lives = [_life_of(watch, unit, lesson, place) for place, (unit, lesson) in enumerate(usable[-_MOST_UNITS:])]
    lives = [life for life in lives if life.age > 0]
    lives = _without_mishaps(watch, lives)
    whole = [life for life in lives if life.ended and min(map(len, life.paths)) >= _FEWEST_POINTS]
    if not whole:
        return None
    ends = np.array([life.age for life in whole])
    fusion = fit_fusion([life.paths for life in whole], ends) if len(watch.channels) > 1 else None
    fused = [fusion.fused(life.paths) if fusion else life.paths[0] for life in whole]
    paths = [path for path in fused if path is not None]
    if not paths:
        return None
    law = fit_lives(np.array([life.age for life in lives]), np.array([life.ended for life in lives]))
    return Kind(len(lives), law, Views(paths, ends, law), fusion, fit_ending(paths, ends))


def passing_age(watch: Watch, path: Path) -> float | None:
    """When the line through the points first reaches a limit."""
    past = watch.is_past(path.values)
    if not past.any():
        return None
    after = int(past.argmax())
    if after == 0:
        return float(path.ages[0])
    before_value, after_value = path.values[after - 1 : after + 1]
    limit = next(limit for sign, limit in watch.sides if sign * after_value >= sign * limit)
    share = (limit - before_value) / (after_value - before_value)
    return float(path.ages[after - 1] + share * (path.ages[after] - path.ages[after - 1]))


def _life_of(watch: Watch, unit: PastUnit, lesson: Lesson, place: int) -> _Life:
    passings = [passing_age(watch, path) for path in lesson.paths]
    if lesson.limits == (watch.lower_limit, watch.limit):
        passings.append(lesson.passed_age)
    if passed := [age for age in passings if age is not None]:
        end = min(passed)
        return _Life(tuple(path[: int(np.searchsorted(path.ages, end)) + 1] for path in lesson.paths), end, True)
    if not unit.failed and len(lesson.paths) == 1 and (completed := _completed(watch, lesson.paths[0], place)):
        return completed
    return _Life(lesson.paths, unit.age - lesson.origin, unit.failed)


def _without_mishaps(watch: Watch, lives: list[_Life]) -> list[_Life]:
    """A failure or two of which the readings gave no sign had another cause. Such units count as survivors."""

    def unsigned(life: _Life) -> bool:
        turned = [(sign * path.values, sign * limit) for path in life.paths if len(path) for sign, limit in watch.sides]
        ways = [(values[-4:].max() - values.min(), limit - values.min()) for values, limit in turned]
        return life.ended and bool(ways) and all(rise < _SHARE_OF_A_SIGN * way for rise, way in ways)

    mishaps = [unsigned(life) for life in lives]
    if sum(mishaps) > _MOST_MISHAPS:
        return lives
    return [replace(life, ended=False) if mishap else life for life, mishap in zip(lives, mishaps, strict=True)]


def _completed(watch: Watch, path: Path, place: int) -> _Life | None:
    """The life of a unit that was taken out well on its way to the limit, had it been left in.

    Each unit gets another quantile of its forecast, so that the made-up ends do not look surer than they are.
    """
    for sign, limit in watch.sides:
        climb = find_climb(path.facing(sign), sign * limit, replace(watch, model="auto"))
        if not climb or climb.share < _SHARE_TO_COMPLETE or not climb.is_established:
            continue
        remaining = climb.life.quantile(0.1 + 0.8 * ((0.5 + place * _GOLDEN) % 1))
        if not 0 < remaining < 3 * path.ages[-1]:
            continue
        shares = np.linspace(0, 1, 9)[1:]
        ages = np.append(path.ages, path.ages[-1] + shares * remaining)
        values = np.append(path.values, sign * climb.way_to_limit(shares))
        return _Life(
            (Path.through(ages, values, np.append(path.counts, np.full(8, path.counts.mean()))),), ages[-1], True
        )
    return None
