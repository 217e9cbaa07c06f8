"""Who is enrolled on the broker, and what each may do. It holds hashes and serial numbers, and no secret."""

from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import BaseModel, ValidationError

from nextcheck import wire
from nextcheck.errors import InputError
from nextcheck.settings import read_text
from nextcheck_server.broker.private_files import write_private

Role = Literal["gateway", "subscriber", "server"]

_FILE = "register.json"
_ALERTS = f"{wire.ROOT}/_alerts"


class Rights(NamedTuple):
    """MQTT topic filters."""

    publish: list[str]
    subscribe: list[str]


class Member(BaseModel):
    name: str
    role: Role
    site: str
    enrolled_at: str
    #: The gateways that a server owns; None for all.
    gateways: tuple[str, ...] | None = None
    #: One password, hashed as each broker wants it.
    nats_hash: str | None = None
    mosquitto_hash: str | None = None
    certificate_serial: int | None = None

    @property
    def login(self) -> str:
        return "certificate" if self.certificate_serial else "password"

    @property
    def identity(self) -> str:
        """The name that a broker knows it by. Each certificate has its own, so that an old one has no rights."""
        return f"{self.name[:47]}.{self.certificate_serial:016x}" if self.certificate_serial else self.name

    @property
    def rights(self) -> Rights:
        if self.role == "subscriber":
            return Rights([], [f"{_ALERTS}/#"])
        gateways = [self.name] if self.role == "gateway" else self.gateways or ["+"]
        upward = [topic for name in gateways for topic in (f"{wire.ROOT}/{name}/data/#", wire.status_topic(name))]
        acknowledgements = [wire.ack_topic(name, "+") for name in gateways]
        if self.role == "gateway":
            return Rights(upward, acknowledgements)
        alerts = f"{_ALERTS}/{self.site}/#"
        return Rights([*acknowledgements, alerts], [*upward, alerts])


class Register(BaseModel):
    v: Literal[1] = 1
    #: The names by which members reach the broker, the latest last. Its certificate lists them.
    hosts: list[str] = []
    members: dict[str, Member] = {}
    revoked_serials: list[int] = []

    def remove(self, name: str) -> None:
        if serial := self.members.pop(name).certificate_serial:
            self.revoked_serials.append(serial)

    def other_owner(self, name: str, gateways: tuple[str, ...] | None) -> Member | None:
        """A server besides the one of this name that may acknowledge any of the gateways. None stands for all."""
        for other in self.members.values():
            is_apart = gateways and other.gateways and set(gateways).isdisjoint(other.gateways)
            if other.role == "server" and other.name != name and not is_apart:
                return other
        return None

    def save(self, folder: Path) -> None:
        write_private(folder, {_FILE: self.model_dump_json(indent=2, exclude_none=True) + "\n"})


def load_register(folder: Path) -> Register | None:
    """None when nobody has ever been enrolled. Raises InputError."""
    path = folder / _FILE
    try:
        path.stat()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); give its folder to the server's user") from None
    try:
        return Register.model_validate_json(read_text(path))
    except ValidationError:
        raise InputError(f"{path}: is damaged, or from a newer nextcheck; put back a copy of it, or upgrade") from None
