import numpy as np
import pytest

from nextcheck.models.lives import Exponential, Weibull
from nextcheck.models.policies.delay_time import DelayTime, DelayTimeCosts
from nextcheck.models.policies.found_defect import interval_by_margin, interval_by_risk
from nextcheck.models.policies.two_phase import TwoPhase

CHRISTER = DelayTime(0.01, Exponential(100), inspection_time=0.5, breakdown_time=10)
COSTS = DelayTimeCosts(100, 300, 5000)


def test_the_delay_time_check_values():
    by_downtime, by_cost = CHRISTER.least_downtime(), CHRISTER.least_cost(COSTS)
    assert (by_downtime.interval, by_downtime.value) == pytest.approx((34.9410, 0.0294896), rel=3e-6)
    assert (by_cost.interval, by_cost.value) == pytest.approx((21.4650, 12.0793), rel=3e-6)


def test_the_compromise_lies_between_the_two_optima():
    best = CHRISTER.compromise(COSTS)
    assert 21.5 < best.interval < 34.9
    assert 1 < best.value < best.curve(np.array([21.465, 34.941])).min()


def test_downtime_with_mending_and_availability_match_a_simulation():
    model, random, cycles = DelayTime(0.01, Weibull(100, 2), 0.5, 10, mending_time=2), np.random.default_rng(1), 200_000
    defects = random.poisson(0.01 * 80 * cycles)
    failures = (random.uniform(0, 80, defects) + 100 * random.weibull(2, defects) < 80).sum()
    down = 0.5 * cycles + 10 * failures + 2 * (defects - failures)
    assert model.downtime(80) == pytest.approx(down / (80.5 * cycles), rel=0.01)
    assert 1 - model.availability(80) == pytest.approx(down / (80 * cycles + down), rel=0.01)


@pytest.mark.parametrize(
    ("costs", "why"),
    [(DelayTimeCosts(1e4, 300, 5000), "more than the failures"), (DelayTimeCosts(1, 300, 5000), "lost output")],
)
def test_a_delay_time_model_with_no_optimum_says_why(costs, why):
    best = CHRISTER.least_cost(costs)
    assert best.interval is None
    assert why in best.why_none


def test_a_failure_a_million_times_dearer_follows_the_square_root_rule():
    best = DelayTime(0.01, Exponential(100)).least_cost(DelayTimeCosts(1, 1, 1e6))
    assert best.interval == pytest.approx(np.sqrt(2 * 100 / (0.01 * 1e6)), rel=1e-3)


def test_the_two_phase_check_values():
    states = TwoPhase(Exponential(500), Exponential(100), 0.0005).end_states(200)
    assert states == pytest.approx((0.606531, 0.121019, 0.184530, 0.087920), abs=6e-7)


def test_the_two_phase_cost_matches_a_simulation():
    best = TwoPhase(Weibull(500, 1.5), Weibull(100, 0.7), 0.0005).least_cost(COSTS, sudden_cost=8000)
    random, size = np.random.default_rng(2), 400_000
    onset, sudden = 500 * random.weibull(1.5, size), random.exponential(2000, size)
    worn = onset + 100 * random.weibull(0.7, size)

    def simulated(interval):
        end = np.minimum(np.minimum(worn, sudden), interval)
        return np.select([end == sudden, end == worn, onset < end], [8000, 5000, 400], 100).sum() / end.sum()

    assert best.value == pytest.approx(simulated(best.interval), rel=0.015)
    assert simulated(best.interval) < min(simulated(best.interval / 2), simulated(2 * best.interval))


def test_a_found_defect_is_seen_again_by_margin_or_at_the_accepted_risk():
    assert (interval_by_margin(400), interval_by_margin(400, 5)) == (200, 80)
    delays = 450 * np.random.default_rng(3).weibull(2, 200_000)
    interval = interval_by_risk(Weibull(450, 2), 0.05, survived=200)
    assert (delays[delays > 200] < 200 + interval).mean() == pytest.approx(0.05, rel=0.04)
