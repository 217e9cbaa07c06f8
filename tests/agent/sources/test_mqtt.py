import contextlib
import json
import subprocess
import sys

import paho.mqtt.publish
import pytest

from nextcheck.errors import InputError
from nextcheck.times import parse_time
from nextcheck_agent.sources.preview import Preview
from tests.support.agents import Receiver, agent_process
from tests.support.devices import mqtt_device
from tests.support.processes import wait_for
from tests.support.sources import good, make_source, running, values, wait_for_trouble, wait_for_value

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
        for stamp in [*stamps, 4711, None, "soon"]:
            device.publish("a", json.dumps({"t": stamp, "v": 7}))
    assert good(preview, "level") == [(NOON_US, 7)] * len(stamps)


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


def test_a_persistent_session_keeps_what_comes_meanwhile_and_a_trial_leaves_it_alone(broker):
    channels = {"level": {"topic": "a", "path": "v", "time_path": "t"}}
    table = {"type": "mqtt", "broker": f"mqtt://127.0.0.1:{broker.port}", "channels": channels}
    source = make_source(**table, client_id="gw1-devices", persistent_session=True)

    def publish(*numbers):
        messages = [("a", json.dumps({"t": NOON_US + 60_000_000 * n, "v": n}), 1, False) for n in numbers]
        paho.mqtt.publish.multiple(messages, "127.0.0.1", broker.port)

    with Preview(source) as first:
        wait_for(lambda: publish(0) or values(first, "level"))
    publish(1, 2)
    with Preview(source, is_trial=True) as trial:
        wait_for(lambda: publish(3) or values(trial, "level"))
    with Preview(source) as second:
        wait_for_value(second, "level", 3)
    assert set(values(trial, "level")) == {3}
    assert [reading for reading in good(second, "level") if reading[1] in (1, 2)] == [
        (NOON_US + 60_000_000 * n, n) for n in (1, 2)
    ]


def test_a_kill_loses_no_message_of_a_persistent_session(tmp_path, broker):
    def agent(batch_interval):
        source = f'type = "mqtt"\nbroker = "mqtt://127.0.0.1:{broker.port}"\nclient_id = "x"\npersistent_session = true'
        channel = 'channels.v = { topic = "a", path = "v", time_path = "t" }'
        return agent_process(
            tmp_path, broker.port, f'batch_interval = "{batch_interval}"\n[[sources]]\n{source}\n{channel}'
        )

    def publish(*values):
        messages = [("a", json.dumps({"t": NOON_US + n, "v": value}), 1, False) for n, value in values]
        paho.mqtt.publish.multiple(messages, "127.0.0.1", broker.port)

    with Receiver(broker.port) as server:
        with agent("1h") as first:
            wait_for(lambda: publish((0, 0)) or server.values())
            # More than the broker sends unacknowledged. The last shows in the log once the agent has read them all.
            publish(*((n, n) for n in range(1, 45)), (45, "the end"))
            wait_for(lambda: "the end" in first.output)
            first.kill()
        with agent("20ms"):
            wait_for(lambda: publish((46, 46)) or 46 in server.values())
    assert set(server.values()) >= {*range(45), "NaN"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"persistent_session": True}, "client_id: missing"),
        ({"persistent_session": True, "client_id": "x"}, "would get the time of its arrival"),
        ({"waveforms": {"w": {"topic": "w", "path": "x"}}}, "waveforms.w.rate_hz"),
        ({"waveforms": {"a": {"topic": "w", "path": "x", "rate_hz": 100}}}, "has the name 'a' too"),
        ({"waveforms": {"w": {"topic": "w/+", "path": "x", "rate_hz": 100}}}, "one sensor's whole topic"),
    ],
)
def test_mistakes_in_the_sources_keys_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        make_source(type="mqtt", broker="mqtt://127.0.0.1", channels={"a": "a"}, **keys)


def test_plain_paths_load_neither_numpy_nor_the_path_library():
    table = {"type": "mqtt", "broker": "mqtt://127.0.0.1", "channels": {"a": {"topic": "a", "path": "a[0].b c"}}}
    script = (
        "import sys; from nextcheck_agent.sources.mqtt import MqttSettings; "
        f"MqttSettings(**{table}); print({{'numpy', 'jsonpath'}} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("channel", "words"),
    [
        ("a/+", "without"),
        ("a/b+", "one whole level"),
        ({"topic": "a", "path": "a[b"}, "not a JSON path"),
        ({"topic": "a", "path": "$.a[?@.id=]"}, "not a JSON path"),
        ({"topic": "a", "encoding": "hex"}, "type: missing"),
        ({"topic": "a", "type": "int16"}, "for packed data"),
        ({"topic": "a", "encoding": "hex", "type": "int8", "bit_offset": 0, "bit_length": 9}, "has 8 bits"),
    ],
)
def test_mistakes_in_the_settings_are_named(channel, words):
    with pytest.raises(InputError, match=words):
        make_source(type="mqtt", broker="mqtt://127.0.0.1", channels={"a": channel})
