"""Channels that give no reading, under `run` and under `check`."""

from datetime import timedelta
from types import SimpleNamespace

import pytest

from nextcheck.settings import PositiveDuration
from nextcheck.times import now_us
from nextcheck_agent import silence, trial
from nextcheck_agent.sources import ChannelSettings, Source, SourceSettings
from nextcheck_agent.sources.base import Pace
from nextcheck_agent.sources.preview import Preview
from tests.support.agents import agent_settings, csv_table
from tests.support.sources import make_source

OWN = f"{__name__}:Own"


class OwnSettings(SourceSettings):
    interval: PositiveDuration | None = None
    on_change: bool = False
    channels: dict[str, ChannelSettings]

    def pace(self, channel):
        return Pace(on_change=True) if self.on_change else super().pace(channel)


class Own(Source[OwnSettings]):
    """Gives the channel a after each interval, and tells in it whether this is a trial."""

    settings_model = OwnSettings

    def run(self, out):
        while out.wait(self.settings.interval.total_seconds()):
            out.reading(now_us(), {"a": float(out.is_trial), "text": "open"})


@pytest.fixture
def watched(monkeypatch):
    """Makes a function that lets time pass, gives some readings, and returns the health's detail."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(silence, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def watch(**table):
        feed = Preview(make_source(**table))._feed

        def after(seconds, **values):
            clock.now += seconds
            feed.reading(now_us(), values)
            return feed.health().detail

        after.feed = feed
        return after

    return watch


def test_a_polled_channel_that_never_spoke_or_has_stopped_shows_and_heals(watched):
    after = watched(type=OWN, interval="1min", channels={"a": {}, "b": {}})
    assert after(120, a=1) == ""
    assert after(120, a=1, b="NaN").startswith("no reading yet from b; check")
    assert after(1, b=1) == ""
    assert after(200, b=1).startswith("no reading for over 3.2 min from a; check")


def test_a_value_that_is_sent_on_change_owes_only_its_first_reading(watched):
    after = watched(type=OWN, on_change=True, channels={"a": {}, "b": {"max_silence": "2h"}})
    assert "yet from a;" in after(3600)
    assert [after(1, a=1, b=1) for _ in range(20)] == [""] * 20
    assert after(7000) == ""
    assert "from b;" in after(10**6)


def test_a_steady_beat_is_learnt_from_values_that_never_repeat(watched):
    after = watched(type=OWN, channels={"a": {}})
    for count in range(15):
        after(10, a=count)
    assert after(60) == ""
    assert "from a;" in after(3600)


def test_the_samples_of_a_batch_are_no_beat(watched):
    after = watched(type=OWN, channels={"a": {}})
    for count in range(50):
        after(0.001, a=count)
    assert after(3600) == ""


def test_files_and_features_raise_no_false_alarm(watched):
    assert watched(**csv_table("read-before.csv"))(10**6) == ""
    after = watched(type="waveform_pipe", command=["true"], format="int16", rate_hz=8000, channels={"fan": {"rpm": 60}})
    assert after(1, fan_rms=1) + after(10**6, fan_rms=1) == ""
    after = watched(**csv_table("log.csv", channels={"v": "v", "empty": "w"}))
    assert after(1, v=1) == ""
    assert "yet from empty;" in after(100)
    after.feed.finish()
    assert after(1) == ""


def test_check_waits_for_a_slow_channel(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(trial, "_SHORTEST_WAIT_S", 0.4)
    notes, slow = [], {"type": OWN, "interval": timedelta(seconds=0.7), "channels": {"a": {}}}
    found = trial.try_settings(agent_settings(tmp_path, broker.port, slow), on_long_wait=notes.append)
    assert (found["ok"], found["sources"][0]["channels"][0]["value"]) == (True, 1)
    assert notes == ["Waiting up to 1.1 s for a."]


def test_check_fails_each_channel_without_a_good_reading(tmp_path, broker):
    (tmp_path / "log.csv").write_text("t,v,w\n2026-03-01T00:00:00Z,1,\n")
    live = {"type": OWN, "interval": "10ms", "channels": {"a": {}, "b": {}, "text": {}}}
    file = csv_table(tmp_path / "log.csv", channels={"v": "v", "w": "w"})
    first, second = trial.try_settings(agent_settings(tmp_path, broker.port, live, file), 0.5)["sources"]
    assert first["detail"].startswith("b, text: no reading in 0.5 s")
    assert second["detail"].startswith("no good reading from w;")


def test_a_pattern_is_awaited_and_its_devices_get_its_rules(watched):
    channels = {"{1}_v": {"topic": "h/+", "unit": "g", "max_silence": "5min"}, "w{1}": "hh/+"}
    after = watched(type="mqtt", broker="mqtt://127.0.0.1:1", channels=channels)
    after.feed.matched("{1}_v", "fan_v")
    after.feed.hint("w{1}", "nothing has matched")
    assert after(1, fan_v=1) == ""
    assert after(100) == "w{1}: nothing has matched"
    assert "over 5 min from fan_v;" in after(300)
    assert after.feed.channels.found_units == {"fan_v": "g"}
