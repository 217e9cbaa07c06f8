import os
from datetime import UTC, datetime, timedelta

import pytest

from nextcheck.errors import InputError
from nextcheck_server.plant.settings import load_plant
from tests.support.commands import refusal
from tests.support.plants import BEARING, write_plant

TEMPLATED = """
[defaults]
risk = 0.02
lead_time = "7d"

[kinds.ZA]
risk = 0.05
running = "{gateway}/{asset}-on"
[[kinds.ZA.processes]]
type = "trend"
channel = "{gateway}/{id}"
limit = 7.1

[[elements]]
id = "b1"
asset = "fan"
kind = "ZA"
gateway = "gw1"

[[elements]]
id = "b2"
asset = "fan"
kind = "ZA"
gateway = "gw2"
risk = 0.1
processes = [{ type = "trend", limit = 4.5 }]
"""


def test_elements_take_their_kinds_settings_and_the_defaults(tmp_path):
    first, second = load_plant(write_plant(tmp_path, TEMPLATED)).elements
    assert (first.risk, first.lead, first.processes[0].limit) == (0.05, timedelta(days=7), 7.1)
    assert first.channels == ["gw1/b1", "gw1/fan-on"]
    assert (second.risk, second.channels[0], second.processes[0].limit) == (0.1, "gw2/b2", 4.5)


def test_a_kind_that_is_nearly_a_templates_name_is_a_mistake(tmp_path):
    with pytest.raises(InputError, match=r"elements\['b1'\]\.kind: 'za\.' has no template; write 'ZA'"):
        load_plant(write_plant(tmp_path, TEMPLATED.replace('"ZA"', '"za."')))


def test_paths_are_relative_to_the_file_and_times_are_in_its_zone(tmp_path):
    text = '[server]\nzone = "Asia/Tokyo"\n' + BEARING.replace("risk =", "installed = 2026-03-01\nrisk =")
    plant = load_plant(write_plant(tmp_path / "deep", text))
    assert plant.server.database == tmp_path / "deep" / "plant.db"
    assert plant.elements[0].installed == datetime(2026, 2, 28, 15, tzinfo=UTC)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_settings_saved_on_windows_are_read(tmp_path, encoding):
    path = write_plant(tmp_path)
    clean = load_plant(path).elements
    path.write_text(BEARING, encoding=encoding, newline="\r\n")
    assert load_plant(path).elements == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lead_time", "leadtime", "elements['bearing'].leadtime: unknown key; did you mean 'lead_time'?"),
        ('"2d"', "14", "elements['bearing'].lead_time: '14' is not a duration; write a number and a unit"),
        ("0.05", "5", "elements['bearing'].risk: must be less than 0.5"),
        ("0.05", "nan", "elements['bearing'].risk: must be a finite number"),
        ('asset = "fan"', "", "elements['bearing'].asset: missing; add this key"),
        ('"trend"', '"trnd"', "elements['bearing'].processes[1].type: 'trnd' is unknown; did you mean 'trend'?"),
        ("gw1/", "", "processes[1].channel: 'vibration' is not a channel; write GATEWAY/NAME"),
        ("7.1", '"high"', "processes[1].limit: must be a valid number"),
        ("7.1", "7,1", "not valid TOML"),
        ("[[elements]]", "[elements]", "elements: must be a list"),
        ("[[elements]]", "[sever]\n[[elements]]", "sever: unknown key; did you mean 'server'?"),
        ("[[elements]]", '[server]\nhttp = "8080"\n[[elements]]', "server.http: '8080' is not an address"),
        ("[[elements]]", '[server]\nzone = "Mars"\n[[elements]]', "server.zone: 'Mars' is not a time zone"),
        ("[[elements]]", '[server]\ngateways = ["gw2"]\n[[elements]]', "'bearing' uses the gateway 'gw1'; add it"),
        ("[[elements]]", '[broker]\nurl = "http://x"\n[[elements]]', "broker.url: 'http://x' is not a broker address"),
        ("[[elements]]", "[kinds.ZA]\nrsik = 1\n[[elements]]", "kinds.ZA.rsik: unknown key; did you mean 'risk'?"),
        ("gw1/", "{gateway}/", "elements['bearing'].gateway: missing; its settings use {gateway}"),
        ("limit = 7.1", "limit = 7.1\n" + BEARING, "elements: 2 of them have the id 'bearing'"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_cure(tmp_path, old, new, message):
    path = write_plant(tmp_path, BEARING.replace(old, new))
    with pytest.raises(InputError) as raised:
        load_plant(path)
    assert str(raised.value).startswith(f"{path}: ")
    assert message in str(raised.value)


def test_a_huge_or_deeply_nested_file_is_refused(tmp_path):
    path = write_plant(tmp_path, "a = " + "[" * 100_000)
    assert "nested too deeply" in refusal("check", path)
    os.truncate(path, 2**40)
    assert "too large for settings" in refusal("check", path)


def test_a_missing_file_gives_one_message_and_status_2(tmp_path):
    message = refusal("serve", tmp_path / "none.toml")
    assert "none.toml: cannot be read" in message
    assert message.count("\n") == 1
