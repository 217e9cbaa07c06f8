"""The whole of plant.toml."""

import socket
from collections import Counter
from datetime import tzinfo
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import Field, PrivateAttr, model_validator

from nextcheck import wire
from nextcheck.collecting import without_collection
from nextcheck.errors import InputError
from nextcheck.settings import Section, mistake, parse_toml, read_text, suggest, validate, zone_named
from nextcheck_server.plant import checked, stored_form
from nextcheck_server.plant.alerts import AlertSettings
from nextcheck_server.plant.broker import BrokerSettings
from nextcheck_server.plant.elements import Asset, Element, Redundancy
from nextcheck_server.plant.maintenance_system import MaintenanceSystem
from nextcheck_server.plant.patterns import check_patterns
from nextcheck_server.plant.renamed import Renamed
from nextcheck_server.plant.retention import RetentionSettings
from nextcheck_server.plant.rounds import Round
from nextcheck_server.plant.server import ServerSettings as ServerSettings
from nextcheck_server.plant.server import server_from
from nextcheck_server.plant.stops import Stop
from nextcheck_server.plant.sync import SyncSettings
from nextcheck_server.plant.templates import expand
from nextcheck_server.plant.web import WebSettings


class GeneralSettings(Section):
    """Every table but those of the elements and assets."""

    server: ServerSettings
    broker: BrokerSettings
    web: WebSettings
    alerts: AlertSettings
    retention: RetentionSettings
    sync: SyncSettings | None = None
    maintenance_system: MaintenanceSystem | None = None
    stops: tuple[Stop, ...] = ()
    rounds: tuple[Round, ...] = ()
    renamed: Renamed = Field(default_factory=Renamed)

    _path: Path = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _every_section(cls, tables: Any) -> Any:
        """A section that is left out is validated as an empty one, so that its paths lie beside the file."""
        return {"server": {}, "broker": {}, "web": {}, "alerts": {}, "retention": {}} | tables

    @property
    def path(self) -> Path:
        """The file that the settings came from."""
        return self._path

    @property
    def name(self) -> str:
        return self.server.name or self.server.site

    @property
    def page_url(self) -> str | None:
        """Where people reach the page, with no slash at the end. None if there is no page."""
        address = self.server.http
        if self.server.url or address is None:
            return self.server.url
        if address != address.local:
            address = address._replace(host=socket.gethostname())
        return f"{'https' if self.web.cert_file else 'http'}://{address}"

    @property
    def zone(self) -> tzinfo:
        return zone_named(self.server.zone)

    @property
    def topics(self) -> list[str]:
        """What the server subscribes to."""
        gateways = self.server.gateways or ["+"]
        return [topic for name in gateways for topic in (f"{wire.ROOT}/{name}/data/#", wire.status_topic(name))]


class Plant(GeneralSettings):
    assets: tuple[Asset, ...] = ()
    elements: tuple[Element, ...] = ()

    _digest: str | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _names_agree(self) -> "Plant":
        for key, ids in [("elements", [e.id for e in self.elements]), ("assets", [a.id for a in self.assets])]:
            for name, count in Counter(ids).items():
                if count > 1:
                    raise mistake(key, f"{count} of them have the id {name!r}; give each its own")
        for asset in self.assets:
            for name in (name for group in asset.redundancy for name in group.elements):
                if name not in self.by_id or self.by_id[name].asset != asset.id:
                    own = [element.id for element in self.by_asset.get(asset.id, ())]
                    raise mistake(f"assets[{asset.id!r}].redundancy", f"it has no {name!r}; {suggest(name, own)}")
        assets = self.by_asset.keys() | {asset.id for asset in self.assets}
        for route in self.alerts.routes:
            check_patterns(f"alerts.routes[{route.name!r}].assets", route.assets, assets)
        for stop in self.stops:
            check_patterns(f"stops[{stop.name!r}].assets", stop.assets, assets)
        if self.server.gateways:
            for element in self.elements:
                for gateway in {channel.partition("/")[0] for channel in element.channels} - {*self.server.gateways}:
                    raise mistake("server.gateways", f"{element.id!r} uses the gateway {gateway!r}; add it here")
        return self

    @model_validator(mode="after")
    def _renamed_agree(self) -> "Plant":
        """An old name that is still in use would lose its history to the new one."""
        for old, new in self.renamed.elements.items():
            if old in self.by_id:
                raise mistake("renamed.elements", f"there is still an element {old!r}; change its id to {new!r}")
        for element in self.elements if self.renamed != Renamed() else ():
            if element.kind in self.renamed.kinds:
                raise mistake("renamed.kinds", f"{element.id!r} still has the kind {element.kind!r}; change it there")
            for channel in element.channels:
                if (new := self.renamed.channel(channel)) != channel:
                    raise mistake("renamed", f"{element.id!r} still uses {channel!r}; change it to {new!r}")
        return self

    @property
    def digest(self) -> str | None:
        """The digest of the file's text. None if `checked.general_tables` misreads that text, or there is none."""
        return self._digest

    @cached_property
    def by_id(self) -> dict[str, Element]:
        return {element.id: element for element in self.elements}

    @cached_property
    def by_asset(self) -> dict[str, list[Element]]:
        found: dict[str, list[Element]] = {}
        for element in self.elements:
            found.setdefault(element.asset, []).append(element)
        return found

    @cached_property
    def in_use(self) -> dict[str, list[str]]:
        """Each kind, location and criticality that an element has, in the order of the alphabet."""
        keys = ("kind", "location", "criticality")
        return {key: sorted(filter(None, {getattr(element, key) for element in self.elements})) for key in keys}

    @cached_property
    def groups(self) -> dict[str, Redundancy]:
        """The redundant group of each element that is in one."""
        return {name: group for asset in self.assets for group in asset.redundancy for name in group.elements}

    @cached_property
    def stored_forms(self) -> dict[str, str]:
        """Each element's settings, as the store keeps them."""
        return {element.id: stored_form.dumped(element, self.groups.get(element.id)) for element in self.elements}

    def element(self, element_id: str) -> Element:
        """Raises InputError when there is none with this id."""
        if element_id not in self.by_id:
            raise InputError(f"{self.path}: there is no element {element_id!r}; {suggest(element_id, [*self.by_id])}")
        return self.by_id[element_id]


def load_plant(path: Path) -> Plant:
    """Read and check a plant's settings. Raises InputError, naming the file, the key and the cure."""
    return plant_in(read_text(path), path)


def plant_in(text: str, path: Path) -> Plant:
    """The same, for the file's text."""
    with without_collection():
        tables = parse_toml(text, path)
        plant = plant_from(tables, path)
    if checked.general_tables(text) == {key: tables[key] for key in tables.keys() - checked.LISTS}:
        plant._digest = checked.digest(text)
    return plant


def general_settings_from(tables: dict[str, Any], path: Path) -> GeneralSettings:
    """Check the `checked.general_tables` of the file at `path`. Raises InputError."""
    known = {key: table for key, table in tables.items() if key in GeneralSettings.model_fields}
    settings = validate(GeneralSettings, known, path, zone_named(server_from(tables, path).zone))
    settings._path = path
    return settings


def plant_from(tables: dict[str, Any], path: Path) -> Plant:
    """Check tables as though they had been read from `path`. Raises InputError."""
    zone = zone_named(server_from(tables, path).zone)
    plant = validate(Plant, expand(tables, path), path, zone)
    plant._path = path
    return plant
