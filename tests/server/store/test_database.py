import sqlite3
from contextlib import closing

import pytest
from sqlite_utils import Database

from nextcheck.errors import InputError
from nextcheck_server.store.database import APPLICATION_ID, migrations, open_for_writing

PROMISED = {
    "next_inspections": "element asset state due_at firm safety_index remaining_guaranteed_h reason assessed_at",
    "assessment_history": "element asset state due_at firm safety_index remaining_guaranteed_h reason assessed_at",
    "trends": "channel start n mean min max",
    "open_alerts": "id element severity message raised_at acknowledged_at",
    "maintenance_log": "element kind at author note",
}


@pytest.mark.parametrize("view", PROMISED)
def test_the_planners_views_need_nothing_but_sqlite(tmp_path, view):
    open_for_writing(tmp_path / "plant.db").close()
    with closing(sqlite3.connect(tmp_path / "plant.db")) as db:
        columns = [column[0] for column in db.execute(f"SELECT * FROM {view}").description]
    assert columns[: len(PROMISED[view].split())] == PROMISED[view].split()


def test_an_older_store_is_migrated_with_its_rows(tmp_path):
    with closing(sqlite3.connect(tmp_path / "plant.db", isolation_level=None)) as db:
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        migrations().apply(Database(db), stop_before="002_assessments")
        db.execute("INSERT INTO channels (name) VALUES ('gw/x')")
    with closing(open_for_writing(tmp_path / "plant.db")) as db:
        assert db.execute("SELECT name FROM channels").fetchone()[0] == "gw/x"
        assert db.execute("SELECT * FROM next_inspections").fetchall() == []


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ("INSERT INTO _sqlite_migrations (migration_set, name) VALUES ('nextcheck', '999_later')", "newer nextcheck"),
        ("PRAGMA application_id = 0", "another program's database"),
    ],
)
def test_a_store_that_is_not_ours_to_write_is_left_alone(tmp_path, change, complaint):
    with closing(open_for_writing(tmp_path / "plant.db")) as db:
        db.execute(change)
    before = (tmp_path / "plant.db").read_bytes()
    with pytest.raises(InputError, match=complaint):
        open_for_writing(tmp_path / "plant.db")
    assert (tmp_path / "plant.db").read_bytes() == before


def test_a_file_that_is_no_database_is_named(tmp_path):
    (tmp_path / "plant.db").write_text("time,value\n" * 100)
    with pytest.raises(InputError, match=r"plant\.db: cannot be read"):
        open_for_writing(tmp_path / "plant.db")
