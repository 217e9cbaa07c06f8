import numpy as np
import pytest

from nextcheck.errors import InputError
from nextcheck.models.lives import DM, DN, Exponential, Lognormal, Weibull
from nextcheck.models.policies.replacement import age_replacement, block_replacement, maintained_life
from nextcheck.models.systems.structures import parallel

WEARING = Weibull(4000, 2.5)
both_policies = pytest.mark.parametrize("policy", [age_replacement, block_replacement])


def test_age_replacement_of_a_weibull_life():
    best = age_replacement(WEARING, 8)
    assert (best.interval, best.value) == pytest.approx((1570.19, 0.00107601), rel=4e-6)


def test_age_replacement_of_a_parallel_pair():
    pair = parallel([Exponential(10)] * 2)
    best = age_replacement(pair, 20)
    assert (best.interval, best.value) == pytest.approx((2.97377, 0.777496), rel=2e-6)
    assert (maintained_life(pair, best.interval), pair.mean_life) == pytest.approx((43.875, 15), rel=1e-5)


def test_block_replacement_with_the_renewal_function_and_without():
    best = block_replacement(WEARING, 8)
    assert round(best.interval) == 1541
    assert best.value == pytest.approx(0.00110975, rel=4e-6)
    assert round(block_replacement(WEARING, 8, first_failure_only=True).interval) == 1558


@both_policies
@pytest.mark.parametrize(
    ("life", "ratio"),
    [
        (Exponential(5), 1e6),
        (Weibull(5, 0.5), 1e6),
        (Weibull(5, 0.99), 8),
        (Lognormal(5, 1), 8),
        (WEARING, 1),
        (WEARING, 0.5),
    ],
    ids=str,
)
def test_where_no_interval_pays_there_is_a_reason_and_no_number(policy, life, ratio):
    best = policy(life, ratio)
    assert (best.interval, best.value) == (None, None)
    assert "run to failure" in best.why_none
    assert best.baseline == pytest.approx(ratio / life.mean_life)


@both_policies
@pytest.mark.parametrize("ratio", [1e6, 1e11])
def test_a_huge_cost_ratio_follows_the_limiting_formula(policy, ratio):
    assert policy(WEARING, ratio).interval == pytest.approx(4000 * (1.5 * ratio) ** -0.4, rel=1e-5)


@both_policies
@pytest.mark.parametrize("life", [DN(1000, 1e-6), DM(1000, 1e-6)], ids=str)
def test_a_life_with_no_scatter_is_replaced_just_before_its_end(policy, life):
    best = policy(life, 1e6)
    assert 999.99 < best.interval < 999.995
    assert best.value == pytest.approx(0.001, rel=1e-4)


def test_aversion_starts_from_age_replacement_and_shortens_the_interval():
    intervals = [age_replacement(WEARING, 8, aversion=aversion).interval for aversion in (1e-12, 0.01, 0.1, 0.3)]
    assert intervals[0] == pytest.approx(1570.19, rel=1e-5)
    assert intervals == sorted(intervals, reverse=True)


def test_the_averse_cost_is_the_certainty_equivalent_of_simulated_cycles():
    best = age_replacement(WEARING, 8, aversion=0.2)
    lives = 4000 * np.random.default_rng(1).weibull(2.5, 400_000)
    sure_cost = np.log(np.exp(0.2 * np.where(lives < best.interval, 8, 1)).mean()) / 0.2
    assert best.value == pytest.approx(sure_cost / np.minimum(lives, best.interval).mean(), rel=0.01)


@pytest.mark.parametrize("aversion", [1, 1e6])
def test_an_aversion_past_the_formulas_reach_never_lengthens_the_interval(aversion):
    best = age_replacement(WEARING, 8, aversion=aversion)
    assert best.interval is None
    assert "aversion" in best.why_none


@both_policies
@pytest.mark.parametrize("ratio", [0, -1, np.nan, np.inf, 1e15])
def test_an_impossible_cost_is_refused(policy, ratio):
    with pytest.raises(InputError, match="failure cost"):
        policy(WEARING, ratio)
