import json
import tempfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nextcheck import wire
from nextcheck.times import DAY_US
from nextcheck_server.ingest.intake import Incoming
from tests.support.plants import BEARING, START_US, Bench, batch, stored

GOOD = batch([START_US], vibration=[2.5])


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"", "malformed"),
        (b"\xff\xfe{", "malformed"),
        (GOOD[:-5], "malformed"),
        (b"[1, 2]", "malformed"),
        (b'{"frames": []}', "malformed: v"),
        (b'{"v": 2, "whatever": 1}', "wrong version: 2"),
        (batch([1, 2], x=[1]), "malformed: 'x' has 1 values, 2 times"),
        (b'{"v": 1, "frames": ' + b"[" * 100_000, "malformed"),
        (GOOD + b" " * wire.MAX_MESSAGE_BYTES, "oversized"),
        (batch([START_US], **{f"c{n}": [1] for n in range(2001)}), "oversized: 2001 channels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_set_aside_and_its_sequence_goes_on(bench, payload, reason):
    assert [bench.deliver(payload), bench.deliver(payload, 1), bench.deliver(GOOD)] == [1, 1, 2]
    (row,) = bench.rows("SELECT origin, reason FROM set_aside")
    assert row["origin"] == "nextcheck/gw1/data/box/1"
    assert row["reason"].startswith(reason)
    assert stored(bench.core.db) == [(START_US, 2.5)]


@pytest.mark.parametrize("topic", ["nextcheck/gw1/data/box/x", "nextcheck/gw1/data", "nextcheck/gw1/status"])
def test_rubbish_on_our_topics_costs_its_neighbours_nothing(bench, topic):
    bench.core.receive([Incoming(topic, b"rubbish"), Incoming("nextcheck/gw1/data/box/1", GOOD)])
    assert bench.acknowledged() == 1
    assert bench.rows("SELECT origin, content FROM set_aside") == [{"origin": topic, "content": "rubbish"}]


@pytest.mark.parametrize(
    "value", [float("nan"), float("inf"), "NaN", "1.5", 10**400, [1], {}], ids=lambda v: str(v)[:9]
)
def test_a_value_that_is_no_number_costs_that_reading_alone(bench, value):
    bench.deliver(batch([START_US - 2, START_US - 1, START_US], vibration=[1, value, 3], other=[4, None, 6]))
    bench.restart()
    assert [value for _, value in stored(bench.core.db)] == [1, 3]
    assert [value for _, value in stored(bench.core.db, "gw1/other")] == [4, 6]
    expected = {"origin": "gw1/vibration", "reason": "not a finite number", "readings": 1}
    assert bench.rows("SELECT origin, reason, readings FROM set_aside") == [expected]


@pytest.mark.parametrize("time_us", [0, -5, 86_400_000_000, START_US + DAY_US, 10**30, None, "noon", True])
def test_an_impossible_time_costs_that_reading_alone(bench, time_us):
    bench.deliver(batch([START_US - 1, time_us, START_US], vibration=[1, 99, 3]))
    bench.wait(days=2)
    assert [value for _, value in stored(bench.core.db)] == [1, 3]
    (row,) = bench.rows("SELECT reason, content FROM set_aside")
    assert row["reason"].startswith("impossible time")
    assert json.loads(row["content"]) == [[time_us, 99]]
    assert bench.next()["state"] != "emergency"


def test_readings_that_no_element_uses_yet_are_kept_for_the_one_that_will(tmp_path):
    with Bench(tmp_path, "") as bench:
        bench.send([START_US + n for n in range(5)], vibration=[9] * 5)
        bench.path.write_text(BEARING)
        bench.restart()
        bench.core.settle()
        assert bench.next()["state"] == "emergency"


def test_channels_beyond_the_limit_or_with_a_bad_name_are_set_aside(tmp_path):
    with Bench(tmp_path, "[server]\nmax_channels = 2") as bench:
        bench.send([START_US], **{"a": [1], "bad\nname": [2], "'; DROP TABLE chunks; --": [3], "d": [4]})
        assert [row["channel"] for row in bench.rows("SELECT channel FROM trends")] == [
            "gw1/a",
            "gw1/'; DROP TABLE chunks; --",
        ]
        assert [row["reason"].partition(":")[0] for row in bench.rows("SELECT * FROM set_aside")] == [
            "malformed",
            "too many channels",
        ]


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4) | st.integers(START_US - 9, START_US),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=5,
)
COLUMN = st.lists(ANYTHING, min_size=2, max_size=2)
FRAME = st.fixed_dictionaries(
    {"times_us": COLUMN, "values": st.dictionaries(st.just("vibration") | st.text(max_size=3), COLUMN, max_size=2)}
)
REPORT = st.fixed_dictionaries(
    {
        "kind": st.sampled_from(["gap", "diagnosis", "outbox-corrupt", "other"]),
        "time_us": st.just(START_US) | st.integers(),
        "channel": st.sampled_from([None, "vibration"]),
        "body": st.dictionaries(st.sampled_from(["channels", "fault", "cause", "readings", "start_us"]), ANYTHING),
    }
)
BATCH = st.fixed_dictionaries(
    {"v": st.just(1), "frames": st.lists(FRAME, max_size=2), "reports": st.lists(REPORT, max_size=2)}
)


@given(st.lists((BATCH | ANYTHING).map(lambda message: json.dumps(message).encode()) | st.binary(), max_size=4))
def test_no_payload_stops_the_server(payloads):
    with tempfile.TemporaryDirectory() as folder, Bench(folder) as bench:
        for payload in payloads:
            bench.deliver(payload)
        assert bench.deliver(GOOD) == len(payloads) + 1
        bench.restart()
        bench.core.settle()
        assert (START_US, 2.5) in stored(bench.core.db)
        assert bench.core.engine.errors == 0
