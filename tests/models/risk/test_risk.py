import numpy as np
import pytest

from nextcheck.errors import InputError
from nextcheck.models.loads.overload import Spread
from nextcheck.models.risk.classes import ACCEPTED_ODDS, odds, probability_from_odds
from nextcheck.models.risk.economic import PriceOfSafety
from nextcheck.models.risk.margins import cautious_margin, cornell_margin
from nextcheck.models.risk.matrix import CONSEQUENCES, years_between_inspections


def test_the_margins():
    load, strength = Spread(100, 20), Spread(300, 30)
    assert cornell_margin(load, strength).deviations == pytest.approx(5.5470, abs=5e-5)
    assert [cautious_margin(load, strength, caution).deviations for caution in (1, 0.75)] == pytest.approx([4, 16 / 3])


def test_cornells_probability_matches_a_simulation_and_the_cautious_one_exceeds_it():
    load, strength, random = Spread(100, 20), Spread(170, 30), np.random.default_rng(1)
    failed = (random.normal(*load, 400_000) > random.normal(*strength, 400_000)).mean()
    assert cornell_margin(load, strength).failure_probability == pytest.approx(failed, rel=0.03)
    assert cautious_margin(load, strength).failure_probability > 2 * failed


def test_the_classes_accept_half_one_and_five_per_cent():
    assert [probability_from_odds(one) for one in ACCEPTED_ODDS.values()] == pytest.approx(
        [0.005, 0.01, 0.05], rel=0.006
    )
    assert odds(0.2) == 0.25


def test_the_economic_risk_is_the_cheapest_for_simulated_purchases():
    risks = np.geomspace(0.001, 0.2, 100)
    costs = 1000 / np.sqrt(risks) + 4e5 * np.random.default_rng(2).binomial(10**8, risks) / 10**8
    prices = PriceOfSafety.through([(0.01, 10_000), (0.04, 5000)])
    assert prices.economic_risk(4e5) == pytest.approx(risks[costs.argmin()], rel=0.06)
    assert prices.total_cost(prices.economic_risk(4e5), 4e5) == pytest.approx(costs.min(), rel=0.002)
    assert prices.economic_risk(100) is None


@pytest.mark.parametrize("offers", [[(0.01, 5)], [(0.01, 5), (0.1, 9)], [(0.01, 5), (2, 1)]])
def test_offers_that_show_no_price_of_safety_are_refused(offers):
    with pytest.raises(InputError):
        PriceOfSafety.through(offers)


@pytest.mark.parametrize(
    ("probability", "row"),
    [
        (2e-3, [None, 4, 2, 1, 1]),
        (1e-3, [None, None, 4, 2, 2]),
        (1e-5, [None, None, 8, 4, 4]),
        (0, [None, None, 8, 8, 8]),
    ],
)
def test_the_matrix(probability, row):
    assert [years_between_inspections(probability, consequence) for consequence in CONSEQUENCES] == row
