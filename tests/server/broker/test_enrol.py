import logging
import shutil
import stat
import tomllib

import pytest
from cryptography import x509

from nextcheck.mqtt import BrokerAccess
from nextcheck.settings import validate
from nextcheck_server.broker.authority import Authority
from nextcheck_server.broker.enrolment import require_credentials
from nextcheck_server.broker.running import running_broker
from nextcheck_server.plant.settings import load_plant
from tests.support.brokers import client, is_admitted
from tests.support.commands import answer, nextcheck, refusal
from tests.support.plants import write_plant
from tests.support.processes import free_port, listening, wait_for


def access(path, *arguments):
    return validate(BrokerAccess, answer("enrol", path, *arguments)["broker"], path)


@pytest.mark.parametrize("host", ["0.0.0.0", "[::]"])
def test_the_embedded_broker_refuses_to_listen_beyond_loopback_without_credentials(tmp_path, host):
    port = free_port()
    path = write_plant(tmp_path, f'[broker]\nembedded = "{host}:{port}"\nencrypted = false')
    assert "beyond loopback, needs credentials" in refusal("serve", path)
    assert not listening(port)
    nextcheck("enrol", path, "gw1", "--host", "edge.example")
    assert require_credentials(load_plant(path)).members.keys() == {"gw1"}


def test_beyond_loopback_the_table_has_tls_and_the_certificate_names_the_host(tmp_path):
    path = write_plant(tmp_path, '[broker]\nembedded = "0.0.0.0:8883"')
    nextcheck("enrol", path, "gw1", "--host", "edge.example")
    assert tomllib.loads(nextcheck("enrol", path, "gw2").stdout)["broker"] == {
        "url": "mqtts://edge.example:8883",
        "username": "gw2",
        "password": {"file": "gw2-credentials/password"},
        "ca_file": "gw2-credentials/ca.crt",
    }
    certificate = x509.load_pem_x509_certificate((tmp_path / "enrolment/mosquitto/broker.crt").read_bytes())
    names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    assert "edge.example" in names.get_values_for_type(x509.DNSName)
    assert certificate.not_valid_before_utc.year == 1970


def test_secrets_are_in_private_files_and_neither_printed_nor_registered(tmp_path):
    path = write_plant(tmp_path, "")
    said = nextcheck("enrol", path, "gw1").output
    password = (tmp_path / "gw1-credentials" / "password").read_text()
    kept = [file for file in (tmp_path / "enrolment").rglob("*") if file.is_file() and file.suffix != ".lock"]
    assert password not in said + "".join(file.read_text() for file in kept)
    for file in [*kept, tmp_path / "enrolment", tmp_path / "gw1-credentials" / "password"]:
        assert stat.S_IMODE(file.stat().st_mode) & 0o077 == 0, file
    assert [(row["name"], row["role"]) for row in answer("enrol", path, "--list")] == [("gw1", "gateway")]


def test_the_first_enrolment_closes_a_running_broker_and_losing_the_register_does_not_open_it(tmp_path, caplog):
    caplog.set_level(logging.INFO, "nextcheck_server")
    path = write_plant(tmp_path, f'[broker]\nembedded = "127.0.0.1:{free_port()}"')
    plant = load_plant(path)
    anybody = BrokerAccess(url=plant.broker.url)
    with running_broker(plant) as own, client(own) as (server, _), client(anybody) as (stranger, _):
        assert stranger.ready.is_set()
        gateway = access(path, "gw1")
        wait_for(lambda: not stranger.ready.is_set(), "the stranger to be put off")
        wait_for(lambda: is_admitted(gateway) and server.ready.is_set(), "the members")
        (tmp_path / "enrolment" / "register.json").write_text("{")
        wait_for(lambda: "keeps its present rules" in caplog.text, "the complaint")
        assert not is_admitted(anybody)
        assert is_admitted(gateway)
    assert "register.json: is damaged" in refusal("serve", path)


def test_the_embedded_broker_can_show_the_plants_own_certificate(tmp_path):
    Authority.found(tmp_path)
    (tmp_path / "edge.pem").write_text("".join(Authority.load(tmp_path).for_broker(["edge.example"])))
    table = f'[broker]\nembedded = "127.0.0.1:{free_port()}"\nca_file = "ca.crt"\ncert_file = "edge.pem"'
    path = write_plant(tmp_path, table)
    gateway = access(path, "gw1")
    assert gateway.ca_file.read_text() == (tmp_path / "ca.crt").read_text()
    with running_broker(load_plant(path)) as own:
        assert is_admitted(own)
        assert is_admitted(gateway)
    shutil.copy(tmp_path / "ca.crt", tmp_path / "edge.pem")
    assert "broker.cert_file: give a PEM certificate" in refusal("serve", path)


def test_a_server_has_rights_over_its_own_gateways_and_alerts_alone(tmp_path):
    text = '[server]\nsite = "north"\ngateways = ["gw1"]\n[broker]\nurl = "mqtts://broker.example"'
    path = write_plant(tmp_path, text)
    nextcheck("enrol", path, "--server")
    assert "server.gateways" in refusal("enrol", path, "gw2")
    path.write_text(text.replace('"gw1"', '"gw2"'))
    nextcheck("enrol", path, "gw2")
    rules = (tmp_path / "enrolment/mosquitto/acl").read_text().split("\n\n")[1].splitlines()
    assert rules == [
        "user server.north",
        "topic write nextcheck/gw2/ack/+",
        "topic write nextcheck/_alerts/north/#",
        "topic read nextcheck/gw2/data/#",
        "topic read nextcheck/gw2/status",
        "topic read nextcheck/_alerts/north/#",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gw1"], "add --renew"),
        (["gw1", "--renew", "--subscriber"], "enrolled as a gateway"),
        (["gw2", "--revoke"], "did you mean 'gw1'"),
        (["../gw"], "cannot name a gateway"),
        (["gw2", "--host", "edge:8883"], "with no port"),
        (["--server"], "needs no enrolling"),
        (["gw2", "--write-to", "plant.toml"], "not an agent's settings"),
        ([], "give one of"),
    ],
)
def test_a_mistake_changes_nothing(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    path = write_plant(tmp_path, "")
    nextcheck("enrol", path, "gw1")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    assert message in refusal("enrol", path, *arguments)
    assert {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()} == before


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('username = "all"\npassword = "hunter2"', "no shared log-in"),
        ('url = "mqtt://broker"\nlogin = "certificate"', "certificates need TLS"),
        ('login = "certificate"\nencrypted = false', "certificates need TLS"),
        ('url = "mqtt://broker"\nencrypted = true', "mqtts://"),
    ],
)
def test_settings_that_cannot_be_safe_are_refused(tmp_path, table, message):
    said = refusal("enrol", write_plant(tmp_path, f"[broker]\n{table}"), "--list")
    assert message in said
    assert "hunter2" not in said
