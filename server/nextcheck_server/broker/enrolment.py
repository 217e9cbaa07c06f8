"""Letting a gateway, a subscriber or a server on to the broker, and putting it off again."""

import ipaddress
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

from nextcheck.errors import InputError
from nextcheck.locking import exclusive
from nextcheck.settings import read_text, suggest
from nextcheck.wire import check_gateway
from nextcheck_server.broker import mosquitto, nats
from nextcheck_server.broker.authority import Authority
from nextcheck_server.broker.credentials import issue, server_name, settings_text, with_table
from nextcheck_server.broker.private_files import write_private
from nextcheck_server.broker.register import Register, Role, load_register
from nextcheck_server.plant.addresses import Address
from nextcheck_server.plant.settings import Plant

_LOCK_WAIT_S = 10


class Enrolled(NamedTuple):
    #: The folder of its secrets, which belongs beside its settings file.
    credentials: Path
    table: dict[str, Any]


def require_credentials(plant: Plant) -> Register | None:
    """The embedded broker's register, or None while it may be open to all. Raises InputError when it may not."""
    broker = plant.broker
    register = load_register(broker.enrolment)
    if register is None and broker.embedded and (broker.tls or not broker.embedded.is_loopback):
        cause = (
            "TLS needs" if broker.embedded.is_loopback else f"listening on {broker.embedded}, beyond loopback, needs"
        )
        raise InputError(
            f"{plant.path}: broker.embedded: {cause} credentials, and nobody is enrolled; "
            f"run `nextcheck enrol {plant.path} GATEWAY` first"
        )
    return register


def enrol(
    plant: Plant, name: str, role: Role, *, host: str | None = None, write_to: Path | None = None, renew: bool = False
) -> Enrolled:
    """Make a member's secrets and rules. With `renew`, its old secrets stop working. Raises InputError.

    For a cluster, `host` names every node, with commas between them.
    """
    _check_name(plant, name, role)
    hosts = [] if host is None else [_checked_host(one.strip()) for one in host.split(",")]
    settings = settings_text(write_to, name if role == "gateway" else None) if write_to else ""
    folder = (write_to or plant.path).parent / f"{name}-credentials"
    with _changing(plant) as register:
        if role == "server" or server_name(plant) in register.members:
            _check_sole_owner(plant, register)
        if name in register.members:
            if not renew:
                raise InputError(f"{name!r} is enrolled already; add --renew to replace its credentials")
            if (before := register.members[name].role) != role:
                raise InputError(f"{name!r} is enrolled as a {before}; revoke that first, or choose another name")
            register.remove(name)
        hosts = hosts or _usual_hosts(plant, register)
        register.hosts = [*(other for other in register.hosts if other not in hosts), *dict.fromkeys(hosts)]
        credentials = issue(plant, name, role)
        register.members[name] = credentials.member
        if trusted := _trusted(plant):
            credentials.files["ca.crt"] = trusted
        write_private(folder, credentials.files)
        table = credentials.table(_url(plant, hosts), folder.name)
        if write_to:
            _rewrite(write_to, with_table(settings, table))
    return Enrolled(folder, table)


def revoke(plant: Plant, name: str) -> None:
    """Raises InputError when no member has the name."""
    members = (load_register(plant.broker.enrolment) or Register()).members
    if name not in members:
        raise InputError(f"{plant.broker.enrolment}: {name!r} is not enrolled; {suggest(name, list(members))}")
    with _changing(plant) as register:
        if name in register.members:
            register.remove(name)


@contextmanager
def _changing(plant: Plant) -> Iterator[Register]:
    """The register, which is saved, together with the brokers' files, if the block succeeds."""
    folder = plant.broker.enrolment
    write_private(folder, {})
    with exclusive(folder / "register", _LOCK_WAIT_S):
        register = load_register(folder)
        if register is None:
            register = Register()
            Authority.found(folder)
        yield register
        server = register.members.get(server_name(plant))
        if server and not register.other_owner(server.name, plant.server.gateways):
            server.gateways = plant.server.gateways
        write_private(folder / "mosquitto", mosquitto.files(register, Authority.load(folder)))
        if not plant.broker.embedded:
            write_private(folder / "nats", nats.cluster_files(plant.broker, register))
        register.save(folder)


def _check_name(plant: Plant, name: str, role: Role) -> None:
    if role == "server":
        if plant.broker.embedded:
            raise InputError(f"{plant.path}: a server needs no enrolling on its own embedded broker; enrol gateways")
        return
    try:
        check_gateway(name)
    except ValueError as error:
        raise InputError(str(error).replace("gateway", role)) from None
    if role == "gateway" and plant.server.gateways and name not in plant.server.gateways:
        raise InputError(f"{plant.path}: server.gateways: this server would not hear {name!r}; add it there first")


def _check_sole_owner(plant: Plant, register: Register) -> None:
    """An agent deletes a batch on the first acknowledgement, so a second server could miss it for good."""
    if other := register.other_owner(server_name(plant), plant.server.gateways):
        owned = ", ".join(other.gateways or ["every gateway"])
        raise InputError(
            f"{plant.path}: server.gateways: {other.name} is enrolled for {owned}, and two servers cannot share a "
            "gateway; list different gateways for each (after a change, run `nextcheck enrol --server --renew` on "
            f"that server's settings), or revoke {other.name}"
        )


def _checked_host(host: str) -> str:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        if not re.fullmatch(r"[A-Za-z0-9_-]{1,63}(\.[A-Za-z0-9_-]{1,63})*", host):
            raise InputError(f"--host: {host!r} is not a host; write a name or an IP address, with no port") from None
    return host


def _url(plant: Plant, hosts: list[str]) -> str | list[str]:
    """Each host has the port of the node in the same place."""
    scheme, ports = "mqtts" if plant.broker.tls else "mqtt", cycle(port for _, port in plant.broker.addresses)
    urls = [f"{scheme}://{Address(host, next(ports))}" for host in hosts]
    return urls if len(urls) > 1 else urls[0]


def _usual_hosts(plant: Plant, register: Register) -> list[str]:
    embedded = plant.broker.embedded
    if not embedded or embedded.local == embedded:
        return [host for host, _ in plant.broker.addresses]
    remote = [host for host in register.hosts if not Address(host, embedded.port).is_loopback]
    return remote[-1:] or [socket.gethostname()]


def _trusted(plant: Plant) -> str | None:
    """The authority by which a member knows the broker. None stands for the system's own, or for no TLS."""
    broker = plant.broker
    if broker.ca_file:
        return read_text(broker.ca_file)
    if not broker.tls or (broker.embedded and broker.cert_file):
        return None
    return Authority.load(broker.enrolment).certificate


def _rewrite(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); check its permissions") from None
