"""Clashes, undoing and interruptions. The readings are simulated."""

from contextlib import closing

import numpy as np
import pytest

from nextcheck.store.codec import Block, encode
from nextcheck.times import DAY_US, HOUR_US, MINUTE_US, iso, now_us
from nextcheck_server.plant.settings import load_plant
from nextcheck_server.setup import storing_readings
from nextcheck_server.setup.historian import series
from nextcheck_server.setup.historian.options import ReadingsOptions
from nextcheck_server.setup.import_readings import import_readings_file
from nextcheck_server.setup.undoing import list_imports, undo_import
from nextcheck_server.store.database import open_for_writing
from tests.support.commands import answer, nextcheck, refusal
from tests.support.plants import BEARING, START_US, Bench, flat, hourly, query, stored, wearing, write_plant
from tests.support.web import serving, web_plant


def export(folder, times_us, values, heading="vibration"):
    path = folder / "export.csv"
    path.write_text(f"time,{heading}\n" + "".join(f"{iso(t)},{v}\n" for t, v in zip(times_us, values, strict=True)))
    return path


def bring(plant, times_us, values, heading="vibration", **options):
    path = export(plant.path.parent, times_us, values, heading)
    return import_readings_file(plant, path, ReadingsOptions(gateway="gw1", **options))


def values_in(plant):
    with closing(open_for_writing(plant.server.database)) as db:
        return [value for _, value in stored(db)]


def everything(plant):
    tables = ["trends", "channels", "imported_readings", "imported_channels"]
    return [query(plant.server.database, f"SELECT * FROM {table}") for table in tables]


def test_a_clash_is_named_and_stores_nothing_until_it_is_settled(tmp_path):
    path = write_plant(tmp_path, "")
    plant, command = load_plant(path), ["import", path, "readings", tmp_path / "export.csv", "--gateway", "gw1"]
    bring(plant, hourly(2), [61, 62])
    export(tmp_path, hourly(3), [61, 2.2, 2.3])
    assert "gw1/vibration has 62.0 at 2025-01-06 01:00:00 UTC, and the file has 2.2" in refusal(*command)
    assert "Clashes:" in nextcheck(*command, "--preview").stdout
    assert values_in(plant) == [61, 62]
    assert answer(*command, "--keep").items() >= {"id": 2, "added": 1, "already_stored": 1, "kept": 1}.items()
    assert values_in(plant) == [61, 62, 2.3]
    assert answer(*command, "--replace")["replaced"] == 1
    assert values_in(plant) == [61, 2.2, 2.3]
    assert answer("import", path, "undo", 3).items() >= {"removed": 1, "restored": 1}.items()
    assert [row["mean"] for row in everything(plant)[0]] == values_in(plant) == [61, 62, 2.3]
    assert [entry["state"] for entry in answer("import", path, "list")] == ["undone", "done", "done"]
    assert "undone already" in refusal("import", path, "undo", 3)
    assert "no import 9" in refusal("import", path, "undo", 9)


def test_a_unit_is_kept_and_another_one_is_a_clash(tmp_path):
    path = write_plant(tmp_path, "")
    bring(load_plant(path), hourly(1), [2], "vibration [mm/s]")
    file = export(tmp_path, [START_US + HOUR_US], [0.1], "vibration [in/s]")
    assert "is in mm/s, and the file is in in/s" in refusal("import", path, "readings", file, "--gateway", "gw1")


def test_the_same_export_in_capitals_goes_to_the_same_channel_and_says_so(tmp_path):
    plant = load_plant(write_plant(tmp_path, ""))
    bring(plant, hourly(1), [2], "vibration (mm/s)")
    done = bring(plant, hourly(2), [2, 3], "VIBRATION (MM/S)")
    assert (values_in(plant), "They are joined" in done["notes"][0]) == ([2, 3], True)


@pytest.mark.parametrize("order", [(1, 2, 3), (2, 1, 3), (3, 1, 2)])
def test_undoing_in_any_order_leaves_what_the_other_imports_would_have_left(tmp_path, order):
    plant = load_plant(write_plant(tmp_path, ""))
    files = {1: {0: 1, 1: 1, 2: 1}, 2: {1: 1, 2: 2, 3: 2}, 3: {0: 3, 2: 3, 3: 2}}
    for readings in files.values():
        bring(plant, [START_US + step * MINUTE_US for step in readings], readings.values(), on_clash="replace")
    for import_id in order[:2]:
        undo_import(plant, import_id, "")
        del files[import_id]
        expected = {step: value for readings in files.values() for step, value in readings.items()}
        assert values_in(plant) == [expected[step] for step in sorted(expected)]
        (hour,) = everything(plant)[0]
        assert (hour["n"], hour["max"]) == (len(expected), max(expected.values()))
    undo_import(plant, order[2], "")
    assert everything(plant) == [[], [], [], []]


def test_undoing_leaves_what_an_agent_sent_before_or_since(tmp_path):
    with Bench(tmp_path, "") as bench:
        bench.send(hourly(1), vibration=[1])
    plant = load_plant(bench.path)
    bring(plant, hourly(3), [1, 2, 3])
    with Bench(tmp_path, "") as bench:
        bench.sent["gw1", "box"] = 1
        bench.send([START_US + HOUR_US], vibration=[2])
    assert undo_import(plant, 1, "")["removed"] == 1
    assert values_in(plant) == [1, 2]
    assert everything(plant)[1][0]["last_value"] == 2


def test_thinned_hours_count_a_reading_once_and_lose_it_when_it_is_undone(tmp_path):
    plant = load_plant(write_plant(tmp_path, text := '[retention]\nraw = "30d"\nstep = "1h"\n'))
    times_us = [START_US + step * MINUTE_US for step in range(5000)]
    bring(plant, times_us, [2] * 5000)
    with Bench(tmp_path, text) as bench:
        bench.send([START_US + 2400 * HOUR_US], vibration=[3])
        bench.tidy()
    assert len(values_in(plant)) < 2000
    assert bring(plant, times_us, [2] * 5000)["added"] == 0
    assert sum(hour["n"] for hour in everything(plant)[0]) == 5001
    undo_import(plant, 2, ""), undo_import(plant, 1, "")
    assert [hour["mean"] for hour in everything(plant)[0]] == values_in(plant) == [3]


def test_undoing_takes_back_the_state_that_wrong_readings_gave(tmp_path):
    plant = load_plant(path := write_plant(tmp_path))
    times_us, values = wearing(hours=60)
    bring(plant, times_us[:50], values[:50])
    before = answer("due", path)[0]
    bring(plant, times_us[50:], [61] * 10)
    assert answer("due", path)[0]["state"] == "emergency"
    undo_import(plant, 2, "")
    assert [answer("due", path)[0][key] for key in ("state", "due_at")] == [before["state"], before["due_at"]]


def test_an_interrupted_import_can_be_repeated_or_undone(tmp_path, monkeypatch):
    monkeypatch.setattr(series, "_READINGS_IN_BLOCK", 4)
    plant, path = load_plant(write_plant(tmp_path, "")), export(tmp_path, hourly(10), range(10))

    def interrupt(stage, share):
        if stage == "storing":
            raise KeyboardInterrupt

    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            import_readings_file(plant, path, ReadingsOptions(gateway="gw1"), progress=interrupt)
        assert (values_in(plant), list_imports(plant)[0]["state"]) == ([0, 1, 2, 3], "unfinished")
    undo_import(plant, 2, "")
    steps = []
    import_readings_file(plant, path, ReadingsOptions(gateway="gw1"), progress=lambda *step: steps.append(step))
    assert steps[:4] == [("reading", 1), ("storing", 0.4), ("storing", 0.8), ("storing", 1)]
    assert undo_import(plant, 1, "")["shared"] == 4
    assert values_in(plant) == list(range(10))


def test_dates_wait_for_an_import_only_while_it_goes_on_storing(tmp_path):
    with Bench(tmp_path) as bench:
        import_id = storing_readings.begin(bench.core, "export.csv", "", {"gw1/vibration": None})
        bench.now_us += 2 * HOUR_US
        block = storing_readings.as_text(encode(Block(np.array(hourly(2)), np.array([2.0, 2.1]))))
        storing_readings.store(bench.core, import_id, {"gw1/vibration": block}, "refuse")
        bench.core.settle()
        assert bench.rows("SELECT state FROM next_inspections") == []
        bench.now_us += 2 * MINUTE_US
        bench.core.settle()
        assert bench.next()["state"] == "learning"


def test_an_import_and_its_undoing_go_through_a_running_server(tmp_path):
    plant = web_plant(tmp_path)
    with serving(plant):
        done = bring(plant, hourly(3), [1, 2, 3], "vibration (g)")
        assert everything(plant)[1][0]["unit"] == "g"
        undo_import(plant, done["id"], "")
        assert everything(plant) == [[], [], [], []]
        assert bring(plant, hourly(3), [4, 5, 6])["added"] == 3


def test_an_import_of_what_is_over_raises_no_alert(tmp_path):
    present_us = now_us()
    with Bench(tmp_path, now_us=present_us) as bench:
        bench.send([present_us], vibration=[2])
    times_us = [10**12, START_US - 9000 * DAY_US, *hourly(120, present_us - 120 * HOUR_US)]
    done = bring(load_plant(bench.path), times_us, [2, 2, *flat(40), *[9] * 10, *flat(70)])
    assert (done["added"], done["set_aside"]) == (121, 1)
    with Bench(tmp_path, now_us=present_us + 5 * MINUTE_US) as bench:
        bench.sent["gw1", "box"] = 1
        bench.send([bench.now_us], vibration=[2])
        assert bench.rows("SELECT * FROM alert_log") == []


def test_lives_are_previewed_and_undone(tmp_path):
    path = write_plant(tmp_path, BEARING.replace("risk =", 'kind = "ZA"\nrisk ='))
    command = ["import", path, "lives", file := tmp_path / "lives.csv", "--kind", "ZA", "--column", "unit=Nr"]

    def ages():
        return [row["age_h"] for row in query(tmp_path / "plant.db", "SELECT age_h FROM lives ORDER BY unit")]

    file.write_text("Nr;Age [d];FAILED\na;10;yes\nb;20;no\n")
    assert answer(*command, "--preview")["first_rows"][1] == {"unit": "b", "age_h": 480, "failed": False}
    assert (ages(), answer(*command)["id"]) == ([], 1)
    file.write_text("Nr,hours\nb,7\nc,8\n")
    for _ in range(2):
        nextcheck(*command)
    for import_id, left in [(2, [240, 7, 8]), (3, [240, 480]), (1, [])]:
        nextcheck("import", path, "undo", import_id)
        assert ages() == left
