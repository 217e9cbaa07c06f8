import math

import pytest

from nextcheck.errors import InputError
from nextcheck.models.loads.overload import Spread, overload


def test_check_values_in_the_power_tail():
    result = overload(Spread(50, 25), Spread(500, 50), 1)
    assert result.quantile == pytest.approx(5.45703, abs=1e-5)
    assert result.probability == pytest.approx(2.42088e-8, rel=1e-5)
    assert result.life_hours == pytest.approx(11_474, abs=0.5)
    assert result.safety_index == pytest.approx(4.0597, abs=1e-4)


def test_check_values_with_close_deviations():
    result = overload(Spread(100, 20), Spread(300, 30), 1, caution=0.75)
    assert result.quantile == pytest.approx(5.06667, abs=1e-5)
    assert result.probability == pytest.approx(2.02421e-7, rel=1e-5)
    assert result.life_hours == pytest.approx(1372, abs=0.5)


def test_the_life_is_a_mean_and_a_date_uses_the_risk():
    result = overload(Spread(50, 25), Spread(500, 50), 1)
    assert result.guaranteed_hours(1 - 1 / math.e) == pytest.approx(result.life_hours)
    assert result.guaranteed_hours(0.01) == pytest.approx(115.3, abs=0.1)


def test_a_vast_margin_keeps_its_index():
    result = overload(Spread(0, 0.001), Spread(100, 1), 1)
    assert (result.probability, result.life_hours) == (0, math.inf)
    assert 2000 < result.safety_index < 2200


@pytest.mark.parametrize(
    ("load", "strength", "frequency_hz"),
    [((1, 0), (5, 0), 1), ((1, -1), (5, 2), 1), ((1, 1), (5, 1), 0), ((math.nan, 1), (5, 1), 1)],
)
def test_impossible_parameters_are_refused(load, strength, frequency_hz):
    with pytest.raises(InputError):
        overload(Spread(*load), Spread(*strength), frequency_hz)
