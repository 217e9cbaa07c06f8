import numpy as np
import pytest
from scipy import stats

from nextcheck.errors import InputError
from nextcheck.models.lives import DN, Exponential, Gamma, Lognormal, Normal, Weibull
from nextcheck.models.systems.standby import StandbyPair, Switch, standby
from nextcheck.models.systems.structures import Bridge, KOutOfN, Series, parallel

PARTS = [Weibull(100, 2), Weibull(150, 0.7), Lognormal(80, 0.5), Gamma(40, 3), Normal(90, 60)]
_random, _size = np.random.default_rng(1), 40_000
A, B, C, D, E = DRAWN = [
    100 * _random.weibull(2, _size),
    150 * _random.weibull(0.7, _size),
    _random.lognormal(np.log(80), 0.5, _size),
    _random.gamma(3, 40, _size),
    _random.normal(90, 60, _size).clip(0),
]
SWITCH_LIFE, CALLS = _random.exponential(300, _size), _random.random((2, _size)) < 0.9
FIRST, SECOND = CALLS[0] & (E < SWITCH_LIFE), CALLS[1] & (E + B < SWITCH_LIFE)

SYSTEMS = {
    "series": (lambda: Series(PARTS[:4]), np.min(DRAWN[:4], axis=0)),
    "parallel": (lambda: parallel(PARTS), np.max(DRAWN, axis=0)),
    "3 of 5": (lambda: KOutOfN(3, PARTS), np.median(DRAWN, axis=0)),
    "bridge": (
        lambda: Bridge(PARTS),
        np.max([np.min(p, axis=0) for p in [(A, D), (B, E), (A, C, E), (B, C, D)]], axis=0),
    ),
    "standby": (lambda: standby([PARTS[4], PARTS[1], PARTS[0]], Switch(0.9, 1 / 300)), E + FIRST * (B + SECOND * A)),
    "nested": (
        lambda: Series([standby([parallel(PARTS[:2]), PARTS[2]]), parallel(PARTS[3:])]),
        np.minimum(np.maximum(A, B) + C, np.maximum(D, E)),
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_structure_matches_a_simulation_and_its_density_its_failures(name):
    build, simulated = SYSTEMS[name]
    life, ages = build(), np.quantile(simulated, [0.1, 0.5, 0.9])
    assert life.failure(ages) == pytest.approx([0.1, 0.5, 0.9], abs=0.008)
    assert life.mean_life == pytest.approx(simulated.mean(), abs=3.5 * stats.sem(simulated))
    assert life.density(ages) == pytest.approx((life.failure(ages + 0.01) - life.failure(ages - 0.01)) / 0.02, rel=1e-4)


def test_a_tiny_chance_of_failure_keeps_its_digits():
    assert parallel([Exponential(1e9)] * 3).failure(1) == pytest.approx(1e-27, rel=1e-6, abs=0)
    assert Bridge([Exponential(1e9)] * 5).failure(1) == pytest.approx(2e-18, rel=1e-6, abs=0)


def test_the_standby_check_value_in_closed_form_and_by_convolution():
    switch = Switch(0.98, 1 / 2000)
    pair, general = StandbyPair(1 / 1000, 1 / 50, switch), standby([Exponential(1000), Exponential(50)], switch)
    assert (pair.mean_life, general.mean_life) == pytest.approx((1032.667, 1032.667), abs=5e-4)
    assert general.survival([10, 500, 9000]) == pytest.approx(pair.survival([10, 500, 9000]), rel=1e-5)


@pytest.mark.parametrize("gap", [0, 1e-15, -1e-12])
def test_the_standby_formula_holds_where_its_denominator_is_zero(gap):
    ages = np.array([0, 2, 1e6])
    expected = np.exp(-0.5 * ages) + 0.9 * 0.5 * ages * np.exp(-0.75 * ages)
    assert StandbyPair(0.5, 0.75 + gap, Switch(0.9, 0.25)).survival(ages) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("unit", "total"), [(DN(1, 1e-5), DN(3, 1e-5 / 3**0.5)), (Gamma(1, 0.4), Gamma(1, 1.2))], ids=str
)
def test_cold_spares_add_up_exactly_for_very_narrow_and_very_wide_lives(unit, total):
    chances = [1e-8, 0.5, 0.999]
    assert standby([unit] * 3).failure(total.quantile(chances)) == pytest.approx(chances, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    "build", [lambda: KOutOfN(6, PARTS), lambda: Bridge(PARTS[:4]), lambda: Series([]), lambda: Switch(2)]
)
def test_an_impossible_structure_is_refused(build):
    with pytest.raises(InputError):
        build()
