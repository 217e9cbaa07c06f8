import random
from dataclasses import replace

import pytest

from nextcheck.errors import InputError
from nextcheck.models.fleet import Fleet

RATES = {
    ("stored", "repair"): 0.05,
    ("service", "repair"): 0.5,
    ("repair", "stored"): 4,
    ("stored", "service"): 1,
    ("service", "stored"): 0.5,
    ("repair", "written_off"): 0.2,
    ("stored", "modernising"): 0.1,
    ("modernising", "stored"): 1,
}
FLEET = Fleet({"stored": 40, "service": 60}, RATES, purchases=2, price=90, upkeep={"repair": 30, "service": 5})


def follow(draw, state, years):
    """One machine's last state and its upkeep."""
    cost = 0.0
    while True:
        stays = [(draw.expovariate(rate), target) for (source, target), rate in RATES.items() if source == state]
        stay, target = min([*stays, (years, None)])
        cost, years = cost + stay * FLEET.upkeep.get(state, 0), years - stay
        if target is None:
            return state, cost
        state = target


def test_the_check_values():
    assert FLEET.numbers(5) == pytest.approx([46.8504, 6.0873, 46.5307, 5.9189, 4.6126], abs=5e-5)


def test_the_purchases_found_give_the_wanted_number_and_cost_in_a_simulation():
    plan, draw, copies = replace(FLEET, purchases=FLEET.purchases_for(55, 5)), random.Random(1), 100
    machines = [("stored", 5)] * 40 * copies + [("service", 5)] * 60 * copies
    bought = [("stored", draw.uniform(0, 5)) for _ in range(round(5 * plan.purchases * copies))]
    ends, costs = zip(*(follow(draw, *machine) for machine in machines + bought), strict=True)
    assert ends.count("service") / copies == pytest.approx(55, rel=0.03)
    assert (sum(costs) + 90 * len(bought)) / copies == pytest.approx(plan.cost(5), rel=0.01)


def test_the_machines_to_buy_now_give_the_wanted_number():
    stocked = replace(FLEET, machines={"stored": 40 + FLEET.machines_for(55, 5), "service": 60})
    assert stocked.numbers(5)[2] == pytest.approx(55)
    assert FLEET.machines_for(10, 5) == 0


def test_the_steady_fleet_stays_as_it_is_and_any_fleet_tends_to_it():
    steady = FLEET.steady(50)
    assert steady.numbers([0, 7])[:, 2] == pytest.approx([50, 50])
    assert replace(FLEET, purchases=steady.purchases).numbers(1000)[2] == pytest.approx(50, rel=1e-4)


def test_a_fleet_that_is_never_written_off_needs_no_purchases():
    steady = Fleet({}, {("stored", "service"): 3, ("service", "stored"): 1}).steady(30)
    assert (steady.purchases, sum(steady.machines.values())) == pytest.approx((0, 40))


@pytest.mark.parametrize(
    "ask",
    [
        lambda: Fleet({}, {("stored", "repair"): 1}).purchases_for(5, 5),
        lambda: Fleet({}, {("stored", "repair"): 1}).steady(5),
        lambda: Fleet({"parked": 1}, {}),
        lambda: Fleet({}, {("written_off", "stored"): 1}),
    ],
)
def test_what_cannot_be_is_refused(ask):
    with pytest.raises(InputError):
        ask()
