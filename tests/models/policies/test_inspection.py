import numpy as np
import pytest

from nextcheck.errors import InputError
from nextcheck.models.lives import DN, Exponential, Lognormal, Weibull
from nextcheck.models.policies.frequency import Stoppages, exponential_law, inverse_law
from nextcheck.models.policies.periodic import backup_time, hidden_failure, square_root_interval
from nextcheck.models.policies.sequential import sequential_inspection

WEARING = Weibull(4000, 2.5)
LIVES = 4000 * np.random.default_rng(1).weibull(2.5, 200_000)


def cost_until_found(ages, lives, inspection_cost):
    found = np.searchsorted(ages, lives)
    return (inspection_cost * (found + 1) + ages[found] - lives).mean()


def test_the_periodic_check_values():
    assert hidden_failure(Exponential(1), 0.05, 1).interval == pytest.approx(0.300403, abs=5e-7)
    assert backup_time(Exponential(1), 0.05, 1).interval == pytest.approx(0.333811, abs=5e-7)


@pytest.mark.parametrize("right_side", [1e-6, 1e6])
def test_the_hidden_failure_equation_holds_for_extreme_costs(right_side):
    x = hidden_failure(Exponential(1), right_side, 1).interval
    assert np.expm1(x) - x == pytest.approx(right_side, rel=1e-3)


def test_periodic_costs_of_a_wearing_life_match_a_simulation():
    hidden, backup = hidden_failure(WEARING, 50, 1), backup_time(WEARING, 50, 1)
    assert hidden.value == pytest.approx(cost_until_found(hidden.interval * np.arange(1, 99), LIVES, 50), rel=0.003)
    assert backup.value == pytest.approx((50 * (LIVES // backup.interval) + LIVES % backup.interval).mean(), rel=0.003)


def test_a_life_with_no_scatter_is_checked_once_just_after_its_end():
    assert 1000 < hidden_failure(DN(1000, 1e-5), 5, 1).interval < 1000.1
    assert 1000 < sequential_inspection(DN(1000, 1e-5), 5, 1).ages[0] < 1000.1


def test_a_backup_dearer_than_all_the_work_never_pays():
    assert backup_time(Exponential(1), 100, 1).interval is None


def test_the_averse_inspection_cost_matches_a_simulation_and_shortens_the_interval():
    slight, averse, great = (hidden_failure(WEARING, 50, 1, aversion) for aversion in (1e-12, 0.005, 1e3))
    unnoticed = -LIVES % averse.interval
    simulated = 50 * np.ceil(LIVES / averse.interval).mean() + np.log(np.exp(0.005 * unnoticed).mean()) / 0.005
    assert averse.value == pytest.approx(simulated, rel=0.003)
    assert slight.interval == pytest.approx(hidden_failure(WEARING, 50, 1).interval, rel=1e-5)
    assert great.interval < averse.interval < slight.interval


def test_the_square_root_rules_are_best_in_simulations_of_even_and_of_random_inspections():
    random = np.random.default_rng(2)
    lives, waits = random.exponential(1000, 100_000), random.exponential(1, 100_000)
    gaps = np.linspace(15, 70, 56)
    even = [cost_until_found(gap * np.arange(1, 2000), lives, 1) for gap in gaps]
    at_random = [(1 + random.poisson(lives / gap) + gap * waits).mean() for gap in gaps]
    assert square_root_interval(1000, 1, 1) == pytest.approx(gaps[np.argmin(even)], rel=0.06)
    assert square_root_interval(1000, 1, 1, exponential=False) == pytest.approx(gaps[np.argmin(at_random)], rel=0.06)


@pytest.mark.parametrize("rates", [(1, 1), (10, 25)])
@pytest.mark.parametrize(
    ("law", "figure", "breakdowns"),
    [(inverse_law, 2, lambda n: 2 / n), (exponential_law, 0.5, lambda n: np.exp(-n) / 0.5)],
)
def test_an_inspection_frequency_is_best_over_simulated_periods(law, figure, breakdowns, rates):
    best = law(Stoppages(0.01, 0.05, *rates), figure)
    frequencies = np.linspace(1, 8, 71)
    counted = np.random.default_rng(3).poisson(1e8 * breakdowns(frequencies)) / 1e8
    costs = 0.01 * rates[0] * frequencies + 0.05 * rates[1] * counted
    assert 1 / best.interval == pytest.approx(frequencies[costs.argmin()], rel=0.05)
    assert best.value == pytest.approx(costs.min(), rel=0.002)
    assert best.curve(np.array(best.interval)) == pytest.approx(best.value)


def test_inspecting_a_machine_that_seldom_breaks_does_not_pay():
    assert exponential_law(Stoppages(0.01, 0.05), mean_life=6).interval is None


def test_a_sequential_schedule_shrinks_and_no_nearby_one_is_cheaper_in_simulation():
    schedule = sequential_inspection(WEARING, 50, 1)
    ages = np.append(schedule.ages, schedule.ages[-1] + 190 * np.arange(1, 50))
    cost = cost_until_found(ages, LIVES, 50)
    assert (np.diff(schedule.intervals) < 0).all()
    assert schedule.cost == pytest.approx(cost, rel=0.003)
    for other in (0.8 * ages, 1.2 * ages, ages + 200, ages - 200):
        assert cost < cost_until_found(other, LIVES, 50)


def test_a_sequential_schedule_is_even_for_random_failures_and_widens_for_early_ones():
    assert sequential_inspection(Exponential(1), 0.05, 1).intervals == pytest.approx(0.300403, rel=1e-5)
    assert (np.diff(sequential_inspection(Weibull(1, 0.5), 0.05, 1).intervals) > 0).all()


@pytest.mark.parametrize("life", [Weibull(1, 0.5), Lognormal(1, 1), DN(1, 0.01)], ids=str)
def test_a_sequential_schedule_beats_the_best_even_one(life):
    assert sequential_inspection(life, 0.01, 1).cost < hidden_failure(life, 0.01, 1).value


def test_a_schedule_is_taken_up_from_an_inspection_that_came_early():
    schedule = sequential_inspection(WEARING, 50, 1)
    assert [schedule.next_after(age) for age in (0, schedule.ages[0])] == pytest.approx(schedule.ages[:2])
    assert schedule.ages[0] + 500 < schedule.next_after(schedule.ages[0] - 50) < schedule.ages[1]


def test_an_endless_schedule_is_refused():
    with pytest.raises(InputError, match="inspect periodically"):
        sequential_inspection(WEARING, 1e-6, 1)
