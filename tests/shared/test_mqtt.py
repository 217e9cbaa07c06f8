import random
import socket
from contextlib import ExitStack
from pathlib import Path

import pytest

from nextcheck.errors import InputError
from nextcheck.mqtt import BrokerAccess, Link, try_nodes
from nextcheck.settings import validate
from tests.support.listening import listening_to
from tests.support.processes import free_port, mosquitto, wait_for


def test_a_link_outlives_a_raising_callback_and_a_restarted_broker(broker):
    got = []

    def take(topic, payload, retained):
        got.append(payload)
        raise RuntimeError("a careless callback")

    link = Link(BrokerAccess(url=f"mqtt://127.0.0.1:{broker.port}"), "test", topics=["a/#"], on_message=take)
    link.start()
    try:
        wait_for(lambda: link.publish("a/b", b"1"))
        link.publish("a/b", b"2")
        wait_for(lambda: len(got) == 2)
        broker.kill()
        wait_for(lambda: not link.ready.is_set())
        assert not link.publish("a/b", b"lost")
        broker.start()
        wait_for(lambda: link.publish("a/b", b"3"))
        wait_for(lambda: len(got) == 3)
    finally:
        link.stop()
    assert got == [b"1", b"2", b"3"]


def test_a_link_says_why_it_is_down():
    link = Link(BrokerAccess(url=f"mqtt://127.0.0.1:{free_port()}"), "test")
    link.start()
    try:
        wait_for(lambda: link.problem.startswith("cannot connect"))
    finally:
        link.stop()
    assert "refused" in link.problem


def test_a_refused_subscription_is_tried_again_and_a_space_is_named_as_the_cause():
    with socket.create_server(("127.0.0.1", 0)) as server:
        link = Link(BrokerAccess(url=f"mqtt://127.0.0.1:{server.getsockname()[1]}"), "test", topics=["a", "Pump 1"])
        link.start()
        try:
            with server.accept()[0] as connection:
                connection.settimeout(60)
                connection.recv(1024)
                connection.sendall(b"\x20\x02\x00\x00")
                connection.sendall(b"\x90\x04" + connection.recv(1024)[2:4] + b"\x00\x80")
                wait_for(lambda: "'Pump 1'" in link.problem and "no space in a topic" in link.problem)
                again = connection.recv(1024)
                assert again[4:] == b"\x00\x06Pump 1\x00"
                connection.sendall(b"\x90\x03" + again[2:4] + b"\x00")
                wait_for(link.ready.is_set)
                assert link.problem is None
                link.stop()
        finally:
            link.stop()


def test_a_burst_of_small_and_large_messages_comes_whole_and_in_order(broker):
    rng = random.Random(1)
    payloads = [rng.randbytes(rng.choice([0, 1, 130, 130, 130, 70_000])) for _ in range(500)]
    with listening_to(f"mqtt://127.0.0.1:{broker.port}", "a") as (link, heard):
        for payload in payloads:
            link.publish("a", payload)
        wait_for(lambda: len(heard) == len(payloads))
    assert [payload for _, payload, _ in heard] == payloads


DAMAGED = {
    "a publication with no room for its topic": b"\x30\x01\x00",
    "a topic longer than its packet": b"\x30\x04\xff\xffab",
    "a publication without its packet id": b"\x32\x03\x00\x01a",
    "an empty answer to a subscription": b"\x90\x00",
    "an unknown answer to a subscription": b"\x90\x03\x00\x01\x55",
    "a short answer to the log-in": b"\x20\x01\x00",
    "an endless length": b"\x30\xff\xff\xff\xff\xff",
    "an unknown type": b"\xf0\x00",
}


@pytest.mark.parametrize("frame", DAMAGED.values(), ids=DAMAGED)
def test_a_link_connects_again_after_a_damaged_frame(frame):
    accepted, sound, got = b"\x20\x02\x00\x00", b"\x30\x05\x00\x01aok", []
    with socket.create_server(("127.0.0.1", 0)) as broker, ExitStack() as stack:
        broker.settimeout(30)
        access = BrokerAccess(url=f"mqtt://127.0.0.1:{broker.getsockname()[1]}")
        link = Link(access, "test", on_message=lambda _topic, payload, _retained: got.append(payload))
        link.start()
        stack.callback(link.stop)
        for packet in (frame, sound):
            connection = stack.enter_context(broker.accept()[0])
            connection.recv(1024)
            connection.sendall(accepted + packet)
        wait_for(lambda: got == [b"ok"] and link.ready.is_set(), "the sound message")


def test_a_link_passes_over_a_dead_node_and_leaves_one_through_which_nothing_comes(tmp_path, broker):
    got = []
    with mosquitto(tmp_path) as cut_off:
        urls = [f"mqtt://127.0.0.1:{port}" for port in (free_port(), cut_off.port, broker.port)]
        link = Link(BrokerAccess(url=urls), "test", topics=["a"], on_message=lambda *one: got.append(one), quiet_s=0.5)
        with listening_to(urls[2]) as (other, _), ExitStack() as stack:
            link.start()
            stack.callback(link.stop)
            wait_for(lambda: urls[1] + ": no message comes" in (link.problem or ""), "the second node to be left")
            wait_for(lambda: other.publish("a", b"1") and got, "a message")
            assert link.url == urls[2]


def test_each_node_is_tried_by_itself(broker):
    dead, alive = (f"mqtt://127.0.0.1:{port}" for port in (free_port(), broker.port))
    problems = try_nodes(BrokerAccess(url=f"{dead},{alive}"), "test", ["a"], 30)
    assert problems[alive] is None
    assert problems[dead].startswith("cannot connect")


@pytest.mark.parametrize(
    ("urls", "cause"),
    [
        ([], "is not a broker address"),
        (["mqtt://a", "b:1883"], "'b:1883' is not a broker address"),
        (["mqtt://a", 1883], "'1883' is not a broker address"),
        (["mqtt://a", "mqtts://b"], "mixes mqtt:// and mqtts://"),
        (["mqtt://a", "mqtt://ann:secret@b"], "must not hold credentials"),
    ],
)
def test_a_wrong_list_of_nodes_is_refused(urls, cause):
    with pytest.raises(InputError, match=cause):
        validate(BrokerAccess, urls, Path("agent.toml"))
