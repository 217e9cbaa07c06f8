"""The `[server]` table."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from nextcheck.settings import LocalPath, Section, ZoneName, validate
from nextcheck.wire import GatewayName, Name
from nextcheck_server.plant.addresses import ListenAddress


class ServerSettings(Section):
    database: LocalPath = Field(Path("plant.db"), validate_default=True)
    #: Without it there is no web page.
    http: ListenAddress | None = None
    #: Where people reach the page, for the links in messages. Without it, that follows from `http`.
    url: str | None = None
    #: What people call the plant. Without it, they see `site`.
    name: Name | None = None
    #: Tells this server from others on one broker, or in one central database.
    site: GatewayName = "plant"
    #: The zone of times that are written without one, and of times shown to people.
    zone: ZoneName = "UTC"
    #: The gateways that this server owns. Without it, it takes every gateway on the broker.
    gateways: Annotated[tuple[GatewayName, ...], Field(min_length=1)] | None = None
    max_channels: Annotated[int, Field(ge=1)] = 100_000

    @field_validator("url")
    @classmethod
    def _is_a_web_address(cls, url: str | None) -> str | None:
        if url is not None and not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w.~%/-]*)?", url, re.ASCII):
            raise ValueError('must be a web address, like "https://nextcheck.plant.example"')
        return url and url.rstrip("/")


class _ServerTable(Section):
    server: ServerSettings


def server_from(tables: Mapping[str, Any], path: Path) -> ServerSettings:
    """Check this one of the tables that were read from `path`. Raises InputError."""
    return validate(_ServerTable, {"server": tables.get("server", {})}, path).server
