"""The files from which the embedded broker runs, and the server's own way in."""

import logging
import ssl
from pathlib import Path

from nextcheck.errors import InputError
from nextcheck.mqtt import BrokerAccess
from nextcheck.settings import read_text
from nextcheck_server.broker import nats
from nextcheck_server.broker.authority import Authority, Issued
from nextcheck_server.broker.credentials import issue, server_name
from nextcheck_server.broker.enrolment import require_credentials
from nextcheck_server.broker.private_files import write_private
from nextcheck_server.broker.register import load_register
from nextcheck_server.plant.addresses import Address
from nextcheck_server.plant.settings import Plant

log = logging.getLogger(__name__)


class _OwnAccess(BrokerAccess):
    def tls_context(self) -> ssl.SSLContext:
        """It trusts the one certificate or authority that the broker was given, whatever host that names."""
        context = super().tls_context()
        context.check_hostname = False
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        return context


class Rules:
    """Raises InputError when the broker may not start. The server's own secrets are new at each start."""

    def __init__(self, plant: Plant, address: Address, folder: Path) -> None:
        self._broker, self._address, self._folder = plant.broker, address, folder
        self._register = require_credentials(plant)
        self._own = issue(plant, server_name(plant), "server")
        self._authority = Authority.load(plant.broker.enrolment) if plant.broker.tls else None
        self._given = _given_certificate(plant)
        members = self._register.members.values() if self._register else ()
        if left_out := ", ".join(member.name for member in members if member.login != plant.broker.login):
            log.warning(
                "%s: enrolled without a %s, so kept out; run `nextcheck enrol --renew`", left_out, plant.broker.login
            )

    @property
    def settings_file(self) -> Path:
        return self._folder / "nats.conf"

    def access(self) -> BrokerAccess:
        """Its files are there while the broker runs."""
        table = self._own.table(self._broker.url, str(self._folder))
        if "password" in table:
            table["password"] = self._own.files["password"]
        if self._broker.tls:
            table["ca_file"] = self._folder / ("broker.crt" if self._given else "ca.crt")
        return _OwnAccess(**table)

    def refresh(self) -> bool:
        """Read the register again, and say whether it has changed. Losing it opens nothing. Raises InputError."""
        before = self._register
        self._register = load_register(self._broker.enrolment) or before
        return self._register != before

    def write(self) -> None:
        """Raises InputError."""
        register, own = self._register, self._own.member
        files = {name: text for name, text in self._own.files.items() if name != "password"}
        if register and self._authority:
            issued = self._given or self._authority.for_broker(register.hosts)
            files |= {"broker.crt": issued.certificate, "broker.key": issued.key, "ca.crt": self._authority.certificate}
        members = list((register.members | {own.name: own}).values()) if register else None
        files[self.settings_file.name] = nats.settings(self._broker, self._address, self._folder, members)
        write_private(self._folder, files)


def _given_certificate(plant: Plant) -> Issued | None:
    certificate, key = plant.broker.cert_file, plant.broker.key_file
    if certificate is None:
        return None
    issued = Issued(read_text(certificate), read_text(key or certificate))
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError:
        raise InputError(
            f"{plant.path}: broker.cert_file: give a PEM certificate, and in key_file its key, without a passphrase"
        ) from None
    return issued
