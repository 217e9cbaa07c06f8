import numpy as np
import pytest

from nextcheck.errors import InputError
from nextcheck.models.drift.intervals import correlation_of, correlation_threshold, equal_increments
from nextcheck.models.drift.linear import LinearDrift

DRIFT = LinearDrift(1, 0.1, 0.002, 0.0005, 7.1)


def test_the_check_values_for_an_upper_limit_and_their_mirror_for_a_lower():
    for side, drift in [(1, DRIFT), (-1, LinearDrift(-1, 0.1, -0.002, 0.0005, -7.1))]:
        first = drift.first_inspection(0.01)
        assert first == pytest.approx(1854.90, abs=5e-3)
        assert drift.pre_failure_level(first, 500) == pytest.approx(side * 5.82793, abs=5e-6)
        assert drift.level(first, 0.01) == pytest.approx(drift.limit)


def test_a_drift_that_is_due_at_once_never_due_or_free_of_scatter():
    assert LinearDrift(7, 1, 0.002, 0, 7.1).first_inspection(0.01) == 0
    assert LinearDrift(1, 0.1, -0.002, 0.0001, 7.1).first_inspection(0.01) is None
    assert LinearDrift(1, 0, 0.002, 0, 7.1).pre_failure_level(100, 500) == pytest.approx(6.1)


def test_readings_narrow_the_parameters_as_they_do_among_simulated_units():
    random = np.random.default_rng(1)
    starts, rates = random.normal(1, 0.1, 200_000), random.normal(0.002, 0.0005, 200_000)
    likelihoods = np.exp(-((starts + 500 * rates - 2.2) ** 2 + (starts + 900 * rates - 3.1) ** 2) / (2 * 0.2**2))
    means = np.average([starts, rates], axis=1, weights=likelihoods)
    deviations = np.sqrt(np.cov([starts, rates], aweights=likelihoods).diagonal())
    after = DRIFT.after_readings([500, 900], [2.2, 3.1], noise_sd=0.2)
    assert [after.start, after.rate] == pytest.approx(means, rel=0.003)
    assert [after.start_sd, after.rate_sd] == pytest.approx(deviations, rel=0.02)


@pytest.mark.parametrize(
    ("exponent", "path"), [(3, lambda t: 1 + 6 * (t / 900) ** 3), (None, lambda t: 7 ** (t / 900))]
)
def test_equal_increments_are_where_a_stepped_path_passes_each_level(exponent, path):
    ages, levels = equal_increments(1, 7, 900, 6, exponent)
    times = np.arange(0, 901, 0.01)
    assert levels == pytest.approx([2, 3, 4, 5, 6, 7])
    assert ages == pytest.approx(times[np.searchsorted(path(times), levels)], abs=0.02)
    assert (np.diff(ages, 2) < 0).all()


def test_the_correlation_interval_of_simulated_random_walks():
    random = np.random.default_rng(2)
    walks = np.cumsum(np.column_stack([random.normal(5, 1, 3000), random.normal(0.1, 0.1, (3000, 60))]), axis=1)
    correlation = correlation_of([(100 + np.arange(61.0), walk) for walk in walks])
    # A walk's correlation with its start is 1/√(1 + 0.01·t).
    assert correlation_threshold(3) == pytest.approx(np.sqrt(0.75))
    assert correlation.interval(3) == pytest.approx(100 / 3, rel=0.1)
    assert correlation.interval(1.5) is None


@pytest.mark.parametrize(("units", "why"), [(3, "needs 4 units"), (9, "same first reading")])
def test_paths_that_give_no_correlation_are_refused(units, why):
    with pytest.raises(InputError, match=why):
        correlation_of([(np.array([0.0, 1]), np.array([0.0, unit])) for unit in range(units)])
