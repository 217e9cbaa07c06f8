import json
import random
import sqlite3

import pytest

from nextcheck import wire
from nextcheck.times import DAY_US
from tests.support.plants import START_US, batch, query, stored


def numbered(number):
    return batch([START_US - 1000 + number], vibration=[number])


def test_an_acknowledgement_follows_the_commit_and_quotes_the_batch(bench):
    seen = []
    bench.core._publish = lambda topic, payload, **_: seen.append(
        (json.loads(payload), query(bench.core.plant.server.database, "SELECT count(*) AS n FROM inbox"))
    )
    bench.deliver(numbered(1))
    assert seen == [({"v": 1, "sequence": 1, "digest": wire.digest(numbered(1))}, [{"n": 1}])]


def test_a_failed_commit_is_not_acknowledged(bench):
    bench.core.db.execute("PRAGMA query_only = ON")
    with pytest.raises(sqlite3.OperationalError):
        bench.deliver(numbered(1))
    assert bench.acknowledged() is None


def test_only_the_highest_contiguous_number_is_acknowledged(bench):
    assert [bench.deliver(numbered(number), number) for number in (2, 1, 5, 4, 1, 3)] == [0, 2, 2, 2, 2, 5]


@pytest.mark.parametrize("seed", range(3))
def test_repeated_late_and_reordered_batches_are_stored_once_across_restarts(bench, seed):
    rng = random.Random(seed)
    for number in rng.sample(list(range(1, 41)) * 3, 120):
        bench.deliver(numbered(number), number)
        rng.choices([bench.restart, bench.core.settle, lambda: None], [1, 1, 10])[0]()
    bench.core.settle()
    assert bench.acknowledged() == 40
    assert [value for _, value in stored(bench.core.db)] == list(range(1, 41))
    assert bench.rows("SELECT sum(n) AS n FROM trends") == [{"n": 40}]


def test_a_replaced_gateway_starts_again_at_one_and_repeats_nothing(bench):
    bench.deliver(numbered(1), outbox="old")
    bench.deliver(numbered(2), outbox="old")
    bench.core.settle()
    assert [bench.deliver(numbered(number), outbox="new") for number in (2, 3)] == [1, 2]
    assert [value for _, value in stored(bench.core.db)] == [1, 2, 3]


def test_batches_that_the_outbox_no_longer_has_are_a_reported_gap(bench):
    bench.deliver(numbered(1), 1)
    bench.deliver(numbered(4), 4)
    bench.status(online=True, oldest=7)
    assert bench.acknowledged() == 6
    (gap,) = bench.rows("SELECT channel, body FROM reports WHERE kind = 'gap'")
    assert (gap["channel"], json.loads(gap["body"])["batches"]) == ("gw1", 4)
    bench.deliver(numbered(3), 3)
    assert [value for _, value in stored(bench.core.db)] == [1, 3, 4]


def test_a_retained_status_is_no_sign_of_life(bench):
    bench.status(online=True, oldest=7, retained=True)
    bench.core.settle()
    assert bench.acknowledged() is None
    assert bench.rows("SELECT online, last_contact_at FROM gateway_status") == [{"online": 0, "last_contact_at": None}]


def test_two_agents_with_one_name_both_get_through_and_are_noticed(bench):
    gateways = bench.core.intake.gateways
    for number, outbox in enumerate(["a", "b", "a", "b"], 1):
        bench.now_us += 1000
        bench.deliver(numbered(number), outbox=outbox)
        assert gateways.get("gw1").twins(bench.now_us) == (["a", "b"] if number > 3 else [])
    assert len(stored(bench.core.db)) == 4


def test_a_server_whose_clock_went_back_does_not_refuse_the_present(bench):
    bench.send([START_US], vibration=[1])
    bench.now_us -= 400 * DAY_US
    bench.restart()
    bench.deliver(batch([START_US + 1], vibration=[2]))
    assert [value for _, value in stored(bench.core.db)] == [1, 2]
