"""What load, speed, ambient and the hour add to a reading.

    reading = a + b·age + level(age) + Σ fₖ(inputₖ) + daily(clock) + yearly(clock) + noise

Each f is a line that may bend at three places, and `daily` and `yearly` are Fourier series. Those are the effects.
The terms in the age are there to take up wear, so that slow wear cannot pass for an effect.

Each group of coefficients has a normal prior whose variance is chosen by the marginal likelihood (MacKay's evidence
approximation). So an input that explains nothing gets no effect, and a straight effect gets no bends.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from nextcheck.models.arrays import Flags, Floats, Places, pack, unpack_floats
from nextcheck.models.trend import constants
from nextcheck.models.trend.baseline.inputs import lagged_conditions, lags_of
from nextcheck.models.trend.baseline.sample import AGE, CLOCK, INPUTS, VALUE, median, quantile
from nextcheck.models.trend.spec import TrendSpec

#: The range of a precision.
_LEAST, _MOST = 1e-9, 1e9


@dataclass(frozen=True)
class Effects:
    """`lows` and `widths` give the range in which each condition and lag was seen; NaN for one that never was.

    `sizes` is how far each condition, and then the hour and the season, move the readings. `usual` is the mean effect.
    """

    lows: Floats
    widths: Floats
    coefficients: Floats
    sizes: Floats
    usual: float
    noise: float

    def save(self) -> dict[str, Any]:
        return {name: pack(one) if isinstance(one, np.ndarray) else one for name, one in vars(self).items()}

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Effects":
        arrays: dict[str, Any] = {name: unpack_floats(one) for name, one in saved.items() if isinstance(one, str)}
        return cls(**saved | arrays)

    @property
    def matter(self) -> bool:
        return bool(self.sizes.any())

    @property
    def of_conditions(self) -> Floats:
        return self.sizes[:-2]

    @property
    def daily(self) -> float:
        return float(self.sizes[-2])

    @property
    def yearly(self) -> float:
        return float(self.sizes[-1])

    def at(self, spec: TrendSpec, rows: Floats) -> Floats:
        """An unknown condition is taken to be in the middle of its range."""
        if not self.matter:
            return np.zeros(len(rows))
        used = self.coefficients != 0
        terms = _terms(spec, rows, self.lows, self.widths)[0][:, used] * self.coefficients[used]
        # A matrix product would round in another way for another number of rows.
        return np.cumsum(terms, axis=1)[:, -1] - self.usual

    def beyond(self, spec: TrendSpec, rows: Floats) -> Floats:
        """How far each condition (columns) lies outside the range that was seen, in widths of that range."""
        shares = (rows[:, INPUTS + 1 :] - self.lows) / self.widths
        beyond, curved = np.fmax(np.maximum(-shares, shares - 1), 0), lagged_conditions(spec)
        own, lagged = beyond[:, : spec.conditions], beyond[:, spec.conditions :]
        if lagged.size:
            own[:, :curved] = np.maximum(own[:, :curved], lagged.reshape(len(rows), curved, -1).max(axis=2))
        return own

    def unknown(self, spec: TrendSpec, rows: Floats) -> Flags:
        """Which conditions (columns) have an effect and no value."""
        return np.isnan(rows[:, INPUTS + 1 :][:, : spec.conditions]) & (self.of_conditions > 0)

    def doubt(self, spec: TrendSpec, rows: Floats) -> Floats:
        """How wrong the effects may be where they are carried beyond what was seen, or a condition is unknown."""
        doubts = self.beyond(spec, rows) * (self.of_conditions + constants.BAND_DEVIATIONS * self.noise)
        guessed = (self.unknown(spec, rows) * self.of_conditions).sum(axis=1)
        return constants.EXTRAPOLATION_DOUBT * doubts.max(axis=1, initial=0) + guessed


def fit_effects(spec: TrendSpec, rows: Floats, unbroken: tuple[float, float]) -> tuple[Effects, Floats] | None:
    """The effects, and that of each row as the other rows predict it. None where there is nothing to learn.

    Wear and its repair can repeat like a season, so that is learned only from a long and healthy stretch of ages,
    `unbroken`.
    """
    inputs, ages = rows[:, INPUTS + 1 :], rows[:, AGE]
    is_known = np.isfinite(inputs).sum(axis=0) >= max(len(rows) // 4, constants.ROWS_FOR_A_BASELINE)
    whole = np.isfinite(inputs[:, is_known]).all(axis=1)
    if whole.sum() < constants.ROWS_FOR_A_BASELINE or np.ptp(ages[whole]) == 0:
        return None
    lows, highs = np.where(is_known, [inputs[whole].min(axis=0), inputs[whole].max(axis=0)], np.nan)
    # A condition that never changes must not be given an effect from its rounding errors.
    widths = np.maximum(highs - lows, 1e-6 * np.abs(highs) + 1e-12)
    terms, groups, owners = _terms(spec, rows[whole], lows, widths)
    offered = np.ptp(terms, axis=0) > constants.LEAST_MOVEMENT
    if not _shows_the_hour(spec, rows[whole]):
        offered &= owners != spec.conditions
    if not _shows_the_season(spec, rows[whole & (ages >= unbroken[0]) & (ages < unbroken[1])]):
        offered &= owners != spec.conditions + 1
    if not is_known.any() and not _may_explain(rows[whole, VALUE], terms[:, offered]):
        offered &= owners != spec.conditions
    if not offered.any() and not is_known.any():
        return None

    coefficients, values = np.zeros(len(groups)), rows[whole, VALUE]
    coefficients[offered], corrections, noise = _regress(ages[whole], values, terms[:, offered], groups[offered])
    parts = terms * coefficients
    sizes = np.array([np.ptp(parts[:, owners == owner].sum(axis=1)) for owner in range(spec.conditions + 2)])
    total = parts.sum(axis=1)
    if total.var() <= constants.LEAST_EXPLAINED * (total.var() + noise**2):
        return Effects(lows, widths, np.empty(0), np.zeros_like(sizes), 0.0, noise), np.zeros(len(rows))
    effects = Effects(lows, widths, coefficients, sizes, float(total.mean()), noise)
    own = np.zeros(len(rows)) if whole.all() else effects.at(spec, rows)
    own[whole] = total - total.mean() - corrections
    return effects, own


def _shows_the_hour(spec: TrendSpec, rows: Floats) -> bool:
    if not spec.day or np.ptp(rows[:, CLOCK]) < constants.DAYS_FOR_A_CYCLE * spec.day:
        return False
    return median(np.diff(rows[-constants.SAMPLE_RECENT_ROWS :, CLOCK])) < spec.day / 2 + 1e-9


def _shows_the_season(spec: TrendSpec, rows: Floats) -> bool:
    """Whether some of the year has been seen twice, and no long part of it never."""
    years = rows[:, CLOCK] / (constants.YEAR_DAYS * (spec.day or np.inf))
    if not len(years) or np.ptp(years) < constants.YEARS_FOR_A_SEASON:
        return False
    places = np.sort(years % 1)
    return bool(np.diff(places, append=places[0] + 1).max() < constants.YEARS_FOR_A_SEASON - 1)


def _may_explain(values: Floats, terms: Floats) -> bool:
    """A quick look, by plain least squares about the local level, which spares most channels the full regression."""
    if not terms.size:
        return False
    places = np.arange(len(values))
    starts = places[:: constants.ROWS_A_LEVEL_KNOT]
    sizes = np.diff(starts, append=len(values))
    columns = np.column_stack([values, terms])
    columns -= np.repeat(np.add.reduceat(columns, starts) / sizes[:, None], sizes, axis=0)
    products = columns.T @ columns
    explained = products[0, 1:] @ np.linalg.solve(products[1:, 1:] + 1e-9 * np.eye(terms.shape[1]), products[0, 1:])
    return bool(explained > (constants.LEAST_EXPLAINED / 2 + terms.shape[1] / len(values)) * products[0, 0])


def _terms(spec: TrendSpec, rows: Floats, lows: Floats, widths: Floats) -> tuple[Floats, Places, Places]:
    """The terms as columns, the group that each shares a prior with, and the condition that it belongs to.

    The hour and the warming-up after a start belong to the place after the last condition, and the season to the next.
    """
    bent, pairs, groups, owners = _layout(spec.conditions, len(lags := lags_of(spec)))
    shares = (rows[:, INPUTS + 1 :] - lows) / widths
    shares[np.isnan(shares)] = 1 / 2
    shares.clip(-constants.EXTRAPOLATING_BEYOND, 1 + constants.EXTRAPOLATING_BEYOND, out=shares)
    bends = np.maximum(shares[:, bent, None] - constants.BENDS, 0)
    blocks = [shares, bends.reshape(len(rows), len(bent) * len(constants.BENDS)), shares[:, pairs].prod(axis=2)]
    if spec.day:
        for days, harmonics in [(1, constants.DAILY_HARMONICS), (constants.YEAR_DAYS, constants.YEARLY_HARMONICS)]:
            turns = 2 * np.pi * (rows[:, CLOCK, None] / (days * spec.day) % 1) * np.arange(1, harmonics + 1)
            waves = np.empty((len(rows), 2 * harmonics))
            waves[:, 0::2], waves[:, 1::2] = np.cos(turns), np.sin(turns)
            blocks.append(waves / 2)
        blocks.append(np.exp(-rows[:, INPUTS, None] / lags))
    return np.concatenate(blocks, axis=1), groups, owners


@cache
def _layout(conditions: int, lags: int) -> tuple[Places, Places, Places, Places]:
    """The inputs that may bend, the pairs of them that may act together, and each term's group and condition."""
    curved = min(conditions, constants.CURVED_CONDITIONS)
    owners = [*range(conditions), *(owner for owner in range(curved) for _ in range(lags))]
    bent = [place for place, owner in enumerate(owners) if owner < curved]
    pairs = list(combinations(range(curved), 2))
    groups = [(1, owner) for owner in owners] + [(len(constants.BENDS), owners[place]) for place in bent]
    groups += [(1, one) for one, _ in pairs]
    if lags:
        groups += [(2, conditions)] * constants.DAILY_HARMONICS + [(2, conditions + 1)] * constants.YEARLY_HARMONICS
        groups.append((lags, conditions))
    sizes, owned = np.array(groups, np.intp).reshape(-1, 2).T
    places = np.array(bent, np.intp), np.array(pairs, np.intp).reshape(-1, 2)
    return *places, np.repeat(np.arange(len(groups)), sizes), np.repeat(owned, sizes)


def _regress(ages: Floats, values: Floats, terms: Floats, groups: Places) -> tuple[Floats, Floats, float]:
    """The terms' coefficients, what each row itself adds to its fitted effect, and the deviation of the noise."""
    count, size = len(values), float(np.ptp(values))
    if size == 0:
        return np.zeros(len(groups)), np.zeros(count), 0.0
    x, y = (ages - ages[0]) / np.ptp(ages), (values - median(values)) / size
    knots = np.unique(x[np.linspace(0, count - 1, count // constants.ROWS_A_LEVEL_KNOT + 3).astype(int)])
    ramps = np.clip((x[:, None] - knots[:-1]) / np.diff(knots), 0, 1)
    design = np.column_stack([terms - terms.mean(axis=0), ramps, np.ones(count), x])
    level = groups.max(initial=-1) + 1
    groups = np.concatenate([groups, np.full(ramps.shape[1], level), [level + 1] * 2])

    precisions, weights, variance = np.ones(level + 2), np.ones(count), float(y.var())
    overlap, unweighted = 1.0, design.T @ design
    for _ in range(constants.EVIDENCE_ROUNDS):
        precisions[-1] = _LEAST
        # Few rows count less, so it is quickest to take off what those lack.
        fitted_with, wild = weights, (weights < 1).nonzero()[0]
        products = unweighted - (design[wild].T * (1 - weights[wild])) @ design[wild]
        penalties = variance * overlap * precisions[groups] + 1e-10
        products.flat[:: len(groups) + 1] += penalties
        inverse = np.linalg.inv(products)
        coefficients = inverse @ ((y * weights) @ design)
        determined = np.minimum(np.maximum(1 - penalties * inverse.diagonal(), 1e-9), 1)
        residuals = y - design @ coefficients
        variance = float(weights @ residuals**2) / max(count - determined.sum(), 1) + 1e-14
        squares = np.bincount(groups, coefficients**2) + 1e-30
        precisions = np.minimum(np.maximum(np.bincount(groups, determined) / squares, _LEAST), _MOST)
        misses = np.abs(residuals)
        bound = constants.HUBER * quantile(misses, constants.ONE_DEVIATION) + 1e-7
        weights = bound / np.maximum(misses, bound)
        # Residuals that resemble their neighbours are fewer facts than rows.
        clipped = residuals * weights
        alike = max(float(clipped[1:] @ clipped[:-1]) / (float(clipped @ clipped) + 1e-30), 0)
        overlap = (1 + alike) / (1 - alike)

    own = slice(terms.shape[1])
    pulls = (design * fitted_with[:, None]) @ inverse
    leverages = np.minimum((pulls * design).sum(axis=1), 1 / 2)
    corrections = (pulls[:, own] * design[:, own]).sum(axis=1) * residuals / (1 - leverages)
    is_kept = (np.bincount(groups, determined) > constants.LEAST_DETERMINED)[groups[own]]
    return size * coefficients[own] * is_kept, size * corrections, size * float(np.sqrt(variance))
