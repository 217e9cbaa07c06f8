"""What a member is given: its secrets as files, and the `[broker]` table that names them."""

import secrets
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from nextcheck.errors import InputError
from nextcheck.mqtt import BrokerAccess
from nextcheck.settings import read_text, read_toml
from nextcheck.times import SECOND_US, iso, now_us
from nextcheck_server.broker import mosquitto, nats
from nextcheck_server.broker.authority import Authority, new_serial
from nextcheck_server.broker.register import Member, Role
from nextcheck_server.plant.settings import Plant

_KEYS = {"ca.crt": "ca_file", "client.crt": "cert_file", "client.key": "key_file"}


class Credentials(NamedTuple):
    member: Member
    #: Text by file name.
    files: dict[str, str]

    def table(self, url: str | list[str], folder: str) -> dict[str, Any]:
        """The `[broker]` table of a settings file that finds the files in `folder`."""
        table: dict[str, Any] = {"url": url}
        if "password" in self.files:
            table |= {"username": self.member.identity, "password": {"file": f"{folder}/password"}}
        return table | {key: f"{folder}/{name}" for name, key in _KEYS.items() if name in self.files}


def server_name(plant: Plant) -> str:
    """It has a dot, which no gateway's name can have."""
    return f"server.{plant.server.site}"


def issue(plant: Plant, name: str, role: Role) -> Credentials:
    """New secrets of the kind that the plant's broker asks for. Raises InputError."""
    gateways = plant.server.gateways if role == "server" else None
    enrolled_at = iso(now_us() // SECOND_US * SECOND_US)
    member = Member(name=name, role=role, site=plant.server.site, enrolled_at=enrolled_at, gateways=gateways)
    if plant.broker.login == "certificate":
        member.certificate_serial = new_serial()
        issued = Authority.load(plant.broker.enrolment).for_member(member.identity, member.certificate_serial)
        return Credentials(member, {"client.crt": issued.certificate, "client.key": issued.key})
    password = secrets.token_urlsafe(24)
    member.nats_hash, member.mosquitto_hash = nats.hashed(password), mosquitto.hashed(password)
    return Credentials(member, {"password": password})


def with_table(text: str, table: dict[str, Any]) -> str:
    """TOML text whose `[broker]` table has this way in, with all else as it was."""
    document = tomlkit.parse(text)
    if not isinstance(document.get("broker"), dict):
        document.pop("broker", None)
        document["broker"] = tomlkit.table()
    broker: Any = document["broker"]
    for key in BrokerAccess.model_fields.keys() - table.keys():
        broker.pop(key, None)
    for key, value in table.items():
        if isinstance(value, dict):
            value, keys = tomlkit.inline_table(), value
            value.update(keys)
        broker[key] = value
    return tomlkit.dumps(document)


def settings_text(path: Path, gateway: str | None) -> str:
    """A settings file that is about to get a table. Raises InputError unless it is that gateway's, or a plant's."""
    named = read_toml(path).get("gateway")
    if named != gateway:
        whose = f"the settings of the gateway {named!r}" if named else "not an agent's settings"
        raise InputError(f"{path}: these are {whose}; name the right file, or leave out --write-to")
    return read_text(path)
