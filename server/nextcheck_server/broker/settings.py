"""The `[broker]` table."""

from typing import Any

from pydantic import model_validator

from nextcheck.mqtt import BrokerAccess
from nextcheck.settings import mistake
from nextcheck_server.plant.addresses import Address, ListenAddress

_DEFAULT = "127.0.0.1:1883"


class BrokerSettings(BrokerAccess):
    """Either `embedded` or `url`. With `embedded`, `url` is where the server itself finds its broker."""

    embedded: ListenAddress | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_broker(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        if "url" in table:
            if "embedded" in table:
                raise mistake("embedded", "cannot stand beside url; keep one of the two")
            return table
        try:
            address = Address.parse(table.get("embedded", _DEFAULT))
        except ValueError as error:
            raise mistake("embedded", str(error)) from None
        if not address.is_loopback:
            raise mistake("embedded", "anybody could publish on this address; listen on 127.0.0.1")
        return table | {"embedded": address, "url": f"mqtt://{address.local}"}
