"""What each released format stored still opens whole."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from nextcheck.times import iso
from nextcheck_agent.outbox.recovery import open_outbox
from nextcheck_server.store.database import open_for_writing
from nextcheck_server.web.access import accounts
from tests.support.plants import Bench, batch, hourly, query, stored

HERE = Path(__file__).parent


def each_format_of(dump):
    folders = sorted(path.parent for path in HERE.glob(f"*/{dump}"))
    return pytest.mark.parametrize("released", folders, ids=lambda folder: folder.name)


def restore(dump, path):
    """Gives the rows of each view, as that release showed them."""
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.executescript(dump.read_text(encoding="utf-8"))
        db.row_factory = sqlite3.Row
        views = [name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'view'")]
        return {view: [dict(row) for row in db.execute(f"SELECT * FROM {view}")] for view in views}


@each_format_of("plant.sql")
def test_a_database_keeps_its_views_readings_lives_and_accounts(released, tmp_path):
    views = restore(released / "plant.sql", tmp_path / "plant.db")
    with Bench(tmp_path, (released / "plant.toml").read_text(), hourly(46)[-1]) as bench:
        for view, rows in views.items():
            now = bench.rows(f"SELECT * FROM {view}")
            assert all(any(row.items() <= other.items() for other in now) for row in rows), view
        assert [time_us for time_us, _ in stored(bench.core.db)] == hourly(36)
        assert accounts.with_password(bench.core.db, "planner", "correct horse").role == "viewer"

        assert bench.deliver(batch(hourly(37)[-1:], vibration=[2.1]), sequence=5) == 5
        bench.core.settle()
        assert "one past unit" in bench.next()["reason"]


@each_format_of("outbox.sql")
def test_an_outbox_keeps_its_identity_batches_and_positions(released, tmp_path):
    restore(released / "outbox.sql", tmp_path / "outbox.db")
    with closing(open_outbox(tmp_path / "outbox.db", 400_000)) as outbox:
        held = [json.loads(outbox.payload(number)) for number in range(outbox.oldest, outbox.newest + 1)]
        assert [one["frames"][0]["values"]["v"] for one in held] == [[0, 1], [2, 3], [4, 5]]
        assert outbox.identity in (released / "outbox.sql").read_text()
        assert outbox.state() == {"position": '{"row": 6}'}


def test_a_passing_in_a_database_of_the_first_format_outlasts_a_replay(tmp_path):
    """As if the readings behind it had been thinned away."""
    released = HERE / "1"
    restore(released / "plant.sql", tmp_path / "plant.db")
    passing = [{"condition": "limit", "text": "gw1/vibration reached 9, past its limit of 7.1"}]
    with closing(sqlite3.connect(tmp_path / "plant.db", isolation_level=None)) as db:
        db.execute(
            "UPDATE assessments SET state = 'emergency', firm = 1, details = json_set(details, '$.findings', json(?))",
            (json.dumps(passing),),
        )
        db.execute("DELETE FROM checkpoints")
    with Bench(tmp_path, (released / "plant.toml").read_text(), hourly(46)[-1]) as bench:
        bench.core.settle()
        assert (bench.next()["state"], bench.next()["firm"]) == ("emergency", 1)


def test_a_database_of_the_second_format_keeps_its_corrections_and_passings_through_a_replay(tmp_path):
    restore(HERE / "2/plant.sql", tmp_path / "plant.db")
    with closing(sqlite3.connect(tmp_path / "plant.db", isolation_level=None)) as db:
        db.execute("DELETE FROM checkpoints")
    with Bench(tmp_path, (HERE / "2/plant.toml").read_text(), hourly(46)[-1]) as bench:
        bench.core.settle()
        gear = bench.next("gear")
    assert (gear["state"], gear["firm"], gear["due_at"]) == ("emergency", 1, "2025-01-07T07:00:00Z")
    assert "reached 95" in gear["reason"]


def test_of_the_diagnoses_in_a_database_of_the_second_format_only_the_latest_moves_a_date(tmp_path):
    restore(HERE / "2/plant.sql", tmp_path / "plant.db")
    # The models of that release have changed since, so its checkpoints are first brought up to date.
    with Bench(tmp_path, (HERE / "2/plant.toml").read_text(), hourly(46)[-1]) as bench:
        bench.core.settle()
        bench.core.db.executescript(
            "DROP TABLE sensor_channels; DROP TABLE sensor_baselines; DROP VIEW present_faults;"
            "DELETE FROM _sqlite_migrations WHERE name = '009_vibration'"
        )
    earlier_us, latest_us = hourly(35)[32::2]
    body = json.dumps({"fault": "ball", "evidence": "simulated", "channels": ["vibration"]})
    with closing(sqlite3.connect(tmp_path / "plant.db", isolation_level=None)) as db:
        query = "INSERT INTO reports (channel, time_us, kind, digest, body) VALUES ('gw1/fan', ?, 'diagnosis', 0, ?)"
        db.executemany(query, [(earlier_us, body), (latest_us, body)])
        db.execute("REPLACE INTO diagnoses VALUES ('gw1/vibration', 'gw1/fan', ?, 'ball', 'simulated')", (latest_us,))
    with Bench(tmp_path, (HERE / "2/plant.toml").read_text(), hourly(46)[-1]) as bench:
        bench.core.settle()
        assert bench.rows("SELECT fault, found_at FROM present_faults") == [
            {"fault": "ball", "found_at": iso(latest_us)}
        ]
        assert bench.next()["firm"]


@each_format_of("plant.sql")
def test_a_database_shows_the_same_trends_and_goes_on_counting_an_hour(released, tmp_path):
    before = restore(released / "plant.sql", tmp_path / "plant.db")["trends"]
    with Bench(tmp_path, (released / "plant.toml").read_text(), hourly(46)[-1]) as bench:
        assert bench.rows("SELECT * FROM trends") == before
        bench.send([hourly(1)[0] + 1], vibration=[-0.125])
        first = next(row for row in before if row["channel"] == "gw1/vibration")
        counted = {"n": 2, "mean": (first["mean"] - 0.125) / 2, "min": -0.125}
        assert first | counted in bench.rows("SELECT * FROM trends")


def test_any_roll_up_of_the_fourth_format_is_converted_to_the_last_bit(tmp_path):
    restore(HERE / "4/plant.sql", tmp_path / "plant.db")
    rows = [
        (7, 3600, 0.1 + 0.2, -1e99, 4.0),
        (8, 1, 2.0, 1.0, 3.0),
        (9, 2, 5.0, 0.0, 5.0),
        (15, 3, 1e18, 1 / 3, 2.0**62),
    ]
    with closing(sqlite3.connect(tmp_path / "plant.db", isolation_level=None)) as db:
        db.executemany("INSERT INTO rollups VALUES (1, ?, ?, ?, ?, ?)", rows)
    before = query(tmp_path / "plant.db", "SELECT * FROM trends")
    open_for_writing(tmp_path / "plant.db").close()
    assert repr(query(tmp_path / "plant.db", "SELECT * FROM trends")) == repr(before)


def test_the_merged_summaries_of_the_fifth_format_replay_to_the_same_damage(tmp_path):
    restore(HERE / "5/plant.sql", tmp_path / "plant.db")
    with Bench(tmp_path, (HERE / "5/plant.toml").read_text(), hourly(46)[-1]) as bench:
        before = bench.details("shaft")["processes"]["fatigue"]["figures"]
        bench.core.db.execute("DELETE FROM checkpoints")
        bench.restart()
        bench.core.settle()
        after = bench.details("shaft")["processes"]["fatigue"]["figures"]
    assert (after["cycles"], after["damage"]) == (before["cycles"], pytest.approx(before["damage"], rel=5e-4))
