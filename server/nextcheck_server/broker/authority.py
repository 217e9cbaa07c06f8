"""A small private certificate authority, for the broker and its members."""

import ipaddress
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, load_pem_private_key
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from nextcheck.errors import InputError
from nextcheck.settings import read_text
from nextcheck_server.broker.private_files import write_private

#: A gateway that has lost its clock must still get through, to say so.
_VALID_FROM = datetime(1970, 1, 1, tzinfo=UTC)
#: Certificates end by being revoked. One that ran out unnoticed would silence a gateway.
_LIFETIME = timedelta(days=40 * 365)


class Issued(NamedTuple):
    """PEM text."""

    certificate: str
    key: str


def new_serial() -> int:
    return secrets.randbits(62) | 1 << 62


@dataclass(frozen=True)
class Authority:
    _certificate: x509.Certificate
    _key: ec.EllipticCurvePrivateKey

    @classmethod
    def load(cls, folder: Path) -> "Authority":
        """Raises InputError."""
        certificate, key = (read_text(folder / name).encode() for name in ("ca.crt", "ca.key"))
        try:
            private = load_pem_private_key(key, None)
            if isinstance(private, ec.EllipticCurvePrivateKey):
                return cls(x509.load_pem_x509_certificate(certificate), private)
        except (ValueError, TypeError):
            pass
        raise InputError(f"{folder}: ca.crt or ca.key is not as `nextcheck enrol` wrote it; put back a copy")

    @classmethod
    def found(cls, folder: Path) -> None:
        """Make a new one in the folder. Raises InputError."""
        key = ec.generate_private_key(ec.SECP256R1())
        name = _name(f"nextcheck authority {secrets.token_hex(4)}")
        signs_certificates_and_lists = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
        certificate = (
            _draft(name, key, new_serial(), datetime.now(UTC) + _LIFETIME)
            .issuer_name(name)
            .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
            .add_extension(signs_certificates_and_lists, critical=True)
            .sign(key, hashes.SHA256())
        )
        issued = _as_text(certificate, key)
        write_private(folder, {"ca.key": issued.key, "ca.crt": issued.certificate})

    @property
    def certificate(self) -> str:
        return self._certificate.public_bytes(Encoding.PEM).decode()

    def for_member(self, identity: str, serial: int) -> Issued:
        return self._issue(identity, serial, x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH]))

    def for_broker(self, hosts: Iterable[str]) -> Issued:
        usage = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])
        return self._issue("nextcheck broker", new_serial(), usage, _host_names(hosts))

    def for_nodes(self, hosts: Iterable[str]) -> Issued:
        """For the connections between a cluster's nodes, where each is both client and server."""
        usage = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH])
        return self._issue("nextcheck node", new_serial(), usage, _host_names(hosts))

    def revocation_list(self, serials: Iterable[int]) -> str:
        draft = (
            x509.CertificateRevocationListBuilder()
            .issuer_name(self._certificate.subject)
            .last_update(_VALID_FROM)
            .next_update(self._certificate.not_valid_after_utc)
        )
        for serial in serials:
            revoked = x509.RevokedCertificateBuilder().serial_number(serial).revocation_date(_VALID_FROM)
            draft = draft.add_revoked_certificate(revoked.build())
        return draft.sign(self._key, hashes.SHA256()).public_bytes(Encoding.PEM).decode()

    def _issue(self, common_name: str, serial: int, *extensions: x509.ExtensionType) -> Issued:
        key = ec.generate_private_key(ec.SECP256R1())
        draft = (
            _draft(_name(common_name), key, serial, self._certificate.not_valid_after_utc)
            .issuer_name(self._certificate.subject)
            .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        )
        for extension in (x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key()), *extensions):
            draft = draft.add_extension(extension, critical=False)
        return _as_text(draft.sign(self._key, hashes.SHA256()), key)


def _draft(name: x509.Name, key: ec.EllipticCurvePrivateKey, serial: int, until: datetime) -> x509.CertificateBuilder:
    return (
        x509.CertificateBuilder()
        .subject_name(name)
        .public_key(key.public_key())
        .serial_number(serial)
        .not_valid_before(_VALID_FROM)
        .not_valid_after(until)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
    )


def _name(common_name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name)])


def _host_names(hosts: Iterable[str]) -> x509.SubjectAlternativeName:
    return x509.SubjectAlternativeName(map(_host_name, dict.fromkeys([*hosts, "localhost", "127.0.0.1", "::1"])))


def _host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _as_text(certificate: x509.Certificate, key: ec.EllipticCurvePrivateKey) -> Issued:
    private = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    return Issued(certificate.public_bytes(Encoding.PEM).decode(), private.decode())
