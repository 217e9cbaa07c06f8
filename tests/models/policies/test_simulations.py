"""The two simulated policies, against exact results and against plain event-by-event simulations."""

import random
from dataclasses import replace

import numpy as np
import pytest

from nextcheck.models.lives import Exponential, Weibull
from nextcheck.models.lives.renewal import renewal_function
from nextcheck.models.policies.competing import Competing, CompetingSimulation
from nextcheck.models.policies.delay_time import DelayTimeCosts
from nextcheck.models.policies.group_inspection import Group, GroupSimulation
from nextcheck.models.policies.periodic import hidden_failure
from nextcheck.models.systems.standby import standby
from nextcheck.models.systems.structures import KOutOfN

GROUP = Group(2, 3, 0.002, Exponential(100), 50, 100, 5000, inspection_time=1, breakdown_time=20)
MACHINE = Competing(Weibull(1000, 3), 0.01, 0.08, 0.04, DelayTimeCosts(20, 300, 3000), loss_rate=10, exponent=2)


def test_a_groups_stops_and_availability_match_renewal_theory():
    stops = renewal_function(KOutOfN(2, [standby([Exponential(500), Exponential(100)])] * 3))(np.array([700.0]))[0]
    outcome, cycle = GroupSimulation(GROUP).outcome(700), 701 + 20 * stops
    assert outcome.losses == pytest.approx(5000 * stops / cycle, rel=0.02)
    assert outcome.availability == pytest.approx(700 / cycle, rel=0.001)


def test_a_groups_parts_match_a_plain_simulation():
    draw, parts = random.Random(1), 0
    for _ in range(8000):
        left = 300
        while left > 0:
            onsets = [draw.expovariate(0.002) for _ in range(3)]
            stop = sorted(onset + draw.expovariate(0.01) for onset in onsets)[1]
            parts += sum(onset < min(stop, left) for onset in onsets)
            left -= stop
    outcome = GroupSimulation(GROUP).outcome(300)
    assert outcome.parts / outcome.inspections == pytest.approx(100 * parts / 8000 / 50, rel=0.03)


def test_a_group_gains_little_from_inspections_closer_than_half_the_delay():
    simulation = GroupSimulation(GROUP)
    rare, half, close = (simulation.outcome(interval).losses for interval in (500, 50, 10))
    assert half - close < 0.05 * (rare - close)
    assert 50 < simulation.least_cost().interval < 100


def test_a_group_that_is_dear_to_inspect_runs_to_failure():
    assert GroupSimulation(replace(GROUP, inspection_cost=1e5), runs=2000).least_cost().interval is None


def test_competing_processes_match_a_plain_simulation():
    draw, cost, time = random.Random(2), 0.0, 0.0
    for _ in range(20_000):
        drift_life, shock_age, damage, broken = draw.weibullvariate(1000, 3), draw.expovariate(0.01), 0.0, np.inf
        age, interval = 0.0, 300.0
        while max((age / drift_life) ** 2, damage) < 0.7:
            age, cost = age + interval, cost + 20
            interval = interval * 0.9 if interval * 0.9 >= 30 else interval
            while shock_age < age:
                damage += draw.gammavariate(4, 0.02)
                broken = min(broken, shock_age) if damage >= 1 else broken
                shock_age += draw.expovariate(0.01)
        failed_at = min(drift_life, broken)
        cost += 3000 + 10 * (age - failed_at) if failed_at <= age else 300
        time += age
    assert CompetingSimulation(MACHINE, runs=40_000).outcome(300, 0.7).cost_rate == pytest.approx(cost / time, rel=0.03)


def test_with_even_intervals_and_no_warning_it_is_the_hidden_failure_model():
    model = replace(MACHINE, shock_rate=0, shrink=1)
    outcome = CompetingSimulation(model).outcome(100, level=1)
    exact = hidden_failure(model.drift_life, 20, 10).curve(np.array([100.0]))[0]
    assert 20 * outcome.inspections + 10 * outcome.downtime == pytest.approx(exact, rel=0.02)


def test_the_competing_optimum_beats_its_neighbours_on_fresh_runs_and_repeats_with_its_seed():
    best, level = CompetingSimulation(MACHINE, runs=2000).least_cost()
    fresh = CompetingSimulation(MACHINE, seed=5)
    others = [(best.interval / 2, level), (2 * best.interval, level), (best.interval, level - 0.3), (best.interval, 1)]
    assert fresh.outcome(best.interval, level).cost_rate < min(fresh.outcome(*other).cost_rate for other in others)
    assert CompetingSimulation(MACHINE, seed=5).outcome(200, 0.5) == fresh.outcome(200, 0.5)
