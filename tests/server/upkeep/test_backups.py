import sqlite3
import threading
from contextlib import closing

import pytest

from nextcheck.errors import InputError
from nextcheck.times import SECOND_US, iso
from nextcheck_server.store.database import reading
from nextcheck_server.upkeep.backups import back_up
from tests.support.commands import answer, nextcheck, refusal
from tests.support.plants import BEARING, START_US, Bench, batch, flat, hourly, query, stored
from tests.support.processes import wait_for
from tests.support.site import Site

SOURCE = '[[sources]]\ntype = "csv"\npath = "log.csv"\ntime = "time"\nchannels = { vibration = "value" }'


def readings(database):
    with reading(database) as db:
        return stored(db)


def test_a_server_restored_from_an_older_backup_carries_on_and_reports_the_gap(tmp_path):
    rows = [(START_US + second * SECOND_US, 2 + second / 1000) for second in range(40)]
    log, site = tmp_path / "log.csv", Site(tmp_path)
    log.write_text("time,value\n")

    def measure(part):
        with log.open("a") as file:
            file.writelines(f"{iso(time_us)},{value}\n" for time_us, value in part)

    def deliver(part):
        measure(part)
        with site.agent(SOURCE, "--until-delivered") as agent:
            assert agent.process.wait(60) == 0

    with site:
        deliver(rows[:10])
        nextcheck("backup", site.path, tmp_path / "backup.db")
        deliver(rows[10:20])
        assert "a server is using it" in refusal("restore", site.path, tmp_path / "backup.db")
        site.server.kill()
    measure(rows[20:30])
    with site.agent(SOURCE) as agent:
        previous = answer("restore", site.path, tmp_path / "backup.db")["previous"]
        with site:
            measure(rows[30:])
            wait_for(lambda: readings(site.database)[-1] == rows[-1], "the newest reading")
            wait_for(lambda: site.rows("SELECT 1 FROM open_alerts WHERE condition = 'gap'"), "the gap's alert")
            assert agent.running
    assert readings(site.database) == rows[:10] + rows[20:]
    assert readings(tmp_path / previous) == rows[:20]


def test_a_backup_shows_one_moment_while_readings_pour_in(bench, tmp_path):
    bench.send([START_US], vibration=[2.0])
    done = threading.Event()

    def pour():
        while not done.is_set():
            bench.deliver(batch([START_US + bench.acknowledged()], vibration=[2.0]))
            bench.core.file(["gw1"])

    pouring = threading.Thread(target=pour)
    pouring.start()
    try:
        copies = [back_up(tmp_path / "plant.db", tmp_path / f"{number}.db") for number in range(5)]
    finally:
        done.set()
        pouring.join()
    for copy in copies:
        assert [{"sequence": len(readings(copy))}] == query(copy, "SELECT sequence FROM senders")
        assert list(tmp_path.glob(f"*{copy.name}*")) == [copy]


def test_a_folder_keeps_the_newest_and_other_files(bench, tmp_path):
    folder = tmp_path / "backups"
    assert "no such folder" in refusal("backup", bench.path, f"{folder}/")
    folder.mkdir()
    for name in ("plant-20200101T000000Z.db", "plant-20210101T000000Z.db", "plant-before-the-upgrade.db"):
        (folder / name).touch()
    said = answer("backup", bench.path, folder, "--keep", 2)
    assert said["deleted"] == [str(folder / "plant-20200101T000000Z.db")]
    assert len(list(folder.iterdir())) == 3


def test_a_backup_overwrites_nothing_unasked_and_never_the_database(bench, tmp_path):
    snapshot = tmp_path / "snapshot.db"
    nextcheck("backup", bench.path, snapshot)
    assert "add --replace" in refusal("backup", bench.path, snapshot)
    bench.send(hourly(3), vibration=[2.0] * 3)
    nextcheck("backup", bench.path, snapshot, "--replace")
    assert len(readings(snapshot)) == 3
    for name in ("plant.db", "plant.db-wal"):
        assert "the database itself" in refusal("backup", bench.path, tmp_path / name, "--replace")
    assert "cannot be written" in refusal("backup", bench.path, tmp_path / "missing" / "copy.db")


def cut_short(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def blank_the_end(path):
    path.write_bytes(path.read_bytes()[:-65536] + bytes(65536))


def change(sql):
    def apply(path):
        with closing(sqlite3.connect(path, isolation_level=None)) as db:
            db.execute(sql)

    return apply


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (cut_short, "backup"),
        (blank_the_end, "backup"),
        (lambda path: path.write_text("time,value\n" * 100), "cannot be read"),
        (lambda path: path.write_bytes(b""), "not a nextcheck database"),
        (lambda path: path.unlink(), "no such file"),
        (change("PRAGMA application_id = 0"), "another program's"),
        (change("INSERT INTO _sqlite_migrations (migration_set, name) VALUES ('nextcheck', '999')"), "a newer"),
    ],
)
def test_a_bad_backup_is_refused_and_changes_nothing(bench, tmp_path, spoil, message):
    copy = back_up(tmp_path / "plant.db", tmp_path / "copy.db")
    bench.send(hourly(3), vibration=[2.0] * 3)
    spoil(copy)
    said = refusal("restore", bench.path, copy)
    assert "copy.db: " in said
    assert message in said.partition("copy.db: ")[2]
    assert len(readings(tmp_path / "plant.db")) == 3
    assert not list(tmp_path.glob("*plant.db.r*")) + list(tmp_path.glob(".plant*"))


def test_a_database_with_thinned_readings_is_backed_up_and_a_true_null_is_damage(tmp_path):
    with Bench(tmp_path, '[retention]\nraw = "1h"\n' + BEARING) as bench:
        bench.send(range(START_US, START_US + 9000 * 3 * SECOND_US, 3 * SECOND_US), vibration=flat(9000))
        bench.tidy()
        assert bench.rows("SELECT * FROM thinned_spans")
        database = bench.core.plant.server.database
        back_up(database, tmp_path / "copy.db")
        assert readings(tmp_path / "copy.db") == readings(database)
        bench.core.db.executescript(
            "CREATE TABLE odd (a); INSERT INTO odd VALUES (NULL); PRAGMA writable_schema = ON;"
            "UPDATE sqlite_master SET sql = 'CREATE TABLE odd (a NOT NULL)' WHERE name = 'odd';"
        )
    with pytest.raises(InputError, match=r"is damaged \(NULL value in odd.a\)"):
        back_up(database, tmp_path / "other.db")
