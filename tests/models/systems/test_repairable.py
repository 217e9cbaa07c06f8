import random

import numpy as np
import pytest

from nextcheck.errors import InputError
from nextcheck.models.policies.replacement import age_replacement
from nextcheck.models.systems.markov import Chain
from nextcheck.models.systems.repairable import RepairableGroup, load_sharing
from nextcheck.models.systems.significance import significance, survivor_risk_factor


@pytest.mark.parametrize(
    ("standby", "expected"),
    [("hot", (650, 0.866309, 0.996322, 0.991736)), ("cold", (1200, 0.926026, 0.998102, 0.995475))],
)
def test_the_check_values_of_a_repairable_pair(standby, expected):
    chain = RepairableGroup(0.01, 0.1, standby).chain()
    found = (chain.life.mean_life, chain.life.survival(100), chain.availability(10), chain.long_run_availability)
    assert found == pytest.approx(expected, abs=6e-7)


def test_repairs_a_billion_times_as_fast_as_failures_lose_no_precision():
    chain = RepairableGroup(1e-9, 1).chain()
    assert chain.life.mean_life == pytest.approx((1 + 3e-9) / 2e-18, rel=1e-12)
    assert chain.life.survival(5e17) == pytest.approx(np.exp(-1))
    assert chain.long_run_unavailability == pytest.approx(1e-18, rel=1e-6, abs=0)


def simulate(draw, until):
    """Two of three cold units, one crew, 30 % of failures hidden until a check every 40: (time down, first stop)."""
    time, next_check, known, hidden, down, first_stop = 0.0, 40.0, 0, 0, 0.0, None
    while time < (until or np.inf) and (until or first_stop is None):
        working = 3 - known - hidden
        failing, mending = 0.02 * min(working, 2), 0.1 * min(known, 1)
        later = min(time + draw.expovariate(failing + mending + 1e-12), next_check)
        down, time = down + (later - time) * (working < 2), later
        if time == next_check:
            known, hidden, next_check = known + hidden, 0, next_check + 40
        elif draw.random() < mending / (failing + mending):
            known -= 1
        else:
            known, hidden = (known, hidden + 1) if draw.random() < 0.3 else (known + 1, hidden)
            first_stop = first_stop or (time if working == 2 else None)
    return down, first_stop


def test_k_of_n_with_one_crew_and_hidden_failures_matches_a_simulation():
    chain = RepairableGroup(0.02, 0.1, "cold", 3, 2, crews=1, hidden_share=0.3, check_interval=40).chain()
    draw = random.Random(1)
    stops = np.array([simulate(draw, None)[1] for _ in range(10_000)])
    assert chain.life.mean_life == pytest.approx(stops.mean(), rel=0.03)
    assert chain.life.survival(100) == pytest.approx((stops > 100).mean(), abs=0.015)
    assert chain.life.time_survived(1e5) == pytest.approx(chain.life.mean_life, rel=1e-3)
    assert chain.long_run_unavailability == pytest.approx(simulate(draw, 1e6)[0] / 1e6, rel=0.04)


def test_the_load_sharing_check_value():
    interval = age_replacement(load_sharing(2, 1, 1000), 10).interval
    assert interval == pytest.approx(4000.2, abs=0.05)
    assert round(interval / 200) == 20


def test_survivors_that_take_over_the_load_fail_faster():
    draw = np.random.default_rng(2)
    lives = sum(draw.exponential(1000 * (working / 2) ** 3, (working, 50_000)).min(axis=0) for working in (4, 3, 2))
    life = load_sharing(4, 2, 1000, survivors_take_over=True)
    assert life.failure(np.quantile(lives, [0.1, 0.5])) == pytest.approx([0.1, 0.5], abs=0.007)


def test_a_chain_that_may_never_fail_has_no_life():
    chain = Chain({("new", "safe"): 1, ("new", "failed"): 1}, "new", {"failed"})
    assert chain.long_run_availability == pytest.approx(0.5)
    with pytest.raises(InputError, match="may never go down"):
        _ = chain.life


@pytest.mark.parametrize("wrong", [{"needed": 3}, {"hidden_share": 0.5}, {"crews": 0}, {"standby": "warm"}])
def test_an_impossible_group_is_refused(wrong):
    with pytest.raises(InputError):
        RepairableGroup(0.01, 0.1, **wrong)


def test_each_failed_twin_raises_the_survivors_significance():
    assert [significance(2, 4, failed) for failed in range(4)] == pytest.approx([1 / 3, 1 / 2, 1, 1])
    assert [survivor_risk_factor(1, 2, failed) for failed in range(2)] == [1, 2]
