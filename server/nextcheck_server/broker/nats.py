"""The register, in the settings that NATS reads: as the embedded broker, or as a cluster."""

import json
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bcrypt

from nextcheck_server.broker.authority import Authority
from nextcheck_server.broker.register import Member, Register
from nextcheck_server.plant.addresses import Address
from nextcheck_server.plant.broker import BrokerSettings

#: The least that bcrypt allows. The passwords are long and random, and all are checked again at each reload.
_COST = 4
#: The broker's own bookkeeping, which an allow list does not cover. A subscriber at QoS 1 needs `$MQTT.sub`.
_INTERNAL = [f"$MQTT.{part}.>" for part in ("rmsgs", "msgs", "sess", "JSA", "qos2", "out")]
_HANDSHAKE_S = 10


def hashed(password: str) -> str:
    return bcrypt.hashpw(password.encode(), bcrypt.gensalt(_COST)).decode()


def settings(broker: BrokerSettings, address: Address, folder: Path, members: Sequence[Member] | None) -> str:
    """The broker's settings file. With `members` None, anybody may do anything."""
    mqtt: dict[str, Any] = {"host": address.host, "port": address.port}
    tables = {
        "server_name": "nextcheck",
        "logtime": False,
        # Its own protocol cannot be turned off. It gets a spare port on loopback, where no member may log in.
        "host": "127.0.0.1",
        "port": -1,
        "jetstream": {"store_dir": str(folder), "max_file_store": 2**28, "max_memory_store": 2**26},
        "mqtt": mqtt,
    }
    if members is not None:
        tables["authorization"] = _authorization(broker, members)
        mqtt["authorization"] = {"timeout": _HANDSHAKE_S}
    if broker.tls:
        files = {"cert_file": str(folder / "broker.crt"), "key_file": str(folder / "broker.key")}
        mqtt["tls"] = files | {"timeout": _HANDSHAKE_S}
    if broker.login == "certificate":
        mqtt["tls"] |= {"ca_file": str(folder / "ca.crt"), "verify_and_map": True}
    return json.dumps(tables, ensure_ascii=False, indent=1)


def cluster_files(broker: BrokerSettings, register: Register) -> dict[str, str]:
    """What deploy/nats/cluster.conf reads on every node. Raises InputError."""
    # A node trusts whoever shows it a certificate, so the nodes have an authority that issues none to members.
    nodes_folder = broker.enrolment / "nodes"
    if not (nodes_folder / "ca.crt").exists():
        Authority.found(nodes_folder)
    of_members, of_nodes = Authority.load(broker.enrolment), Authority.load(nodes_folder)
    to_members, to_nodes = of_members.for_broker(register.hosts), of_nodes.for_nodes(register.hosts)
    members = {
        "BY_CERTIFICATE": broker.login == "certificate",
        "authorization": _authorization(broker, list(register.members.values())),
    }
    return {
        "members.conf": json.dumps(members, ensure_ascii=False, indent=1),
        "ca.crt": of_members.certificate,
        "broker.crt": to_members.certificate,
        "broker.key": to_members.key,
        "nodes-ca.crt": of_nodes.certificate,
        "node.crt": to_nodes.certificate,
        "node.key": to_nodes.key,
    }


def _authorization(broker: BrokerSettings, members: Sequence[Member]) -> dict[str, Any]:
    users = [_user(member) for member in members if member.login == broker.login]
    # With no user at all, NATS admits everybody.
    return {"users": users or [{"user": "nobody", "password": hashed(secrets.token_urlsafe(24))}]}


def _user(member: Member) -> dict[str, Any]:
    publish, subscribe = ([_subject(topic) for topic in topics] for topics in member.rights)
    # In MQTT, "a/#" takes in "a" too.
    subscribe += [subject.removesuffix(".>") for subject in subscribe if subject.endswith(".>")]
    permissions = {
        # An empty list would allow everything.
        "publish": {"allow": publish, "deny": ["$MQTT.>"]} if publish else {"deny": [">"]},
        "subscribe": {"allow": subscribe, "deny": _INTERNAL},
    }
    login = {"user": member.identity, "password": member.nats_hash}
    if member.login == "certificate":
        login = {"user": f"CN={member.identity}"}
    return login | {"permissions": permissions, "allowed_connection_types": ["MQTT"]}


def _subject(topic: str) -> str:
    return topic.translate(str.maketrans("/+#", ".*>"))
