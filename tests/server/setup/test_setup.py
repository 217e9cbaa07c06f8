import socket

import pytest

from nextcheck.errors import InputError
from nextcheck_server.plant.settings import load_plant
from nextcheck_server.setup.reloading import reload_settings
from tests.support.commands import answer, nextcheck, refusal
from tests.support.plants import BEARING, START_US, Bench, batch, stored, wearing, write_plant
from tests.support.processes import free_port


def test_init_writes_settings_that_load_and_overwrites_nothing(tmp_path):
    path = tmp_path / "site" / "plant.toml"
    nextcheck("init", path)
    assert load_plant(path).elements[0].channels == ["gw1/vibration"]
    assert "exists already" in refusal("init", path)


def test_check_finds_a_misspelt_channel(tmp_path, broker):
    with Bench(tmp_path, f'[broker]\nurl = "mqtt://127.0.0.1:{broker.port}"\n{BEARING}') as bench:
        bench.send([START_US], vibraton=[1])
    said = nextcheck("check", bench.path).stdout
    assert f"ok      broker: mqtt://127.0.0.1:{broker.port}: connected" in said
    assert "bearing waits for gw1/vibration, which has not been heard; did you mean 'gw1/vibraton'?" in said


def test_check_finds_a_dead_broker_and_a_busy_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        text = f'[server]\nhttp = "127.0.0.1:{busy.getsockname()[1]}"\n[broker]\nurl = "mqtt://127.0.0.1:{free_port()}"'
        said = nextcheck("check", write_plant(tmp_path, text), status=1).stdout
    assert "cannot connect" in said
    assert "problem web page: cannot listen" in said


def test_check_finds_a_route_that_cannot_send_and_an_element_with_no_process(tmp_path):
    text = '[[alerts.routes]]\nname = "crew"\nurl = "pigeon://secret"\n[[elements]]\nid = "gear"\nasset = "fan"\n'
    plant = write_plant(tmp_path, f'[broker]\nembedded = "127.0.0.1:{free_port()}"\n{text}')
    said = nextcheck("check", plant, status=1).stdout
    assert "problem route crew" in said
    assert "secret" not in said
    assert "max_interval alone: gear" in said


def test_a_removed_element_keeps_its_history_and_waiting_readings_survive(bench):
    times_us, values = wearing(hours=50)
    bench.send(times_us, vibration=values)
    history = bench.rows("SELECT * FROM assessment_history")
    bench.deliver(batch([bench.now_us + 1], vibration=[2]))
    bench.path.write_text('[server]\ndatabase = "other.db"')
    changes = reload_settings(bench.core)
    bench.core.settle()
    assert (changes["removed"], changes["needs_restart"]) == (["bearing"], ["server"])
    assert bench.core.plant.server.database.name == "plant.db"
    assert bench.rows("SELECT * FROM next_inspections") == []
    assert bench.rows("SELECT * FROM assessment_history") == history
    assert len(stored(bench.core.db)) == 51


def test_bad_new_settings_leave_the_old_ones_in_force(bench):
    bench.path.write_text(BEARING.replace("limit", "limt"))
    with pytest.raises(InputError, match="limt"):
        reload_settings(bench.core)
    assert bench.core.plant.elements[0].processes[0].limit == 7.1


def test_reload_needs_a_server(tmp_path):
    assert "no server is running" in refusal("reload", write_plant(tmp_path))


def test_check_gives_json(tmp_path):
    checks = answer("check", write_plant(tmp_path, f'[broker]\nembedded = "127.0.0.1:{free_port()}"'))
    assert [(one["outcome"], one["subject"]) for one in checks] == [
        ("ok", "settings"),
        ("ok", "database"),
        ("ok", "disk"),
        ("ok", "broker"),
    ]


def test_check_tells_of_each_node_of_a_cluster(tmp_path, broker):
    alive, dead = (f"mqtt://127.0.0.1:{port}" for port in (broker.port, free_port()))
    said = nextcheck("check", write_plant(tmp_path, f'[broker]\nurl = ["{alive}", "{dead}"]'), status=1).stdout
    assert f"ok      broker: {alive}: connected" in said
    assert f"problem broker: {dead}: cannot connect" in said
