import contextlib

from tests.support import sparkplug as spb
from tests.support.devices import mqtt_device
from tests.support.processes import wait_for
from tests.support.sources import good, running, values, wait_for_trouble, wait_for_value
from tests.support.sparkplug import metric, payload

THEN_MS = 1_772_366_400_000
CHANNELS = {"supply": "Supply", "cold": {"device": "Fan", "metric": "Temperature"}}


class Node:
    """An edge node with one device, which waits to be asked for its birth."""

    def __init__(self, client):
        self.client, self.sequence = client, 0

    def send(self, kind, *metrics, device="Fan"):
        topic = f"spBv1.0/Plant/{kind}/Hall" + (f"/{device}" if kind.startswith("D") else "")
        assert self.client.publish(topic, payload(*metrics, sequence=self.sequence, time_ms=THEN_MS))
        self.sequence = (self.sequence + 1) % 256

    def be_born(self, alias=2, session=0):
        self.sequence = 0
        supply = metric("Supply", 24.0, alias=1, datatype=spb.DOUBLE)
        self.send("NBIRTH", metric("bdSeq", session, datatype=spb.INT64), supply)
        self.send("DBIRTH", metric("Temperature", 0xFFFFFFFB, alias=alias, datatype=spb.INT16))

    def await_request(self):
        wait_for(lambda: self.client.heard, "a rebirth request")
        assert b"Node Control/Rebirth" in self.client.heard.pop()


def listening(broker, channels=CHANNELS, **more):
    url = f"mqtt://127.0.0.1:{broker.port}"
    return running(type="sparkplug", broker=url, group="Plant", node="Hall", channels=channels, **more)


@contextlib.contextmanager
def born(broker, **more):
    with mqtt_device(broker, ["spBv1.0/Plant/NCMD/Hall"]) as client, listening(broker, **more) as preview:
        node = Node(client)
        node.await_request()
        node.be_born()
        wait_for_value(preview, "supply", 24)
        client.heard.clear()
        yield node, preview


def test_aliases_and_types_come_from_the_births_and_the_sequence_wraps(broker):
    with born(broker) as (node, preview):
        for step in range(1, 300):
            node.send("DDATA", metric(value=-step % 2**16, alias=2, time_ms=THEN_MS + step))
            node.send("DDATA", metric(value=1, alias=2), device="Other")
        wait_for_value(preview, "cold", -299)
        assert values(preview, "cold") == [-5, *range(-1, -300, -1)]
        wait_for(lambda: preview.health.ok)
        assert not node.client.heard


def test_history_keeps_its_own_times(broker):
    with born(broker) as (node, preview):
        node.send(
            "NDATA", *(metric(value=1.0 * ago, alias=1, time_ms=THEN_MS - ago, historical=True) for ago in (1, 2))
        )
        wait_for_value(preview, "supply", 1)
        assert sorted(good(preview, "supply")) == [(1000 * (THEN_MS - ago), ago or 24) for ago in (2, 1, 0)]


def test_a_gap_asks_for_a_rebirth_whose_new_aliases_are_used_and_whose_old_values_are_not_repeated(broker):
    with born(broker) as (node, preview):
        node.sequence += 1
        node.send("NDATA")
        node.await_request()
        node.be_born(alias=7)
        node.send("DDATA", metric(value=98, alias=2), metric(value=99, alias=7, time_ms=THEN_MS + 1))
        wait_for_value(preview, "cold", 99)
        assert (values(preview, "cold"), values(preview, "supply")) == ([-5, 99], [24])


def test_nulls_bad_quality_and_junk_cost_only_themselves(broker):
    with born(broker) as (node, preview):
        node.send("NDATA", metric(alias=1), metric(value=25.0, alias=1, quality=500))
        wait_for_trouble(preview, "supply: its quality is bad")
        node.client.publish("spBv1.0/Plant/NDATA/Hall", b"\xff\xff")
        wait_for_trouble(preview, "it is not Sparkplug B")
        node.send("NDATA", metric(value=26.0, alias=1, quality=192))
        wait_for_value(preview, "supply", 26)
        assert values(preview, "supply") == [24, 26]
        wait_for(lambda: preview.health.ok)


def test_a_steady_value_is_repeated_until_its_device_dies_and_a_stale_will_is_ignored(broker):
    with born(broker, repeat="0.05s") as (node, preview):
        wait_for(lambda: values(preview, "cold")[:2] == [-5, -5])
        node.client.publish("spBv1.0/Plant/NDEATH/Hall", payload(metric("bdSeq", 255, datatype=spb.INT64)))
        node.send("DDEATH")
        wait_for_trouble(preview, "the device Fan is offline")
        cold, supply = len(values(preview, "cold")), len(values(preview, "supply"))
        wait_for(lambda: len(values(preview, "supply")) > supply + 1)
        assert len(values(preview, "cold")) == cold
        node.client.publish("spBv1.0/Plant/NDEATH/Hall", payload(metric("bdSeq", 0, datatype=spb.INT64)))
        wait_for_trouble(preview, "the edge node Hall is offline")


def test_a_misspelt_metric_is_told_what_the_birth_has(broker):
    with born(broker, channels={"supply": "Supply", "cold": {"device": "Fan", "metric": "Temperatur"}}) as (_, preview):
        wait_for_trouble(preview, "cold: Fan has no metric 'Temperatur'; did you mean 'Temperature'?")


def test_reading_resumes_after_the_broker_restarts(broker):
    with born(broker) as (node, preview):
        broker.kill()
        wait_for_trouble(preview, f"mqtt://127.0.0.1:{broker.port}")
        broker.start()
        node.await_request()
        node.be_born(alias=7, session=1)
        node.send("DDATA", metric(value=99, alias=7, time_ms=THEN_MS + 1))
        wait_for_value(preview, "cold", 99)
        wait_for(lambda: preview.health.ok)
