from nextcheck_server.store.database import reading
from nextcheck_server.upkeep.space import Space
from nextcheck_server.upkeep.watching import watch_space
from tests.support.commands import nextcheck
from tests.support.plants import START_US, Bench, query


def alerts(bench):
    return [row["message"] for row in bench.rows("SELECT message FROM open_alerts")]


def test_a_long_read_holds_nothing_up_raises_an_alert_and_leaves_no_large_log(tmp_path):
    with Bench(tmp_path, '[retention]\nwal_limit = "1MB"\ndisk_reserve = "1MB"') as bench:
        database = tmp_path / "plant.db"
        with reading(database) as planner:
            for number in range(1, 61):
                bench.send([START_US + number], level=[1.0])
                assert bench.acknowledged() == number
            watch_space(bench.core)
            assert Space.of(database).wal_bytes > 1_000_000
            (message,) = alerts(bench)
            assert "held a read" in message
            assert "`nextcheck backup`" in message
            nextcheck("backup", bench.path, tmp_path / "snapshot.db")
            assert query(tmp_path / "snapshot.db", "SELECT n FROM trends") == [{"n": 60}]
            assert planner.execute("SELECT * FROM trends").fetchall() == []
        watch_space(bench.core)
        assert Space.of(database).wal_bytes < 100_000
        bench.now_us += 3600 * 10**6
        bench.core.tick()
        assert not any("held a read" in message for message in alerts(bench))


def test_a_disk_that_is_nearly_full_raises_an_alert(tmp_path):
    with Bench(tmp_path, '[retention]\ndisk_reserve = "1000PB"') as bench:
        watch_space(bench.core)
        (message,) = alerts(bench)
        assert "are free on the database's disk" in message
