from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from nextcheck.models.loads.rainflow import LONGEST_RESIDUE, close_bounded, close_cycles, count_cycles, half_cycles
from tests.support.data import measured
from tests.support.loads import pieces

ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]


def tally(ranges, counts):
    totals = Counter()
    for size, count in zip(ranges, counts, strict=True):
        totals[round(size, 9)] += count
    return dict(totals)


def ours(values, cuts=()):
    residue, closed = (), []
    for piece in pieces(len(values), cuts):
        cycles, residue = close_cycles(values[piece], residue)
        closed.append(cycles)
    cycles = half_cycles(residue).joined(*closed)
    return tally(cycles.ranges.tolist(), cycles.counts.tolist())


def theirs(values):
    cycles = [cycle for cycle in rainflow.extract_cycles(list(values)) if cycle[0]]
    return tally([cycle[0] for cycle in cycles], [cycle[2] for cycle in cycles])


@pytest.mark.parametrize("cut", range(len(ASTM) + 1))
def test_the_astm_example_wherever_it_is_split(cut):
    assert ours(ASTM, [cut]) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


def test_the_means_of_the_astm_example():
    found = sorted(zip(*(column.tolist() for column in count_cycles(ASTM)), strict=True))
    assert found == sorted(cycle[:3] for cycle in rainflow.extract_cycles(ASTM))


@pytest.mark.parametrize(("values", "expected"), [([], {}), ([3], {}), ([3, 3, 3], {}), ([1, 4], {3: 0.5})])
def test_any_length(values, expected):
    assert ours(values) == expected


@given(st.lists(st.integers(-4, 4), min_size=3, max_size=400), st.lists(st.integers(0, 400), max_size=5))
def test_ties_and_plateaus_count_as_in_the_library(values, cuts):
    assert ours(values, cuts) == theirs(values)


@pytest.mark.parametrize(
    "values",
    [
        np.tile([0.0, 1.0], 500),
        np.random.default_rng(0).integers(0, 3, 5000).astype(float),
        np.sin(np.arange(20_000) * 0.9) + np.sin(np.arange(20_000) * 0.91),
    ],
    ids=["constant amplitude", "three values", "beats"],
)
def test_awkward_signals(values):
    assert ours(values) == ours(values, [77, 501]) == theirs(values.tolist())


@pytest.mark.parametrize(
    ("name", "column"),
    [*(("rail_bridge_train_1045", column) for column in (1, 2, 3)), ("test_bridge_strain", 1)],
)
def test_the_bridge_records_match_the_library_wherever_they_are_split(name, column):
    values = np.loadtxt(measured(f"loads/{name}.csv"), delimiter=",", skiprows=1, usecols=column)
    expected, random = theirs(values.tolist()), np.random.default_rng(column)
    for cuts in ([], [int(values.argmax())], random.integers(0, len(values), 200).tolist()):
        assert ours(values, cuts) == expected


@pytest.mark.parametrize("direction", [1, -1])
def test_a_long_ring_down_leaves_a_bounded_residue_and_keeps_its_damage(direction):
    values = (np.exp(-np.arange(3001) / 1000) * (-1) ** np.arange(3001))[::direction]
    closed, residue = close_bounded(values)
    bounded, exact = closed.joined(half_cycles(residue)), count_cycles(values)
    assert len(residue) <= LONGEST_RESIDUE
    assert (residue[0], residue[-1]) == (values[0], values[-1])
    assert bounded.total == exact.total
    assert bounded.counts @ bounded.ranges**3 == pytest.approx(exact.counts @ exact.ranges**3, rel=0.005)
