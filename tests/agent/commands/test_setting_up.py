"""`init`, `check`, `run` and `status`, and the examples in the manual."""

import json
import re
import signal
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.io import wavfile

from nextcheck_agent.cli import SUBCOMMANDS, main
from nextcheck_agent.settings import load_settings
from nextcheck_agent.sources import BUILT_IN
from tests.support.agents import Receiver, agent_running, write_log
from tests.support.data import ROOT
from tests.support.processes import free_port, wait_for
from tests.support.waveforms import BEARING_SETTINGS, Machine

CSV = '[[sources]]\ntype = "csv"\npath = "log.csv"\ntime = "t"\nchannels.v = { column = "v", unit = "g" }\n'


@pytest.fixture(autouse=True)
def process_left_as_it_was(monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda number, handler: None)
    monkeypatch.setattr("nextcheck_agent.commands.run.start_logging", lambda verbose: None)
    monkeypatch.setattr(sys, "path", list(sys.path))


def agent(*arguments, status=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def write_settings(folder, port, sources=CSV):
    (folder / "agent.toml").write_text(f'gateway = "gw1"\nbroker = "mqtt://127.0.0.1:{port}"\n{sources}')
    return folder / "agent.toml"


def manual():
    return (ROOT / "docs" / "agent.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", SUBCOMMANDS)
def test_every_command_has_help_and_is_in_the_manual(name):
    assert len(agent(name, "--help").stdout.splitlines()) > 4
    assert f"nextcheck-agent {name}" in manual()


@pytest.mark.parametrize("type_name", BUILT_IN)
def test_the_sample_of_every_source_is_valid(tmp_path, type_name):
    agent("init", tmp_path / "agent.toml", "--source", type_name, "--source", "loads")
    # A computed channel's sample brings its own inputs.
    inputs = {"simulated"} if type_name == "computed" else set()
    assert {source.type for source in load_settings(tmp_path / "agent.toml").sources} == {type_name, *inputs}


def test_what_init_writes_passes_check_and_is_never_overwritten(tmp_path, broker):
    agent("init", tmp_path / "agent.toml", "--gateway", "gw7", "--broker", f"mqtt://127.0.0.1:{broker.port}")
    assert re.search(r"gw7/simulated_vibration +[\d.]+ mm/s", agent("check", tmp_path / "agent.toml").stdout)
    assert "there already" in agent("init", tmp_path / "agent.toml", status=2).stderr
    assert "--gateway" in agent("init", tmp_path / "other.toml", "--gateway", "a b", status=2).stderr
    assert [path.name for path in tmp_path.glob("*.*") if path.suffix != ".log"] == ["agent.toml"]


def test_check_shows_each_failure_beside_what_works(tmp_path):
    write_log(tmp_path / "log.csv", 3)
    path = write_settings(tmp_path, free_port(), CSV + CSV.replace("log.csv", "absent.csv").replace("s.v", "s.w"))
    found = json.loads(agent("check", path, "--json", status=1).stdout)
    assert "cannot connect" in found["broker"]["detail"]
    assert found["sources"][0]["channels"] == [
        {"name": "v", "value": 2, "unit": "g", "time": "2026-03-14T15:30:02Z", "readings": 3}
    ]
    assert "absent.csv: cannot be read" in found["sources"][1]["detail"]


def test_check_names_a_bearing_fault(tmp_path, broker):
    (tmp_path / "in").mkdir()
    samples = Machine(np.random.default_rng(0), 12_000).fault("inner_race", 2)
    wavfile.write(tmp_path / "in" / "fan.wav", 12_000, np.float32(samples))
    bearing = ", ".join(f"{key} = {value}" for key, value in BEARING_SETTINGS.items())
    sources = '[[sources]]\ntype = "waveform_files"\nfolder = "in"\nsettle = "20ms"\n'
    sources += f"channels.fan = {{ rpm = 1770, bearing = {{ {bearing} }} }}"
    shown = agent("check", write_settings(tmp_path, broker.port, sources), "--seconds", 60).stdout
    assert "bearing fault on fan: inner_race (" in shown


def test_status_shows_the_backlog_in_readings_and_hours(tmp_path):
    write_log(tmp_path / "log.csv", 7201)
    path = write_settings(tmp_path, free_port())
    assert "has never run" in agent("status", path).stdout
    with agent_running(load_settings(path)):
        wait_for(lambda: re.search("(?s)cannot connect.*7,201 readings, spanning 2 h", agent("status", path).stdout))
    found = json.loads(agent("status", path, "--json").stdout)
    assert (found["running"], found["backlog_readings"], found["backlog_h"]) == (False, 7201, 2)


def test_status_shows_how_long_the_outbox_would_last(tmp_path, monkeypatch):
    monkeypatch.setattr("nextcheck_agent.outbox.writer._SHORTEST_MEASURE_S", 0.5)
    path = write_settings(tmp_path, free_port(), '[[sources]]\ntype = "simulated"\ninterval = "10ms"\nchannels.v = 1')
    with agent_running(load_settings(path)):
        capacity_h = wait_for(lambda: json.loads(agent("status", path, "--json").stdout)["capacity_h"])
        assert "more of live readings" in agent("status", path).stdout
    # A hundred readings a second, at about 25 bytes each, fill 1 GB in about 110 hours.
    assert 30 < capacity_h < 600


def test_a_file_that_does_not_fit_ends_a_delivery_with_its_message(tmp_path):
    (tmp_path / "log.csv").write_text("t,value\n2026-03-01,1\n")
    message = agent("run", write_settings(tmp_path, free_port()), "--until-delivered", status=2).stderr
    assert "log.csv: there is no column 'v'" in message


def test_the_manuals_settings_are_valid(tmp_path):
    for example in re.findall(r"(?s)```toml\n(.*?)```", manual()):
        if "gateway =" in example:
            (tmp_path / "agent.toml").write_text(example)
            assert load_settings(tmp_path / "agent.toml").sources
        elif "load_average" not in example:
            assert load_settings(write_settings(tmp_path, 1883, example)).sources


def test_the_manuals_own_source_gives_readings(tmp_path, broker):
    (tmp_path / "load_average.py").write_text(re.search(r"(?s)```python\n(# load_average.py.*?)```", manual())[1])
    sources = re.search(r'(?s)```toml\n(\[\[sources]]\ntype = "load_average:.*?)```', manual())[1]
    assert "gw1/cpu_load" in agent("check", write_settings(tmp_path, broker.port, sources)).stdout


def test_the_manuals_program_publishes(tmp_path, broker, monkeypatch):
    monkeypatch.chdir(tmp_path)
    program = re.search(r"(?s)```python\n(from nextcheck_agent.publisher.*?)```", manual())[1]
    with Receiver(broker.port) as server:
        exec(program.replace("1883", str(broker.port)), {})
    assert server.values("vibration") == [2.4]


def test_check_tells_of_each_node_of_a_cluster(tmp_path, broker):
    alive, dead = (f"mqtt://127.0.0.1:{port}" for port in (broker.port, free_port()))
    agent("init", tmp_path / "agent.toml", "--broker", f"{alive},{dead}")
    said = agent("check", tmp_path / "agent.toml", status=1).stdout
    assert f"broker {alive}: ok" in said
    assert f"broker {dead}: FAILS: cannot connect" in said
