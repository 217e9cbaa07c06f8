import sys

import pytest

from nextcheck.errors import InputError
from nextcheck_agent.settings import load_settings

HEAD = 'gateway = "gw1"\nbroker = "mqtt://127.0.0.1:1883"\n'
CSV = '[[sources]]\ntype = "csv"\npath = "log.csv"\ntime = "timestamp"\nchannels = { vibration = "rms_g" }\n'


def load(tmp_path, text):
    (tmp_path / "agent.toml").write_text(text)
    return load_settings(tmp_path / "agent.toml")


def test_paths_are_beside_the_file_and_sources_get_names_of_their_own(tmp_path):
    settings = load(
        tmp_path, HEAD + CSV + CSV.replace("vibration", "a") + CSV.replace("vibration", "b") + "where.unit = 2"
    )
    assert (settings.outbox, settings.sources[0].path) == (tmp_path / "outbox.db", tmp_path / "log.csv")
    assert list(settings.named_sources()) == ["log.csv", "log.csv 2", "log.csv 2 2"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD, "sources: missing"),
        (HEAD.replace("gw1", "gw 1") + CSV, "gateway: 'gw 1' cannot name a gateway"),
        (HEAD + 'outbox_limit = "lots"\n' + CSV, "outbox_limit: write a size"),
        (HEAD + CSV.replace("[[sources]]", "[sources]"), "sources: must be a list"),
        (HEAD + CSV.replace('"csv"', '"cvs"'), "sources[1].type: 'cvs' is unknown; did you mean 'csv'"),
        (HEAD + CSV.replace('"csv"', '"absent:Source"'), "sources[1].type: 'absent' cannot be imported"),
        (HEAD + CSV.replace("time =", "tme ="), "sources[1].tme: unknown key; did you mean 'time'"),
        (HEAD + CSV + "start = 2026-03-01", "sources[1].time_unit: missing"),
        (HEAD + CSV + 'zone = "Mars"', "sources[1].zone: 'Mars' is not a time zone"),
        (
            HEAD + CSV.replace('"rms_g"', '{ column = "x", valid_range = [5, 1] }'),
            "vibration.valid_range: write [lowest",
        ),
        (HEAD + CSV + CSV, "sources: two give the channel 'vibration'"),
        (HEAD + CSV + '[[loads]]\nchannel = "vibraton"', "loads: no source gives the channel 'vibraton'; did you"),
    ],
    ids=lambda value: value.partition(":")[0] if "\n" not in value else "",
)
def test_a_mistake_names_the_file_the_key_and_the_cure(tmp_path, text, words):
    with pytest.raises(InputError, match=r"agent\.toml: ") as refusal:
        load(tmp_path, text)
    assert words in str(refusal.value)


def test_a_missing_library_names_the_extra(tmp_path, monkeypatch):
    for name in [name for name in sys.modules if name.startswith(("pymodbus", "nextcheck_agent.sources.modbus"))]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "pymodbus", None)
    with pytest.raises(InputError, match=r"needs pymodbus.*\[modbus\] extra"):
        load(tmp_path, HEAD + '[[sources]]\ntype = "modbus"')
