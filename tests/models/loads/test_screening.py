import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nextcheck.models.loads.screening import Screen, Screened, screen_record
from nextcheck.models.loads.stationary import upcrossings
from nextcheck.models.loads.summary import LeftOut
from tests.support.loads import BANDS, SHAPES, gaussian_load, pieces, through_json, times_us, with_pulse

LOAD = 100 + 10 * gaussian_load(3000)


def screened(values, rate_hz=100, **options):
    return screen_record(times_us(len(values), rate_hz), values, **options)


def changed(start, *replacement):
    values = LOAD.copy()
    values[start : start + len(replacement)] = replacement
    return values


@pytest.mark.parametrize("place", [0, 1, 7, 16, 17, 1500, 2998, 2999])
@pytest.mark.parametrize("reading", [400, -9999])
def test_a_lone_leap_is_false_wherever_it_falls(place, reading):
    result = screened(changed(place, reading))
    assert np.flatnonzero(result.false).tolist() == [place]
    assert result.values[place] == reading
    assert upcrossings(result, 200) == upcrossings(result, 0) == 0


def test_a_false_reading_may_be_given_twice():
    assert np.flatnonzero(screened(changed(900, 400, 400)).false).tolist() == [900, 901]


@pytest.mark.parametrize(
    "values",
    [
        with_pulse(LOAD, 900, 300, length=2),
        with_pulse(LOAD, 900, 300, length=3),
        changed(900, 400, 400, 400),
        changed(900, *(LOAD[900:910] + 300 * 0.3 ** np.arange(10))),
        changed(900, *(LOAD[900:910] + 300 * (-0.4) ** np.arange(10))),
        changed(900, *[400] * 300),
        np.minimum(with_pulse(LOAD, 500, 5000, length=2000), 400),
        np.where(np.arange(3000) == 2000, 400.0, 0.0),
    ],
    ids=["two readings", "three", "flat top", "impact", "ringing", "3 s block", "saturation", "from a standstill"],
)
def test_a_real_overload_is_never_filtered_away(values):
    result = screened(values)
    assert not result.false.any()
    assert upcrossings(result, 250) >= 1


def test_a_lone_reading_is_believed_where_an_overload_could_hide_between_readings():
    noise = np.random.default_rng(0).normal(100, 1, 3000)
    noise[900] = 400
    assert screened(noise, rate_hz=100).false.sum() == 1
    assert not screened(noise, rate_hz=1).false.any()
    assert not screened(changed(900, 400), rate_hz=1 / 60).false.any()
    assert not screened(changed(900, 400), shortest_overload_s=0).false.any()


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("shape", ["gaussian", "lognormal 0.6", "heavy both ways"])
def test_nothing_is_left_out_of_a_sound_load(shape, band):
    assert LeftOut.of(screened(SHAPES[shape](gaussian_load(100_000, band)))) == LeftOut()


def test_the_repeats_of_a_coarse_converter_are_not_stuck():
    slow = np.round(20 * np.sin(np.arange(20_000) / 300))
    assert not screened(slow).stuck.any()
    assert screened(np.round(LOAD / 4)).stuck.mean() < 0.002


def test_a_stuck_stretch_is_left_out():
    left_out = LeftOut.of(screened(changed(900, *[LOAD[900]] * 500)))
    assert (left_out.stuck_readings, left_out.stuck_s) == (496, pytest.approx(4.96))


def test_a_sensor_frozen_at_its_rail_crosses_nothing_but_a_stop_is_believed():
    frozen = screened(changed(900, *[400] * 1200))
    assert (frozen.stuck.sum(), upcrossings(frozen, 250)) == (1200, 0)
    assert upcrossings(screened(changed(900, *[0] * 1200)), 30) == 1


def test_a_gap_is_no_crossing():
    values = np.concatenate([LOAD, np.full(500, np.nan), LOAD + 300])
    result = screened(values)
    assert LeftOut.of(result) == LeftOut(gaps=1, gap_s=5.01, unreadable=500)
    assert upcrossings(result, 250) == 0


def test_uneven_times_are_not_gaps_but_a_step_back_of_the_clock_is():
    times = np.cumsum(np.random.default_rng(0).integers(2000, 18_000, 3000))
    times[2000:] -= 10**7
    assert np.flatnonzero(Screen().feed(times, LOAD).gap).tolist() == [2000]


def troubled():
    values = changed(300, 400)
    values[500:520], values[700:702], values[800:830], values[900:1100] = values[500], -50, np.nan, 400
    values[1200:1210], values[1300], values[1399] = 500, np.inf, 600
    return times_us(1400, rate_hz=5), values[:1400]


def judge(cuts):
    times, values = troubled()
    screen, parts = Screen(), []
    for piece in pieces(len(values), cuts):
        parts.append(screen.feed(times[piece], values[piece]))
        screen = Screen(saved=through_json(screen.save()))
    return Screened.joined(*parts, screen.finish())


@given(st.lists(st.integers(0, 1400), max_size=30))
def test_cuts_and_restarts_change_no_verdict(cuts):
    np.testing.assert_equal(tuple(judge(cuts)), tuple(judge([])))


def test_nor_does_a_restart_after_every_reading():
    whole = judge([])
    assert (whole.false.sum(), whole.stuck.sum(), whole.gap.sum(), whole.unreadable.sum()) == (4, 222, 1, 31)
    np.testing.assert_equal(tuple(judge(range(1400))), tuple(whole))
