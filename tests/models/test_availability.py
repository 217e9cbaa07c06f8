import math

import numpy as np
import pytest

from nextcheck.models.availability import availability, down_periods, operational_readiness, service_record


def cycles(ups, downs):
    """The down periods of alternating times up and down."""
    ends = np.cumsum(np.add(ups, downs))
    return list(zip(ends - downs, ends, strict=True))


def test_the_formulas_and_the_record_match_a_simulated_machine():
    random = np.random.default_rng(1)
    periods = cycles(random.exponential(100, 20_000), random.gamma(4, 2, 20_000))
    edges = np.ravel(periods)
    calls = random.uniform(0, edges[-1] - 50, 100_000)
    place = np.searchsorted(edges, calls)
    working, lasting = place % 2 == 0, edges[place] > calls + 24
    whole = service_record(periods, 0, edges[-1], task=24).whole
    assert [availability(100, 8), whole.availability] == pytest.approx([working.mean()] * 2, rel=0.005)
    ready = (working & lasting).mean()
    assert [operational_readiness(100, 8, 24), whole.readiness(24)] == pytest.approx([ready] * 2, rel=0.01)


def test_overlapping_failures_are_one_stop_and_planned_work_is_no_failure():
    whole = service_record([(10, 20), (15, 30), (90, math.inf)], 0, 100, task=1, planned=[(28, 35), (50, 52)]).whole
    assert (whole.failures, whole.downtime, whole.mean_life) == (2, 37, 31.5)


def test_a_group_is_down_only_when_its_spares_are_used_up():
    assert down_periods([[(0, 10), (2, 4), (30, math.inf)], [(8, 12), (40, math.inf)]], spares=1) == [
        (8, 10),
        (40, math.inf),
    ]


def test_with_no_failure_there_is_no_readiness_and_no_forecast():
    service = service_record([], 0, 100, task=1)
    assert (service.whole.availability, service.whole.readiness(1), service.readiness_forecast) == (1, None, None)
    assert service_record([], 5, 5, task=1).whole.availability is None


def test_a_logistic_decline_in_the_log_is_forecast():
    starts = 100.0 * np.arange(24)
    downs = 100 / (1 + np.exp(-0.001 * (starts + 50 - 4000)))
    forecast = service_record(cycles(100 - downs, downs), 0, 2400, task=1).availability_forecast
    assert forecast.early < forecast.expected < forecast.late
    assert forecast.expected == pytest.approx(4000 + 1000 * np.log(9), rel=0.01)


def test_steady_machines_seldom_get_a_forecast():
    random, forecasts = np.random.default_rng(2), 0
    for _ in range(200):
        periods = cycles(random.exponential(100, 15), random.exponential(5, 15))
        forecasts += service_record(periods, 0, periods[-1][1] + 50, task=24).availability_forecast is not None
    assert forecasts <= 10
