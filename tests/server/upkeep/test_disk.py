"""How long the disk will last. The database really grows; the room on its disk is what `disk_reserve` leaves."""

import shutil

import numpy as np
import pytest

from nextcheck.store.codec import Block
from nextcheck.times import DAY_US, HOUR_US, SECOND_US
from nextcheck_server.plant.settings import load_plant
from nextcheck_server.setup.checks import check_plant
from nextcheck_server.setup.starting import plant_in
from nextcheck_server.store import chunks, imports, sizes
from nextcheck_server.upkeep import space
from nextcheck_server.upkeep.disk_forecast import forecast_disk
from tests.support.commands import nextcheck
from tests.support.plants import Bench
from tests.support.web import serving, web_plant

FREE_BYTES, ROOM_BYTES = 600e6, 100e6


@pytest.fixture(autouse=True)
def small_disk(monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=FREE_BYTES)
    monkeypatch.setattr(space.shutil, "disk_usage", lambda path: usage)


def store(bench, channel, times_us):
    values = np.random.default_rng(int(times_us[0])).normal(2, 0.1, len(times_us))
    with bench.core.writing():
        if channel not in bench.core.inbox.channel_ids:
            bench.core.inbox.add_channel(channel)
        chunks.append(bench.core.db, bench.core.inbox.channel_ids[channel], Block(times_us, values))


def run(bench, hours, step_h=2):
    """A channel at 1 Hz. Gives the bytes that it has added in a day."""
    before = sizes.used_bytes(bench.core.db)
    for _ in range(hours // step_h):
        store(bench, "gw1/live", np.arange(bench.now_us, bench.now_us + step_h * HOUR_US, SECOND_US))
        bench.now_us += step_h * HOUR_US
        bench.tidy()
    return (sizes.used_bytes(bench.core.db) - before) * 24 / hours


def forecast(bench):
    return forecast_disk(bench.core.plant, bench.core.db, bench.now_us)


def test_a_new_plant_says_that_it_is_not_known_yet_and_has_a_retention(tmp_path):
    nextcheck("init", tmp_path)
    for plant in (load_plant(tmp_path / "plant.toml"), plant_in(tmp_path / "started", None, None, "")):
        assert (plant.retention.raw.days, plant.retention.keep_imported) == (90, True)
        line = next(one for one in check_plant(plant) if one.subject == "disk")
        assert line.text.startswith("how long the disk will last is not known yet")
        assert line.text.endswith("; 600 MB are free")
    with Bench(tmp_path, "") as bench:
        assert forecast(bench)[:2] == ("ok", None)


def test_the_readings_give_a_first_figure_and_the_log_a_better_one(tmp_path):
    with Bench(tmp_path, "") as bench:
        run(bench, 4)
        first = forecast(bench)
        daily_bytes = run(bench, 36)
        later = forecast(bench)
    assert "roughly" in first.clauses[2]
    assert first.lasts_days == pytest.approx(ROOM_BYTES / daily_bytes, rel=0.35)
    assert later.lasts_days == pytest.approx(ROOM_BYTES / daily_bytes, rel=0.1)
    assert (later.outcome, later.clauses[-1]) == ("note", "make room, or set retention.raw to thin old readings")


def test_a_burst_of_old_readings_and_a_clock_that_was_ahead_change_nothing(tmp_path):
    with Bench(tmp_path, "") as bench:
        daily_bytes = run(bench, 24)
        store(bench, "gw1/old", bench.now_us - 30 * DAY_US + np.arange(300_000) * SECOND_US)
        sizes.note(bench.core.db, bench.now_us + 900 * DAY_US)
        run(bench, 12)
        assert forecast(bench).lasts_days == pytest.approx(ROOM_BYTES / daily_bytes, rel=0.1)


@pytest.mark.parametrize(("weeks", "lasts_days"), [((4,), np.inf), (range(5), ROOM_BYTES / 1e6)])
def test_imports_count_only_where_they_are_a_habit(tmp_path, weeks, lasts_days):
    with Bench(tmp_path, "") as bench:
        size_bytes = 0
        for day in range(36):
            if day % 7 == 3 and day // 7 in weeks:
                imports.begin(bench.core.db, "readings", "export.csv", "", bench.now_us + HOUR_US)
                size_bytes += 7_000_000
            bench.now_us += DAY_US
            bench.core.db.execute("INSERT INTO sizes VALUES (?, ?, 0)", (bench.now_us, size_bytes))
        assert forecast(bench).lasts_days == pytest.approx(lasts_days)


def test_it_foresees_that_retention_will_slow_the_growth(tmp_path):
    with Bench(tmp_path, '[retention]\nraw = "2d"') as bench:
        whole_bytes = run(bench, 24)
        early = forecast(bench)
        run(bench, 48, 12)
        thinned_bytes = run(bench, 192, 24)
        late = forecast(bench)
    assert "retention will slow that" in early.clauses[-1]
    assert thinned_bytes < whole_bytes / 50
    for one in (early, late):
        assert one.outcome == "ok"
        assert one.lasts_days > 30 * ROOM_BYTES / whole_bytes


def test_a_disk_that_is_nearly_full_is_a_problem(tmp_path):
    with Bench(tmp_path, '[retention]\ndisk_reserve = "1GB"') as bench:
        assert forecast(bench)[:2] == ("problem", 0)


def test_the_page_says_it_too(tmp_path):
    with serving(web_plant(tmp_path, '[retention]\ndisk_reserve = "1GB"')) as (_, client):
        assert "The disk is nearly full." in client.get("/gateways").text
