import contextlib
import json

import pytest

from nextcheck.errors import InputError
from nextcheck.times import parse_time
from tests.support.devices import mqtt_device
from tests.support.processes import wait_for
from tests.support.sources import good, make_source, running, values, wait_for_trouble

NOON_US = parse_time("2026-03-01T12:00:00Z")


def settle(device, preview):
    """Wait until the source is subscribed and has taken all that was published before."""
    mark = len(values(preview, "mark")) + 1
    wait_for(lambda: device.publish("mark", str(mark)) and mark in values(preview, "mark"))


@contextlib.contextmanager
def listening(broker, channels, **more):
    url = f"mqtt://127.0.0.1:{broker.port}"
    with running(type="mqtt", broker=url, channels=channels | {"mark": "mark"}, **more) as preview:
        yield preview


@contextlib.contextmanager
def publishing(broker, preview):
    with mqtt_device(broker) as device:
        settle(device, preview)
        yield device
        settle(device, preview)


def test_plain_numbers_in_the_spellings_of_real_devices(broker):
    with listening(broker, {"level": "a"}) as preview, publishing(broker, preview) as device:
        for payload in [b"21.5", b" -3\r\n", b"1e3", b'"4.5"', b"+007.5\0", b"ON", b"false", b"\xef\xbb\xbf2"]:
            device.publish("a", payload)
    assert values(preview, "level") == [21.5, -3, 1000, 4.5, 7.5, 1, 0, 2]


def test_junk_costs_only_its_own_reading(broker):
    junk = [b"NaN", b"null", b"offline", b"1,5", b"\xff\xfe", b"[" * 100_000, b"9" * 5000, b"1" * 300_000, b"{}", b""]
    with listening(broker, {"level": "a"}) as preview, publishing(broker, preview) as device:
        for payload in [*junk, b"5"]:
            device.publish("a", payload)
    assert values(preview, "level") == [5]


def test_json_paths_and_partial_messages(broker):
    paths = {"x": "axes[0].rms", "z": "$.axes[-1].rms", "dotted": "data['a.b']", "text": "data.text"}
    channels = {name: {"topic": "a", "path": path} for name, path in paths.items()}
    with listening(broker, channels) as preview, publishing(broker, preview) as device:
        device.publish("a", json.dumps({"axes": [{"rms": 1}, {"rms": 3}], "data": {"a.b": 4, "text": "5.5"}}))
        device.publish("a", json.dumps({"data": {"a.b": 6}}))
    assert {name: values(preview, name) for name in paths} == {"x": [1], "z": [3], "dotted": [4, 6], "text": [5.5]}
    assert len(preview.readings["x"]) == 1


def test_a_wrong_path_shows_the_message_that_came(broker):
    with listening(broker, {"x": {"topic": "a", "path": "RMS"}}) as preview, publishing(broker, preview) as device:
        device.publish("a", '{"rms": 1}')
        wait_for_trouble(preview, """x: the message has no RMS, so correct path; a sent '{"rms": 1}'""")


def test_times_come_from_the_message_in_any_usual_form(broker):
    stamps = [NOON_US // 10**6, NOON_US // 1000, NOON_US * 1000, "2026-03-01T12:00:00Z", "2026-03-01 13:00:00"]
    channels = {"level": {"topic": "a", "path": "v", "time_path": "t"}}
    with listening(broker, channels, zone="Europe/Berlin") as preview, publishing(broker, preview) as device:
        for value, stamp in enumerate([*stamps, 4711, None, "soon"]):
            device.publish("a", json.dumps({"t": stamp, "v": value}))
    assert good(preview, "level") == [(NOON_US, value) for value in range(len(stamps))]


def test_a_retained_message_counts_only_with_a_time_of_its_own_and_only_once(broker):
    channels = {"timed": {"topic": "a", "path": "v", "time_path": "t"}, "untimed": {"topic": "a", "path": "v"}}
    with mqtt_device(broker, ["a"]) as device:
        device.publish("a", json.dumps({"t": NOON_US, "v": 1}), retain=True)
        wait_for(lambda: device.heard)
        with listening(broker, channels) as first:
            settle(device, first)
        with listening(broker, channels, position=first.position) as second:
            settle(device, second)
    assert (values(first, "timed"), values(first, "untimed"), values(second, "timed")) == ([1], [], [])


def test_reading_resumes_after_the_broker_restarts(broker):
    with listening(broker, {"level": "a"}) as preview:
        with publishing(broker, preview) as device:
            device.publish("a", "1")
        broker.kill()
        wait_for_trouble(preview, f"mqtt://127.0.0.1:{broker.port}")
        broker.start()
        with publishing(broker, preview) as device:
            device.publish("a", "2")
        assert values(preview, "level") == [1, 2]
        wait_for(lambda: preview.health.ok)


@pytest.mark.parametrize(("channel", "words"), [("a/+", "without"), ({"topic": "a", "path": "a[b"}, "not a JSON path")])
def test_mistakes_in_the_settings_are_named(channel, words):
    with pytest.raises(InputError, match=words):
        make_source(type="mqtt", broker="mqtt://127.0.0.1", channels={"a": channel})
