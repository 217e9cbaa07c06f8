"""The order in which waiting elements are assessed, and the time at which the clock calls for one."""

import random

import pytest

from nextcheck.times import DAY_US, HOUR_US, MINUTE_US, SECOND_US, iso
from nextcheck_server.assess.queues import WEARING_REST_US
from tests.support.plants import BEARING, Bench, batch, flat, hourly, wearing

NAMES = ["sound", "other", "worn"]
PLANT = "".join(BEARING.replace("bearing", name).replace("vibration", name) for name in NAMES)


@pytest.fixture
def bench(tmp_path):
    times_us, values = wearing(200, onset_h=80)
    with Bench(tmp_path, PLANT) as bench:
        bench.send(times_us, sound=flat(200), other=flat(200), worn=values)
        assert [bench.next(name)["damage"] for name in NAMES] == [0, 0, 1]
        bench.levels = {"sound": [2.0], "other": [2.0], "worn": values[-1:]}
        yield bench


def read(bench, after_us, **others):
    bench.now_us += after_us
    bench.deliver(batch([bench.now_us], **(bench.levels | others)))
    bench.core.tick()


def current(bench):
    return [name for name in NAMES if bench.next(name)["assessed_at"] == iso(bench.now_us)]


def test_a_wearing_element_is_refreshed_once_it_has_rested_while_the_others_wait(bench):
    for after_us, refreshed in [(WEARING_REST_US - SECOND_US, []), (SECOND_US, ["worn"]), (SECOND_US, [])]:
        read(bench, after_us)
        bench.core.assess(stale_too=False)
        assert current(bench) == refreshed


def test_it_goes_before_reviews_but_leaves_them_a_part_of_each_turn(bench):
    read(bench, MINUTE_US, other=[4.0])
    queues = bench.core.engine.queues
    assert [queues.first(wearing_first=flag).element.id for flag in (True, False)] == ["worn", "other"]
    bench.core.assess(0)
    assert current(bench) == ["other"]


def test_after_a_start_the_wearing_come_first_then_the_changed_and_then_the_rest(bench):
    bench.path.write_text(PLANT.replace('id = "other"', 'id = "other"\nduty = 0.5'))
    bench.restart()
    queues, order = bench.core.engine.queues, []
    while tracker := queues.first():
        order.append(tracker.element.id)
        queues.remove(tracker)
    assert order == ["worn", "other", "sound"]


@pytest.mark.parametrize("seed", range(3))
def test_a_tick_misses_nothing_that_asking_every_element_would_find(tmp_path, seed):
    rng, overtaken = random.Random(seed), 0
    with Bench(tmp_path, BEARING.replace("risk", 'running = "gw1/on"\nsilent_after = "10min"\nrisk')) as bench:
        bench.send(hourly(3), vibration=flat(3), on=[1] * 3)
        engine = bench.core.engine
        tracker = engine._trackers["bearing"]
        for _ in range(80):
            bench.now_us += rng.choice([SECOND_US, SECOND_US, 4 * MINUTE_US, 4 * MINUTE_US, 3 * HOUR_US, -2 * HOUR_US])
            if channel := rng.choice([None, "on", "vibration"]):
                behind_us = rng.choice([0, 0, 2 * HOUR_US, DAY_US])
                bench.deliver(batch([bench.now_us - behind_us], **{channel: [rng.gauss(2, 0.01)]}))
            bench.core.tick()
            if tracker.overtaken(bench.now_us):
                overtaken += 1
                assert tracker in engine.due
            bench.core.assess(stale_too=False)
    assert overtaken > 3


def test_after_a_start_the_first_reading_of_a_wearing_element_is_assessed_at_once(bench):
    bench.restart()
    bench.core.settle()
    read(bench, SECOND_US)
    bench.core.assess(stale_too=False)
    assert current(bench) == ["worn"]


def test_wearing_elements_rest_for_longer_where_they_would_take_over_half_of_the_time(bench):
    engine = bench.core.engine
    read(bench, MINUTE_US)
    bench.core.assess(stale_too=False)
    for _ in range(1000):
        engine.queues.rest(engine._trackers["worn"], bench.now_us, cost_s=50)
    for after_s, refreshed in [(95, []), (10, ["worn"])]:
        read(bench, after_s * SECOND_US)
        bench.core.assess(stale_too=False)
        assert current(bench) == refreshed
