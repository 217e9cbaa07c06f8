import math

import numpy as np
import pytest

from nextcheck.errors import InputError
from nextcheck.models.safety import combined_index, hours_until, safety_index, weakest_link


def test_the_safety_index_is_zero_when_the_guaranteed_life_is_used_up():
    assert [safety_index(life, 100) for life in (1000, 100, 10)] == pytest.approx([1, 0, -1])
    assert safety_index(100, 0) == math.inf


def test_the_combined_index_and_the_weakest_link():
    indices, significances = [1, 0.5, 2], [0.6, 0.3, 0.1]
    assert combined_index(indices, significances) == pytest.approx(0.80724, abs=1e-5)
    assert weakest_link(indices, significances) == 1


def test_each_index_needs_its_significance():
    with pytest.raises(InputError, match="one significance for each"):
        combined_index([1, 2], [1])


@pytest.mark.parametrize("scale_h", [0.01, 3, 4000, 1e6])
def test_the_time_of_a_risk_matches_the_weibull_quantile(scale_h):
    found = hours_until(lambda hours: -np.expm1(-((hours / scale_h) ** 2.5)), 0.01)
    assert found == pytest.approx(scale_h * (-math.log(0.99)) ** 0.4, rel=1e-4)


def test_a_risk_that_is_already_reached_or_never_is():
    assert hours_until(lambda hours: np.full_like(hours, 0.2), 0.1) == 0
    assert hours_until(np.zeros_like, 0.1) == math.inf
