import numpy as np
import pytest

from nextcheck.errors import InputError
from nextcheck.models.lives import DN, Weibull
from nextcheck.models.systems import dn_rules
from nextcheck.models.systems.assembly import assemble, single
from nextcheck.models.systems.parts import combined_variation, life_from_rate, working_rate


def test_the_rule_overstates_the_life_of_ten_parts_in_series():
    system = assemble("series", [single(DN(1, 1))] * 10)
    assert (system.rule.mean_life, system.life.mean_life) == pytest.approx((0.316, 0.219), abs=5e-4)


@pytest.mark.parametrize(
    ("structure", "needed", "scale", "shape", "life_of"),
    [
        ("parallel", 1, 5**0.5, 5**-0.5, lambda lives: lives.max(axis=0)),
        ("k-of-n", 2, 4 / 5**0.5, 0.5, lambda lives: np.sort(lives, axis=0)[3]),
        ("standby", 1, 5, 5**-0.5, lambda lives: lives.sum(axis=0)),
        (
            "bridge",
            1,
            2 / 5**0.5,
            2**-0.5,
            lambda t: np.max([t[p].min(axis=0) for p in [[0, 3], [1, 4], [0, 2, 4], [1, 2, 3]]], 0),
        ),
    ],
)
def test_five_like_parts_by_rule_and_exactly(structure, needed, scale, shape, life_of):
    system = assemble(structure, [single(DN(1, 1))] * 5, needed)
    assert (system.rule.scale, system.rule.shape) == pytest.approx((scale, shape))
    simulated = life_of(np.random.default_rng(1).wald(1, 1, (5, 50_000)))
    assert system.life.mean_life == pytest.approx(simulated.mean(), rel=0.01)


def test_the_rules_for_unlike_parts():
    rule = dn_rules.series([DN(1, 0.5), DN(2, 1)], [3, 4])
    assert (rule.scale, rule.shape) == pytest.approx((0.5, np.sqrt(1.75 / 4)))
    assert dn_rules.parallel(DN(1, 1), 4) == DN(2, 0.5)
    assert assemble("parallel", [single(DN(1, 1)), single(DN(2, 1))]).rule is None
    assert assemble("series", [single(DN(1, 1)), single(Weibull(2, 1))]).rule is None


def test_the_parts_list_check_values():
    assert life_from_rate(1e-7, 25000, 1).scale == pytest.approx(369_248.5, abs=0.06)
    assert life_from_rate(working_rate([(1e-7, [3])]), 25000, 1).scale == pytest.approx(309_585.9, abs=0.06)


@pytest.mark.parametrize("variation", [1e-6, 0.3, 5])
def test_the_life_found_has_the_handbooks_density(variation):
    life = life_from_rate(1e-7, 25000, variation)
    assert life.scale > 25000
    assert life.density(25000) == pytest.approx(1e-7, rel=1e-6)


def test_a_rate_that_no_life_reaches_is_refused():
    with pytest.raises(InputError, match="check the units"):
        life_from_rate(0.1, 25000, 1)


def test_sections_add_and_processes_are_weighed():
    assert working_rate([(1e-7, [2, 3]), (5e-8, [])]) == pytest.approx(6.5e-7, rel=1e-9, abs=0)
    assert combined_variation([(0.5, 80), (1, 60)]) == pytest.approx(np.sqrt(0.52))
