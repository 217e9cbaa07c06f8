"""The `[broker]` table."""

from pathlib import Path
from typing import Any, Literal

from pydantic import model_validator

from nextcheck.mqtt import BrokerAccess
from nextcheck.settings import LocalPath, mistake
from nextcheck_server.plant.addresses import Address, ListenAddress

_DEFAULT = "127.0.0.1:1883"


class BrokerSettings(BrokerAccess):
    """Either `embedded` or `url`.

    With `embedded`, `url` is where this machine finds the broker, and the certificate files are the broker's own.
    """

    embedded: ListenAddress | None = None
    #: Whether the embedded broker speaks TLS. Beyond loopback it does unless told otherwise.
    encrypted: bool | None = None
    #: What `nextcheck enrol` gives out, and the embedded broker asks for.
    login: Literal["password", "certificate"] = "password"
    #: The folder in which `nextcheck enrol` keeps its register.
    enrolment: LocalPath = Path("enrolment")

    @model_validator(mode="before")
    @classmethod
    def _one_broker(cls, table: Any) -> Any:
        if isinstance(table, str | list):
            table = {"url": table}
        if not isinstance(table, dict):
            return table
        table = {"enrolment": "enrolment"} | table
        if "url" not in table:
            return table | _embedded(table)
        if "embedded" in table:
            raise mistake("embedded", "cannot stand beside url; keep one of the two")
        if "encrypted" in table:
            raise mistake("encrypted", "is for the embedded broker; begin url with mqtts:// instead")
        return table

    @model_validator(mode="after")
    def _certificates_need_tls(self) -> "BrokerSettings":
        if self.login == "certificate" and not self.tls:
            raise mistake("login", "certificates need TLS; begin url with mqtts://")
        return self


def _embedded(table: dict[str, Any]) -> dict[str, Any]:
    try:
        address = Address.parse(table.get("embedded", _DEFAULT))
    except ValueError as error:
        raise mistake("embedded", str(error)) from None
    for key in {"username", "password"} & table.keys():
        raise mistake(key, "the embedded broker has no shared log-in; remove it, and run `nextcheck enrol`")
    if "cert_file" not in table and "ca_file" in table:
        raise mistake("cert_file", "missing; give the embedded broker's certificate, or remove ca_file")
    has_certificates = "cert_file" in table or table.get("login") == "certificate"
    encrypted = table.get("encrypted", has_certificates or not address.is_loopback)
    if not isinstance(encrypted, bool):
        raise mistake("encrypted", "must be true or false, without quotes")
    if has_certificates and not encrypted:
        raise mistake("encrypted", "certificates need TLS; remove this key")
    return {"embedded": address, "url": f"{'mqtts' if encrypted else 'mqtt'}://{address.local}"}
