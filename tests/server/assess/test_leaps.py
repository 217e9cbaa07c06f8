"""A replay leaps over quiet stretches, and concludes what a review of every day would have. The data is simulated."""

import numpy as np
import pytest

from nextcheck.times import DAY_US, HOUR_US
from nextcheck_server.actions.maintenance import add_record
from nextcheck_server.assess.cadence import Cadence
from nextcheck_server.assess.reviews import Reviews
from tests.support.plants import BEARING, START_US, Bench, batch

DAYS = 90
DAY = np.arange(DAYS * 24) / 24
PLANT = BEARING.replace('"2d"', '"14d"')
WITH_STOPS = PLANT.replace("risk =", 'running = "gw1/on"\nrisk =')
RUNS = DAY % 1 < 0.6


def between(first, last):
    return (first <= DAY) & (last > DAY)


def healthy(seed=1):
    return 2 + 0.1 * np.sin(2 * np.pi * DAY) + np.random.default_rng(seed).normal(0, 0.05, len(DAY))


def stopping(values, on=RUNS):
    return {"vibration": np.where(RUNS, values, values / 10), "on": on * 1.0}


# Most have something in their midst that is over by the end, and that a leap must not miss.
STORIES = {
    "part-time duty": (PLANT.replace("risk =", "duty = 0.7\nrisk ="), {"vibration": healthy()}),
    "overdue by its interval": (PLANT.replace("180d", "70d"), {"vibration": healthy()}),
    "a rise that fades": (PLANT, {"vibration": healthy() + 3.5 * np.clip(1 - abs(DAY - 60) / 8, 0, None)}),
    "a fall that ends": (PLANT, {"vibration": healthy() - 1.2 * between(60, 63)}),
    "a spike past the limit": (PLANT, {"vibration": healthy() + 6 * between(60.5, 60.52)}),
    "a stuck sensor": (PLANT, {"vibration": np.where(between(60, 64), 2.01, healthy())}),
    "past the repair level": (PLANT + "pre_failure = 2.9\n", {"vibration": healthy() + between(59.8, 60.3)}),
    "nightly stops, then wear": (WITH_STOPS, stopping(healthy() + np.clip(DAY - 75, 0, None) ** 2 / 90)),
    "a dead running channel": (WITH_STOPS, stopping(healthy(), RUNS & ~between(60, 63))),
}


def replayed(folder, text, channels):
    times_us = START_US + np.arange(len(DAY)) * HOUR_US + np.random.default_rng(0).integers(0, 60_000_000, len(DAY))
    with Bench(folder, text, int(times_us[-1])) as bench:
        bench.deliver(batch(times_us.tolist(), **{name: one.round(3).tolist() for name, one in channels.items()}))
        add_record(bench.core, "bearing", "inspection", START_US + 3 * DAY_US)
        bench.core.settle()
        reviews = bench.rows("SELECT max(number) AS made FROM checkpoints")[0]["made"]
        return reviews, bench.next(), bench.rows("SELECT * FROM assessment_history")


@pytest.mark.parametrize("story", STORIES)
def test_leaps_change_neither_the_present_nor_the_history(tmp_path, monkeypatch, story):
    few, *leaping = replayed(tmp_path / "leaping", *STORIES[story])
    monkeypatch.setattr(Reviews, "_leap", lambda self: None)
    many, *stepping = replayed(tmp_path / "stepping", *STORIES[story])
    assert leaping == stepping
    assert few < 0.75 * many


@pytest.mark.parametrize("seed", range(5))
def test_the_usual_pause_is_the_same_however_the_readings_are_cut(seed):
    rng = np.random.default_rng(seed)
    times_us = START_US + np.cumsum(rng.lognormal(20, 2, 400).astype(np.int64))
    whole, cut = Cadence(), Cadence()
    whole.hear(times_us)
    for part in np.array_split(times_us, 57):
        cut.hear(part)
    assert cut == whole
