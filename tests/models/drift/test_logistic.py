import numpy as np
import pytest

from nextcheck.errors import InputError
from nextcheck.models.drift.logistic import four_point, least_squares

YEARS, SHARES = np.arange(1, 7), [0.97, 0.95, 0.92, 0.88, 0.81, 0.73]
both_methods = pytest.mark.parametrize("method", [least_squares, four_point])


def test_the_least_squares_check_values():
    decline = least_squares(YEARS, SHARES)
    assert (decline.start, -decline.rate, decline.crossing().expected) == pytest.approx(
        (0.98112, -0.495445, 12.4089), rel=5e-6
    )


def test_the_four_point_check_values_in_any_order():
    decline = four_point(YEARS[::-1], SHARES[::-1])
    assert (decline.rate, decline.half_time) == pytest.approx((0.497219, 7.95746), rel=1e-6)
    assert decline.crossing() == pytest.approx((12.2121, 12.3765, 12.5412), abs=5e-5)


@both_methods
def test_the_early_and_late_times_are_where_the_band_meets_the_level(method):
    decline = method(YEARS, SHARES)
    early, _, late = decline.crossing(0.2)
    assert (decline.band(early)[0], decline.band(late)[1]) == pytest.approx((0.2, 0.2))


def test_the_regression_band_holds_the_true_time_as_often_as_it_says():
    random, held = np.random.default_rng(1), 0
    for _ in range(1000):
        early, _, late = least_squares(YEARS, 1 / (1 + np.exp(0.5 * (YEARS - 8) + random.normal(0, 0.1, 6)))).crossing()
        held += early < 8 + 2 * np.log(9) < late
    assert 930 < held < 970


def test_a_doubtful_decline_has_an_early_time_and_no_late_one():
    decline = least_squares(YEARS, [0.9, 0.93, 0.88, 0.92, 0.87, 0.9])
    early, expected, late = decline.crossing()
    assert (decline.band(early)[0], late) == (pytest.approx(0.1), None)
    assert 6 < early < expected


@both_methods
@pytest.mark.parametrize("shares", [SHARES[::-1], [0.9] * 6])
def test_shares_that_do_not_fall_give_no_time(method, shares):
    assert method(YEARS, shares).crossing() == (None, None, None)


@both_methods
@pytest.mark.parametrize(
    ("times", "shares"), [([1, 2], [0.9, 0.8]), ([1, 2, 3, 4], [1, 0.9, 0.8, 0.7]), ([1] * 6, SHARES)]
)
def test_too_few_or_impossible_shares_are_refused(method, times, shares):
    with pytest.raises(InputError):
        method(times, shares)
