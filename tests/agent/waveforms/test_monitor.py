import base64
import json

import numpy as np
import pytest

from nextcheck.errors import InputError
from nextcheck.models.vibration import Bearing
from nextcheck.times import DAY_US, HOUR_US
from nextcheck.waveforms.recording import BinaryRecording
from nextcheck_agent.feed import Feed, FeedContext
from nextcheck_agent.waveforms.monitor import Monitors
from tests.support.sources import make_source
from tests.support.waveforms import BEARING_SETTINGS, Machine

RATE_HZ = 8000
FAN = {"column": 1, "rpm": 1800, "bearing": BEARING_SETTINGS}
SOUND = {1: 1.0, 2: 0.3}


class Watched:
    """A source's accelerometers, which get a record an hour."""

    def __init__(self, channels=None, around=None, **keys):
        self.settings = make_source(
            type="waveform_files", folder=".", channels=channels or {"fan": FAN}, **keys
        ).settings
        self.around, self.time_us, self.reports = around or FeedContext(), 20_000 * DAY_US, []
        self.out = Feed("files", {}, self.around)
        self.monitors = Monitors(self.settings, self.out)
        self.machine = Machine(np.random.default_rng(0), RATE_HZ)

    def restart(self, settings=None):
        self.monitors = Monitors(settings or self.settings, self.out, json.loads(json.dumps(self.monitors.save())))

    def record(self, *columns):
        self.time_us += HOUR_US
        data = np.column_stack(columns).astype("<f4").tobytes()
        recording = BinaryRecording(data, "float32", len(columns), "test", RATE_HZ)
        self.readings, reports = self.monitors.watch(recording, RATE_HZ, self.time_us)
        self.reports += reports
        return self.names()

    def run(self, count=1, orders=SOUND, shaft_hz=29.5):
        self.machine.shaft_hz = shaft_hz
        return [self.record(self.machine.rotor(orders)) for _ in range(count)][-1]

    def worn(self, size):
        return 0.02 * self.machine.fault("outer_race", size) + self.machine.rotor(SOUND, 0)

    def last(self, kind, channel="fan"):
        return [report.body for report in self.reports if (report.kind, report.channel) == (kind, channel)][-1]

    def names(self, channel="fan"):
        told = any(report.kind == "diagnosis" and report.channel == channel for report in self.reports)
        return [fault["name"] for fault in self.last("diagnosis", channel)["faults"]] if told else None


def test_the_baseline_outlasts_a_restart_and_is_renewed_after_a_replacement():
    fan = Watched()
    fan.run(4)
    assert fan.last("diagnosis")["baseline"] == "learning"
    fan.run()
    fan.restart()
    assert fan.run(2, {1: 4}) == ["unbalance"]
    diagnosis = fan.last("diagnosis")
    assert (diagnosis["fault"], diagnosis["baseline"]) == ("none", "learned")
    assert diagnosis["faults"][0]["severity"] == pytest.approx(4, rel=0.1)

    fan.around.renewed["fan"] = replaced_us = fan.time_us + HOUR_US + 1
    assert fan.run(1, {1: 4}) == ["unbalance"]
    assert fan.run(6, {1: 4}) == []
    fan.restart()
    assert fan.run(2, {1: 9}) == ["unbalance"]
    assert fan.last("diagnosis")["renewed_us"] == replaced_us


def test_a_new_scale_begins_a_new_baseline():
    fan = Watched()
    fan.run(6)
    assert fan.run(2, {1: 4}) == ["unbalance"]
    fan.restart(Watched({"fan": FAN | {"scale": 10}}).settings)
    assert (fan.run(2), fan.last("diagnosis")["baseline"]) == ([], "learning")
    assert (fan.run(3), fan.last("diagnosis")["baseline"]) == ([], "learned")


def test_a_replacement_that_is_recorded_late_keeps_the_new_parts_fault():
    fan = Watched()
    fan.run(6)
    replaced_us = fan.time_us
    fan.run(3)
    fan.run(2, {1: 4})
    fan.around.renewed["fan"] = replaced_us
    assert (fan.run(7, {1: 4}), fan.last("diagnosis")["renewed_us"]) == (["unbalance"], replaced_us)


def test_an_old_record_that_comes_late_gives_features_and_no_diagnosis():
    fan = Watched()
    fan.record(fan.worn(2))
    fan.time_us, told = fan.time_us - DAY_US, len(fan.reports)
    assert fan.run(3) == ["outer_race"]
    assert (len(fan.reports), "fan_rms" in fan.readings) == (told, True)


def test_a_loose_sensor_shows_in_the_health_and_clears_no_fault():
    fan = Watched()
    fan.run(6)
    fan.record(fan.worn(2))
    for _ in range(3):
        muffled = np.fft.irfft(np.fft.rfft(fan.worn(2)) / (1 + (np.arange(RATE_HZ // 2 + 1) / 400) ** 4))
        assert fan.record(muffled) == ["outer_race"]
    assert "check how the sensor is mounted" in fan.out.health().detail


@pytest.mark.parametrize(("orders", "names"), [([1, 2, 3], ["unexplained"]), ([1, 2, 4], [])])
def test_impacts_at_a_race_frequency_on_a_shaft_order_are_normal_only_for_declared_blades(orders, names):
    bearing = {"balls": 10, "ball_diameter": 0.2, "pitch_diameter": 1}
    fan = Watched({"fan": FAN | {"bearing": bearing, "orders": orders}})
    shaking = Machine(np.random.default_rng(0), RATE_HZ, seconds=8, bearing=Bearing(**bearing))
    assert [
        fan.record(part) for part in np.split(shaking.fault("outer_race", 2, jitter=0.003) + shaking.rotor({1: 30}), 8)
    ] == [names] * 8


def test_a_bearing_fault_is_found_on_any_axis():
    fan = Watched({"fan": FAN | {"other_axes": [2, 3]}})
    assert fan.record(fan.machine.rotor(SOUND), fan.machine.rotor(SOUND), fan.worn(2)) == ["outer_race"]
    assert fan.last("diagnosis")["evidence"].endswith("on axis 3")


def test_each_speed_band_has_its_own_baseline_and_none_hides_a_standing_fault():
    fan = Watched({"fan": {"rpm_channel": "speed"}}, rpm_max_age="1000d")

    def run(count, orders, shaft_hz):
        fan.around.latest["speed"] = fan.time_us, 61 * shaft_hz
        return fan.run(count, orders, shaft_hz)

    assert run(5, SOUND, 20) == run(6, {1: 4}, 40) == []
    assert fan.readings["fan_rpm"] == [pytest.approx(2400, rel=0.002)]
    assert run(2, {1: 4}, 20) == ["unbalance"]
    assert run(8, {1: 6}, 30) == ["unbalance"]
    assert run(2, SOUND, 20) == []


def test_a_fault_that_was_there_on_the_first_day_is_not_learned_as_normal():
    fan = Watched()
    assert [fan.record(fan.worn(1)) for _ in range(9)] == [["outer_race"]] * 9
    first = fan.last("diagnosis")["faults"][0]
    for _ in range(3):
        fan.record(fan.worn(5))
    later = fan.last("diagnosis")["faults"][0]
    assert (later["since_us"], later["severity"] > 3 * first["severity"]) == (first["since_us"], True)


def test_a_machines_own_knocking_is_learned_as_normal():
    fan = Watched()
    knocking = Machine(np.random.default_rng(3), RATE_HZ, seconds=8).impacts(2)
    assert [fan.record(part) for part in np.split(knocking, 8)] == [[]] * 8


@pytest.mark.parametrize(("noise_g", "neighbour_mm_s"), [(0.002, 0), (0.03, 0), (0.002, 0.08), (0.004, 0.4)])
def test_a_standing_machine_is_neither_learned_nor_judged(noise_g, neighbour_mm_s):
    fan = Watched()

    def run(count, size=20):
        return [fan.record(fan.machine.rotor({1: size}, 0.2)) for _ in range(count)][-1]

    def stand():
        return [fan.record(fan.machine.rotor({1: neighbour_mm_s}, noise_g)) for _ in range(7)][-1]

    assert not stand()
    assert run(6) == []
    assert run(2, 60) == stand() == ["unbalance"]
    assert "fan_order_1x_mm_s" not in fan.readings


def test_one_odd_record_is_not_confirmed():
    fan = Watched()
    fan.run(5)
    assert [fan.run(1, {1: size}) for size in (4, 1, 1, 1, 1)] == [[]] * 5
    fan = Watched(confirm=3)
    fan.run(5)
    assert [fan.run(1, {1: size}) for size in (4, 1, 4, 4)] == [[], [], [], ["unbalance"]]


def test_a_change_of_diagnosis_sends_the_waveform_and_the_baselines_spectra():
    fan = Watched()
    fan.run(7)
    fan.record(samples := fan.worn(2))
    waveforms = [report.body["faults"] for report in fan.reports if report.kind == "waveform"]
    assert waveforms == [[], ["outer_race"]]
    waveform, spectrum = fan.last("waveform"), fan.last("spectrum")
    kept = np.frombuffer(base64.b64decode(waveform["samples"]), "<i2") * waveform["scale"]
    assert kept == pytest.approx(samples - samples.mean(), abs=1e-4)
    marks = {mark["name"]: mark["hz"] for mark in spectrum["marks"]}
    at_fault, at_shaft = (
        round(marks["outer_race"] / spectrum["envelope_step_hz"]),
        round(29.5 / spectrum["velocity_step_hz"]),
    )
    assert max(spectrum["envelope"][at_fault - 1 : at_fault + 2]) > 10 * spectrum["baseline_envelope"][at_fault]
    assert spectrum["baseline_velocity"][at_shaft] == pytest.approx(1, rel=0.2)


@pytest.mark.parametrize(("machines", "weaker"), [((None, None), []), (("a", "b"), ["outer_race"])])
def test_the_strongest_sensor_of_a_machine_takes_the_blame(machines, weaker):
    both = Watched({"far": FAN | {"machine": machines[0]}, "fan": FAN | {"column": 2, "machine": machines[1]}})
    samples = both.worn(4)
    assert both.record(0.3 * samples + 0.01 * both.machine.noise(), samples) == ["outer_race"]
    assert both.names("far") == weaker
    assert both.last("diagnosis", "far")["elsewhere"] == ([] if weaker else ["outer_race"])
    assert ("it is weaker at far" in both.last("diagnosis")["evidence"]) == (not weaker)


@pytest.mark.parametrize(("in_one_agent", "weaker"), [(True, []), (False, ["outer_race"])])
def test_sensors_in_different_sources_share_the_blame_by_their_machines_name(in_one_agent, weaker):
    near = Watched({"fan": FAN | {"machine": "mill"}})
    far = Watched({"far": FAN | {"machine": "mill"}}, near.around if in_one_agent else None)
    samples = near.worn(4)
    assert near.record(samples) == ["outer_race"]
    far.record(0.3 * samples)
    assert far.names("far") == weaker


def test_a_gearbox_from_its_teeth_and_the_plants_table_of_bearings(tmp_path):
    table = tmp_path / "bearings.csv"
    table.write_text("Designation;BPFO;BPFI;BSF;FTF\nNU 210;6,9;9,1;3,6;0,43\n6205-2RS;3,585;5,415;2,357;0,398\n")
    parts = {
        "pinion": {"teeth": 23},
        "wheel": {"teeth": 61, "meshes_with": "pinion"},
        "output": {"bearing": "6205 2rs", "same_shaft_as": "wheel"},
    }
    box = Watched({"fan": {"rpm": 1800, "parts": parts}}, bearing_table=str(table))
    box.machine.seconds = 3
    output = Machine(box.machine.random, RATE_HZ, 3, 29.5 * 23 / 61)
    box.record(box.machine.gearbox(cracked=0, size=1) + output.fault("outer_race", 1.5))
    told = box.last("diagnosis")
    assert {(fault["part"], fault["name"]) for fault in told["faults"]} == {
        ("pinion", "gear"),
        ("output", "outer_race"),
    }
    assert (told["parts"], set(box.readings)) == (list(parts), set(box.settings.channel_rules()))


@pytest.mark.parametrize(
    ("sensor", "words"),
    [
        ({"bearing": "6205"}, "add the bearing_table key"),
        ({"bearing": {"outer": 3.6, "inner": 5.4}}, "bearing.ball: missing"),
        ({"bearing": BEARING_SETTINGS | {"outer": 3.6}}, "give either"),
        ({"parts": {"wheel": {"teeth": 61, "meshes_with": "pinon"}}}, "'pinon', which is no part"),
        ({"parts": {"a": {"same_shaft_as": "b"}, "b": {"same_shaft_as": "a"}}}, "from each other"),
        ({"other_axes": [1, 2]}, "only the other ones"),
        ({"axial": 3}, "points along the shaft"),
    ],
)
def test_mistakes_in_the_settings_are_named(sensor, words):
    with pytest.raises(InputError, match=words):
        Watched({"fan": FAN | sensor})
