import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nextcheck.models.vibration import analyse
from nextcheck.models.vibration.analysis import feature_units
from nextcheck.models.vibration.tachometer import pulse_rate_hz
from tests.support.waveforms import CWRU, Machine

RATE_HZ = 12_800
TIMES = np.arange(2 * RATE_HZ + 13) / RATE_HZ


def tone(frequency_hz, amplitude=1.0):
    return amplitude * np.sin(2 * np.pi * frequency_hz * TIMES + 1)


def mm_s(frequency_hz, amplitude_g=1.0):
    return amplitude_g * 9806.65 / (2 * np.pi * frequency_hz) / np.sqrt(2)


def test_the_levels_of_a_tone_leave_out_gravity():
    found = analyse(1 + tone(101.3, 2), RATE_HZ).features
    levels = [found[name] for name in ("rms", "peak", "crest_factor", "kurtosis")]
    assert levels == pytest.approx([np.sqrt(2), 2, np.sqrt(2), 1.5], rel=2e-3)


def test_gaussian_noise_has_a_kurtosis_of_three():
    noise = np.random.default_rng(0).standard_normal(100_000)
    assert analyse(noise, RATE_HZ).features["kurtosis"] == pytest.approx(3, abs=0.05)


@pytest.mark.parametrize("frequency_hz", [14.3, 50, 159.15, 990.2])
def test_velocity_is_the_integral_of_what_lies_in_the_band(frequency_hz):
    outside = 1 + tone(2.3, 0.05) + tone(3000.4, 20)
    found = analyse(tone(frequency_hz) + outside, RATE_HZ).features
    assert found["velocity_rms_mm_s"] == pytest.approx(mm_s(frequency_hz), rel=0.01)


def test_a_slow_machines_band_begins_at_two_hertz():
    slow, fast = (analyse(tone(5), RATE_HZ, shaft_hz=hz).features["velocity_rms_mm_s"] for hz in (5, 25))
    assert slow == pytest.approx(mm_s(5), rel=0.02)
    assert fast < 0.05 * slow


@pytest.mark.parametrize("shaft_hz", [24.5, 24.63, 24.75])
def test_orders_are_measured_wherever_they_fall_between_bins(shaft_hz):
    samples = tone(shaft_hz, 0.3) + tone(2 * shaft_hz, 0.1) + tone(41 * shaft_hz, 2)
    found = analyse(samples, RATE_HZ, shaft_hz=24.6, orders=[1, 2, 3, 40, 41, 900]).features
    for order, amplitude_g in [(1, 0.3), (2, 0.1), (3, 0), (40, 0), (41, 2)]:
        assert found[f"order_{order}x_mm_s"] == pytest.approx(mm_s(order * shaft_hz, amplitude_g), rel=0.01, abs=0.01)
    assert found["order_900x_mm_s"] is None


def test_an_envelope_feature_is_the_amplitude_of_the_modulation():
    outer_hz = CWRU.fault_frequencies_hz(30)["outer_race"]
    found = analyse(tone(4000, 2) * (1 + tone(0.99 * outer_hz, 0.25)), RATE_HZ, shaft_hz=30, bearing=CWRU).features
    assert found["envelope_outer_race"] == pytest.approx(0.5, rel=0.01)
    assert found["envelope_cage"] < 0.005


def test_one_fault_does_not_raise_the_feature_of_another():
    machine = Machine(np.random.default_rng(0))
    found = analyse(machine.fault("outer_race", 3), machine.rate_hz, shaft_hz=machine.shaft_hz, bearing=CWRU).features
    assert found["envelope_outer_race"] > 10 * max(found["envelope_inner_race"], found["envelope_ball"])


@given(
    st.integers(16, 3000),
    st.sampled_from([1, 50, 1000, 25_600, 1e7]),
    st.sampled_from([1e-3, 1, 30, 1e4]),
    st.sampled_from([0, 1e-30, 1, 1e29]),
    st.sampled_from([0.001, 1]),
)
@pytest.mark.filterwarnings("error")
def test_any_record_gives_every_feature_as_a_finite_number_or_none(count, rate_hz, shaft_hz, size, share):
    random = np.random.default_rng(count)
    samples = size * random.standard_normal(count) * (random.random(count) < share)
    found = analyse(samples, rate_hz, shaft_hz=shaft_hz, bearing=CWRU).features
    assert list(found) == list(feature_units(speed=True, bearing=True))
    assert all(value is None or 0 <= value < np.inf for value in found.values())


def test_a_tachometer_is_read_through_noise_and_a_missed_pulse():
    pulses = 5.0 * (TIMES * 24.7 % 1 < 0.1)
    pulses[RATE_HZ : RATE_HZ + 500] = 0
    noise = 0.3 * np.random.default_rng(0).standard_normal(len(TIMES))
    assert pulse_rate_hz(pulses + noise, RATE_HZ) == pytest.approx(24.7, rel=1e-3)
    assert pulse_rate_hz(noise, RATE_HZ) is None
    assert pulse_rate_hz(np.zeros(100), RATE_HZ) is None
