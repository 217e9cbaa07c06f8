"""An address to listen on."""

import ipaddress
import os
import socket
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator

from nextcheck.errors import InputError


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: Any) -> "Address":
        """Raises InputError unless the text is HOST:PORT."""
        if isinstance(text, Address):
            return text
        host, _, port = str(text).rpartition(":")
        host = host.removeprefix("[").removesuffix("]")
        if not (host and all(letter.isalnum() or letter in ".:-_" for letter in host)):
            raise InputError(f'{text!r} is not an address; write HOST:PORT, like "127.0.0.1:8080"')
        if not (port.isascii() and port.isdigit() and 0 < int(port) < 65536):
            raise InputError(f"{text!r} has no port; end it in a colon and a number from 1 to 65535")
        return cls(host, int(port))

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @property
    def family(self) -> socket.AddressFamily:
        return socket.AF_INET6 if ":" in self.host else socket.AF_INET

    @property
    def local(self) -> "Address":
        """Where a client on this machine finds it."""
        return Address({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host), self.port)

    def listen(self) -> socket.socket:
        """Raises InputError when the address cannot be had."""
        try:
            return socket.create_server(self, family=self.family)
        except OSError as error:
            raise InputError(f"cannot listen on {self} ({os.strerror(error.errno or 0)}); choose another") from None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


ListenAddress = Annotated[Address, PlainValidator(Address.parse)]
