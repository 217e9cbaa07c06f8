"""The register, in the files that Mosquitto reads."""

import base64
import hashlib
import secrets

from nextcheck_server.broker.authority import Authority
from nextcheck_server.broker.register import Member, Register

#: Mosquitto's own number. The passwords are long and random, so they need no stretching.
_ROUNDS = 101


def hashed(password: str) -> str:
    """PBKDF2 with SHA-512, as `mosquitto_passwd` writes it."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ROUNDS)
    return f"$7${_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def files(register: Register, authority: Authority) -> dict[str, str]:
    members, broker = register.members.values(), authority.for_broker(register.hosts)
    return {
        "acl": "# Written by `nextcheck enrol`, which overwrites any change.\n" + "".join(map(_rules, members)),
        "passwords": "".join(f"{one.identity}:{one.mosquitto_hash}\n" for one in members if one.mosquitto_hash),
        "ca.crt": authority.certificate,
        "revoked.crl": authority.revocation_list(register.revoked_serials),
        "broker.crt": broker.certificate,
        "broker.key": broker.key,
    }


def _rules(member: Member) -> str:
    rights = member.rights
    lines = [f"topic write {topic}" for topic in rights.publish] + [f"topic read {topic}" for topic in rights.subscribe]
    return "\n".join(["", f"user {member.identity}", *lines, ""])
