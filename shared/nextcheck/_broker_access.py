"""The settings by which a client finds a broker and logs in. Import them from `nextcheck.mqtt`."""

import ssl
from typing import Any
from urllib.parse import urlsplit

from pydantic import field_validator, model_validator

from nextcheck.errors import InputError
from nextcheck.settings import LocalPath, Secret, Section, mistake

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_BETWEEN_URLS = ", "


class BrokerAccess(Section):
    """Where a broker is and how to log in. Bare text stands for the `url`."""

    #: The nodes of a cluster are given as a list, or with commas between them.
    url: str
    username: str | None = None
    password: Secret | None = None
    ca_file: LocalPath | None = None
    cert_file: LocalPath | None = None
    key_file: LocalPath | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return {"url": value} if isinstance(value, str | list | tuple) else value

    @field_validator("url", mode="before")
    @classmethod
    def _from_list(cls, value: Any) -> Any:
        return ",".join(map(str, value)) if isinstance(value, list | tuple) else value

    @field_validator("url")
    @classmethod
    def _check_urls(cls, text: str) -> str:
        if "@" in text:
            raise ValueError("must not hold credentials; use the username and password keys")
        urls = [_checked(url.strip()) for url in text.split(",")]
        if len({urlsplit(url).scheme for url in urls}) > 1:
            raise ValueError("mixes mqtt:// and mqtts://; write the same for every node")
        return _BETWEEN_URLS.join(dict.fromkeys(urls))

    @model_validator(mode="after")
    def _check_tls(self) -> "BrokerAccess":
        if not self.tls and (self.ca_file or self.cert_file):
            raise mistake("url", "certificates are given, so write mqtts:// in place of mqtt://")
        if self.key_file and not self.cert_file:
            raise mistake("cert_file", "missing; key_file needs it")
        if self.password and not self.username:
            raise mistake("username", "missing; password needs it")
        return self

    @property
    def tls(self) -> bool:
        return urlsplit(self.urls[0]).scheme == "mqtts"

    @property
    def urls(self) -> list[str]:
        """One for each node."""
        return self.url.split(_BETWEEN_URLS)

    @property
    def addresses(self) -> list[tuple[str, int]]:
        return [(str(url.hostname), url.port or _DEFAULT_PORTS[url.scheme]) for url in map(urlsplit, self.urls)]

    @property
    def address(self) -> tuple[str, int]:
        """That of the first node."""
        return self.addresses[0]

    def tls_context(self) -> ssl.SSLContext:
        """Raises InputError when a certificate or key cannot be loaded."""
        loading = self.ca_file
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            if self.cert_file:
                loading = self.cert_file
                context.load_cert_chain(self.cert_file, self.key_file)
        except OSError as error:
            raise InputError(f"{loading}: cannot be loaded ({error}); give a PEM certificate with its key") from None
        return context


def _checked(url: str) -> str:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in _DEFAULT_PORTS and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise ValueError(f'{url!r} is not a broker address; write "mqtt://HOST:1883" or "mqtts://HOST:8883"')
    return url
