"""The same readings give the same conclusions, however and whenever they come."""

import random
from itertools import pairwise

import numpy as np
import pytest

from nextcheck.times import HOUR_US
from nextcheck_server.actions.maintenance import add_record
from nextcheck_server.store import checkpoints
from tests.support.plants import BEARING, START_US, Bench, batch, wearing

PLANT = BEARING.replace('lead_time = "2d"', 'lead_time = "8d"\nrunning = "gw2/on"')
TIMES_US, VALUES = wearing(hours=260, onset_h=60)
SWITCH_US = [START_US + hour * HOUR_US + 1 for hour in range(0, 260, 3)]
SWITCH = [float(step % 11 != 7) for step in range(len(SWITCH_US))]
INSPECTED_US = TIMES_US[40] + 5


def conclusions(bench):
    return bench.rows("SELECT * FROM next_inspections"), bench.rows("SELECT * FROM assessment_history")


def cut(rng, gateway, name, times_us, values):
    edges = [0, *sorted(rng.sample(range(1, len(values)), 12)), len(values)]
    return [
        (times_us[start], gateway, number, batch(times_us[start:end], **{name: values[start:end]}))
        for number, (start, end) in enumerate(pairwise(edges), 1)
    ]


@pytest.fixture(scope="module")
def in_one_piece(tmp_path_factory):
    with Bench(tmp_path_factory.mktemp("whole"), PLANT, TIMES_US[-1]) as bench:
        bench.deliver(batch(SWITCH_US, on=SWITCH), gateway="gw2")
        bench.deliver(batch(TIMES_US, vibration=VALUES))
        add_record(bench.core, "bearing", "inspection", INSPECTED_US)
        bench.core.settle()
        assert bench.next()["firm"]
        return conclusions(bench)


@pytest.mark.parametrize(("seed", "shuffled"), [(1, False), (2, False), (3, True)])
def test_batching_order_and_restarts_change_nothing(tmp_path, in_one_piece, seed, shuffled):
    rng = random.Random(seed)
    messages = sorted(cut(rng, "gw1", "vibration", TIMES_US, VALUES) + cut(rng, "gw2", "on", SWITCH_US, SWITCH))
    if shuffled:
        rng.shuffle(messages)
    with Bench(tmp_path, PLANT, TIMES_US[-1]) as bench:
        for step, (_, gateway, number, payload) in enumerate(messages):
            bench.deliver(payload, number, gateway)
            if step == 9:
                add_record(bench.core, "bearing", "inspection", INSPECTED_US)
            # A deadline that has passed stops a replay after one review, as a kill would.
            rng.choice([bench.restart, bench.core.settle, lambda: bench.core.assess(0), lambda: None])()
        bench.core.settle()
        assert conclusions(bench) == in_one_piece


def test_fast_readings_give_the_same_whether_or_not_they_wait_in_the_inbox(tmp_path):
    times_us = (START_US + np.arange(30_000) * 10_000).tolist()
    values = np.random.default_rng(1).normal(np.linspace(2, 4, 30_000), 0.1).round(3).tolist()
    results = []
    for size in (15_000, 3_700):
        with Bench(tmp_path / str(size), now_us=times_us[-1]) as bench:
            for start in range(0, 30_000, size):
                bench.deliver(batch(times_us[start : start + size], vibration=values[start : start + size]))
                (bench.core.assess if size > 10_000 else bench.core.settle)()
            results.append(conclusions(bench))
    assert results[0] == results[1]


def test_a_restart_repeats_no_review_and_checkpoints_stay_few(bench, monkeypatch):
    times_us, values = wearing(hours=600, onset_h=300)
    bench.send(times_us, vibration=values)
    (row,) = bench.rows("SELECT count(*) AS kept, max(number) AS made FROM checkpoints")
    assert row["made"] > 100
    assert row["kept"] < 12
    before, saved = conclusions(bench), []
    monkeypatch.setattr(checkpoints, "save", lambda *arguments: saved.append(arguments))
    bench.restart()
    bench.core.settle()
    assert (conclusions(bench), saved) == (before, [])
