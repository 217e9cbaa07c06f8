import numpy as np
import psutil
import pytest

from nextcheck.errors import InputError
from tests.support.processes import wait_for
from tests.support.sources import good, make_source, running, values, wait_for_trouble
from tests.support.waveforms import BEARING_SETTINGS, Machine


def piping(folder, script, **more):
    settings = {"format": "int16", "rate_hz": 1000, "window": "0.1s", "channels": {"fan": {}}} | more
    return running(type="waveform_pipe", command=["sh", "-c", script], folder=str(folder), **settings)


def test_interleaved_columns_stay_apart_however_the_bytes_arrive(tmp_path):
    swing = np.tile([1, -1], 150) * np.repeat([1, 2, 3], 100)
    np.column_stack([1024 * swing, -2048 * swing]).astype("<i2").tofile(tmp_path / "raw")
    channels = {"x": {"column": 1, "scale": 32}, "y": {"column": 2, "scale": 32}}
    with piping(tmp_path, "dd if=raw bs=7; sleep 60", columns=2, channels=channels) as preview:
        wait_for(lambda: len(values(preview, "y_rms")) == 3)
    assert (values(preview, "x_rms"), values(preview, "y_rms")) == ([1, 2, 3], [2, 4, 6])
    assert np.all(np.diff([time_us for time_us, _ in good(preview, "x_rms")]) > 0)


def test_windows_can_be_skipped(tmp_path):
    (np.tile([1, -1], 350) * np.repeat(np.arange(1, 8), 100)).astype("<f4").tofile(tmp_path / "raw")
    with piping(tmp_path, "cat raw; sleep 60", format="float32", every="0.3s") as preview:
        wait_for(lambda: len(values(preview, "fan_rms")) == 3)
    assert values(preview, "fan_rms") == [1, 4, 7]


def test_one_odd_window_changes_no_diagnosis(tmp_path):
    machine = Machine(np.random.default_rng(0), 8000)
    windows = [machine.fault("outer_race") if mark == "x" else machine.noise() for mark in ".x......xxx.x"]
    np.concatenate(windows).astype("<f4").tofile(tmp_path / "raw")
    settings = {"format": "float32", "rate_hz": 8000, "window": "1s"}
    channels = {"fan": {"rpm": 60 * machine.shaft_hz, "bearing": BEARING_SETTINGS}}
    with piping(tmp_path, "cat raw; sleep 60", channels=channels, **settings) as preview:
        wait_for(lambda: len(values(preview, "fan_rms")) == len(windows))
    times_us = [time_us for time_us, _ in good(preview, "fan_rms")]
    said = [(times_us.index(one.time_us), one.body["fault"]) for one in preview.reports if one.kind == "diagnosis"]
    assert said == [(0, "none"), (10, "outer_race")]


def test_a_command_that_fails_is_quoted_and_run_again_from_a_frames_start(tmp_path):
    np.tile([1.0, -1.0], 50).astype("<f4").tofile(tmp_path / "later")
    with piping(tmp_path, "cat raw || { printf abc; echo no such device >&2; exit 3; }", format="float32") as preview:
        wait_for_trouble(preview, "sh ended with status 3")
        assert "no such device" in preview.health.detail
        (tmp_path / "later").rename(tmp_path / "raw")
        wait_for(lambda: len(values(preview, "fan_rms")) >= 2)
    assert set(values(preview, "fan_rms")) == {1}


def test_a_command_that_hangs_is_ended_with_its_children(tmp_path):
    with piping(tmp_path, "sleep 60 & echo $! >> pids; wait", timeout="0.3s") as preview:
        wait_for_trouble(preview, "has sent nothing")
        wait_for(lambda: (tmp_path / "pids").exists() and (tmp_path / "pids").read_text())

    def is_gone(pid):
        try:
            return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(is_gone, (tmp_path / "pids").read_text().split())), timeout_s=20)


def test_clipping_is_reported_but_the_levels_still_go_up(tmp_path):
    np.tile([32767, -32768], 50).astype("<i2").tofile(tmp_path / "raw")
    with piping(tmp_path, "cat raw; sleep 60") as preview:
        wait_for_trouble(preview, "fan: the signal is clipped")
        wait_for(lambda: values(preview, "fan_rms"))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"command": "arecord -t raw"}, "each argument apart"),
        ({"columns": 2}, "fan: give each column as a number from 1 to 2"),
        ({"window": "1d"}, "window: must hold"),
    ],
)
def test_mistakes_in_the_settings_are_named(changes, words):
    settings = {"command": ["true"], "format": "int16", "rate_hz": 1000, "channels": {"fan": {}}}
    with pytest.raises(InputError, match=words):
        make_source(type="waveform_pipe", **settings | changes)
