import itertools
import json
import socket

import psutil
import pytest

from nextcheck import wire
from nextcheck.times import iso, now_us
from nextcheck_server.broker.authority import Authority
from tests.support.brokers import Guarded, client, is_admitted
from tests.support.plants import batch
from tests.support.processes import Child, wait_for
from tests.support.site import AGENT

ALERT = "nextcheck/_alerts/plant/element/made-up/health"
SOURCE = '[[sources]]\ntype = "csv"\npath = "log.csv"\ntime = "time"\nchannels = { vibration = "value" }\n'
WAYS = list(itertools.product(["embedded", "mosquitto"], ["password", "certificate"]))


@pytest.fixture(scope="module", params=WAYS, ids="-".join)
def site(request, tmp_path_factory):
    with Guarded(tmp_path_factory.mktemp("site"), *request.param) as guarded:
        yield guarded


def channels(site):
    return {row["name"] for row in site.rows("SELECT name FROM channels")}


def send(link, gateway, channel):
    link.publish(wire.BatchAddress(gateway, channel, 1).topic, batch([now_us()], **{channel: [1]}))


def test_a_gateway_enrolled_while_the_broker_runs_delivers_its_readings(site, tmp_path):
    (tmp_path / "log.csv").write_text(f"time,value\n{iso(now_us())},2.5\n")
    settings = tmp_path / "agent.toml"
    settings.write_text(f'gateway = "gw3"  # by the fan\nbroker = "mqtt://127.0.0.1:{site.port}"\n{SOURCE}')
    site.enrol("gw3", "--write-to", settings)
    assert "# by the fan" in settings.read_text()
    with Child([*AGENT, "run", settings, "--until-delivered"], tmp_path / "agent.log") as agent:
        assert agent.process.wait(60) == 0
    assert "gw3/vibration" in channels(site)


def test_nobody_gets_in_without_credentials_or_without_tls(site):
    bare = dict.fromkeys(["username", "password", "cert_file", "key_file"])
    assert is_admitted(site.access("gw1"))
    assert not is_admitted(site.access("gw1", **bare))
    assert not is_admitted(site.access("gw1", **bare | {"username": "gw1", "password": "a guess"}))
    clear = {"url": f"mqtt://127.0.0.1:{site.port}", "ca_file": None, "cert_file": None, "key_file": None}
    assert not is_admitted(site.access("gw1", **clear))


def test_another_authority_is_trusted_by_neither_side(site, tmp_path):
    Authority.found(tmp_path)
    assert not is_admitted(site.access("gw1", ca_file=tmp_path / "ca.crt"))
    member = json.loads((site.folder / "enrolment" / "register.json").read_text())["members"]["gw1"]
    serial = member.get("certificate_serial", 1)
    (tmp_path / "copy.pem").write_text("".join(Authority.load(tmp_path).for_member(f"gw1.{serial:016x}", serial)))
    lookalike = {"cert_file": tmp_path / "copy.pem", "key_file": None, "username": None, "password": None}
    assert not is_admitted(site.access("gw1", **lookalike))


@pytest.mark.parametrize("name", ["gw2", "scada"])
def test_a_member_can_neither_publish_as_another_nor_forge_an_acknowledgement_or_an_alert(site, name):
    ack = wire.ack_topic("gw1", "box")
    with (
        client(site.access("gw1"), ack) as (_, acks),
        client(site.access("scada"), "nextcheck/_alerts/#") as (_, alerts),
    ):
        with client(site.access(name)) as (forger, _):
            send(forger, "gw1", "forged")
            for topic in (ack, ALERT, wire.status_topic("gw1"), f"$MQTT/rmsgs/{ALERT}", f"$MQTT/msgs/{ack}"):
                assert forger.publish(topic, b"forged", retain=True)
        # What follows takes the same path, and so arrives after anything forged.
        with client(site.access("gw2")) as (honest, _):
            send(honest, "gw2", f"after{name}")
            wait_for(lambda: f"gw2/after{name}" in channels(site), "an honest batch")
        for topic in (ack, ALERT):
            site.server.link.publish(topic, b"true")
        wait_for(lambda: b"true" in acks and b"true" in alerts, "the server's own messages")
    assert b"forged" not in acks + alerts
    assert "gw1/forged" not in channels(site)
    assert site.rows("SELECT * FROM set_aside") == []
    with client(site.access("scada"), "nextcheck/_alerts/#") as (_, retained):
        site.server.link.publish(ALERT, b"true")
        wait_for(lambda: b"true" in retained, "the server's own message")
    assert b"forged" not in retained


@pytest.mark.parametrize("quality", [0, 1])
def test_a_subscriber_gets_alerts_that_were_raised_before_it_came(site, quality):
    def raise_one(core):
        with core.writing() as time_us:
            core.alerts.server_condition("trial", "a trial; ignore it", time_us)

    topic = "nextcheck/_alerts/plant/server/trial"
    with client(site.access("scada"), topic) as (_, live):
        site.server.worker.call(raise_one)
        wait_for(lambda: live, "the alert")
    with client(site.access("scada")) as (link, heard):
        link._client.subscribe(topic, quality)
        assert "a trial" in json.loads(wait_for(lambda: heard, "the retained alert")[0])["message"].lower()


def test_a_last_will_obeys_the_rules_too(site):
    offline = wire.Status(online=False, outbox="box").model_dump_json().encode()
    with client(site.access("scada"), "nextcheck/_alerts/#") as (_, alerts):
        for will in [(ALERT, b"forged"), (wire.status_topic("gw1"), offline), (wire.status_topic("gw2"), offline)]:
            with client(site.access("gw2"), will=will) as (link, _):
                if link.ready.is_set():
                    link._client.socket().shutdown(socket.SHUT_RDWR)
                    wait_for(lambda: not link.ready.is_set(), "the loss")
        wait_for(lambda: (gw2 := site.server.core.intake.gateways.get("gw2")) and gw2.status, "its own will")
        site.server.link.publish(ALERT, b"true")
        wait_for(lambda: b"true" in alerts, "the server's own message")
    assert b"forged" not in alerts
    assert site.server.core.intake.gateways.get("gw1") is None


@pytest.mark.parametrize("topic", ["#", "nextcheck/+/ack/#", "$MQTT/#", "$MQTT/rmsgs/#"])
def test_a_gateway_hears_nothing_of_another(site, topic):
    ack = wire.ack_topic("gw2", "spy")
    with client(site.access("gw2"), topic, ack) as (_, heard):
        site.server.link.publish(wire.ack_topic("gw1", "box"), b"private")
        site.server.link.publish(f"{ALERT}2", b"private", retain=True)
        site.server.link.publish(ack, b"its own")
        wait_for(lambda: heard, "its own acknowledgement")
    assert set(heard) == {b"its own"}


def test_renewing_and_revoking_end_the_old_credentials_and_disturb_nobody_else(site, tmp_path):
    connection = site.server.link._client.socket()
    site.enrol("gw4")
    old = site.access("gw4")
    if site.login == "certificate":
        (tmp_path / "old.pem").write_text(old.cert_file.read_text() + old.key_file.read_text())
        old = site.access("gw4", cert_file=tmp_path / "old.pem", key_file=None)
    wait_for(lambda: is_admitted(old), "the enrolment")
    site.enrol("gw4", "--renew")
    wait_for(lambda: is_admitted(site.access("gw4")), "the renewal")
    assert not is_admitted(old)
    with client(site.access("gw4")) as (connected, _):
        site.enrol("gw4", "--revoke")
        wait_for(lambda: not is_admitted(site.access("gw4")), "the revocation")
        send(connected, "gw4", "revoked")
        with client(site.access("gw2")) as (honest, _):
            send(honest, "gw2", "stays")
            wait_for(lambda: "gw2/stays" in channels(site), "an honest batch")
    assert "gw4/revoked" not in channels(site)
    assert site.server.link._client.socket() is connection


def test_a_message_over_a_mebibyte_ends_the_connection(site):
    with client(site.access("gw2")) as (link, _):
        link.publish(wire.BatchAddress("gw2", "huge", 1).topic, b" " * (2**20 + 1))
        wait_for(lambda: not link.ready.is_set(), "the disconnection")


@pytest.mark.parametrize("login", ["password", "certificate"])
def test_the_embedded_brokers_own_protocol_admits_no_member(tmp_path, login):
    with Guarded(tmp_path, "embedded", login) as site:
        settings = tmp_path / "plant.db.broker" / "nats.conf"
        (child,) = [one for one in psutil.Process().children() if str(settings) in one.cmdline()]
        (own,) = {one.laddr for one in child.net_connections() if one.status == "LISTEN"} - {("127.0.0.1", site.port)}
        assert own.ip == "127.0.0.1"
        password = site.access("gw1").password
        user = json.loads(settings.read_text())["authorization"]["users"][0]["user"]
        assert "gw1" in user
        for greeting in ({}, {"user": user, "pass": password.get_secret_value() if password else ""}):
            with socket.create_connection(own, timeout=30) as connection, connection.makefile("rb") as lines:
                lines.readline()
                connection.sendall(f"CONNECT {json.dumps(greeting)}\r\nPING\r\n".encode())
                assert b"Authorization Violation" in lines.readline()
