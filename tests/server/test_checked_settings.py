"""A command checks the elements only if the settings' text has not passed before."""

import subprocess
import sys

import pytest

from nextcheck.errors import InputError
from nextcheck_server.plant import checked, settings
from nextcheck_server.plant.on_demand import plant_on_demand, whole
from nextcheck_server.plant.settings import load_plant
from tests.support.plants import BEARING, Bench, flat, hourly
from tests.support.site import Site

STOP = '[[stops]]\nname = "monthly"\nstart = 2025-01-04\nevery = "4w"\nassets = "fan"\n'
TEXT = f'server.zone = "Europe/Berlin"\n{BEARING}\n  {STOP}[[ assets ]]\nid = "fan"\n[alerts]\ndelay = "5s"\n'


@pytest.fixture
def path(tmp_path):
    with Bench(tmp_path, TEXT) as bench:
        bench.send(hourly(5), vibration=flat(5))
    plant_on_demand(bench.path)
    return bench.path


@pytest.fixture
def checks(monkeypatch):
    """One entry for each check of a whole plant."""
    made, real = [], settings.plant_from
    monkeypatch.setattr(settings, "plant_from", lambda *given: made.append(given) or real(*given))
    return made


def test_only_what_needs_the_elements_checks_them(path, checks):
    expected, plant = load_plant(path), plant_on_demand(path)
    for name in ("path", "server", "zone", "name", "page_url", "stops", "alerts", "broker", "sync"):
        assert getattr(plant, name) == getattr(expected, name)
    assert len(checks) == 1
    assert (plant.element("bearing"), plant.assets, whole(plant)) == (expected.elements[0], expected.assets, expected)
    assert len(checks) == 2


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("risk = 0.05", "risk = 0.95", "elements['bearing'].risk"),
        ("limit = 7.1", "limit = 7,1", "line 13"),
        ('asset = "fan"', 'asset = "fan"\nid = "other"', "not valid TOML"),
        ("Europe/Berlin", "Europe/Berlim", "server.zone"),
    ],
)
def test_a_mistake_is_noticed_every_time(path, old, new, words):
    path.write_text(TEXT.replace(old, new))
    for _ in range(2):
        with pytest.raises(InputError) as refusal:
            plant_on_demand(path)
        assert words in str(refusal.value)


def test_an_edit_or_a_damaged_note_is_checked_once(path, checks):
    path.write_text(TEXT.replace("0.05", "0.04"))
    plant_on_demand(path), plant_on_demand(path)
    assert len(checks) == 1
    path.with_name("plant.db.checked").write_bytes(b"\xff\x00")
    plant_on_demand(path), plant_on_demand(path)
    assert len(checks) == 2


def test_text_that_looks_like_a_table_is_not_taken_for_one(path):
    hidden = 'description = """\n[server]\nname = "wrong"\n[[elements]]\n"""\n'
    path.write_text(text := BEARING.replace("risk", hidden + "risk"))
    assert checked.general_tables(text) == {"server": {"name": "wrong"}}
    assert [plant_on_demand(path).name for _ in range(2)] == ["plant", "plant"]


def test_due_and_record_load_no_model_beside_a_running_server(tmp_path):
    script = (
        "import sys; from nextcheck_server.cli import main\n"
        "main(['record', sys.argv[1], 'inspection', 'bearing'], standalone_mode=False)\n"
        "main(['due', sys.argv[1]], standalone_mode=False)\n"
        "print(sorted({'numpy', 'scipy', 'sqlite_utils', 'paho'} & sys.modules.keys()))"
    )
    with Site(tmp_path) as site:
        said = subprocess.run([sys.executable, "-c", script, site.path], capture_output=True, text=True, check=True)
    assert said.stdout.startswith("Recorded the inspection of bearing")
    assert said.stdout.endswith("\n[]\n")
