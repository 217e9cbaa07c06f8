"""Trying a plant's settings against the world: the store, the broker, and the channels that have been heard."""

import os
import secrets
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Literal, NamedTuple

from nextcheck.errors import InputError
from nextcheck.mqtt import try_nodes
from nextcheck.settings import suggest
from nextcheck.times import now_us
from nextcheck_server.alerts.sending import BAD_URL, is_understood
from nextcheck_server.alerts.wording import counted
from nextcheck_server.broker.enrolment import require_credentials
from nextcheck_server.plant.addresses import Address
from nextcheck_server.plant.settings import Plant
from nextcheck_server.runtime.command_socket import is_served
from nextcheck_server.setup.exposure import can_be_entered, require_if_exposed
from nextcheck_server.setup.preview import preview_settings
from nextcheck_server.setup.sensor_checks import HeardSensor, check_sensors, heard_sensors
from nextcheck_server.store.database import reading
from nextcheck_server.upkeep.disk_forecast import forecast_disk

_BROKER_WAIT_S = 5
_MOST_NAMED = 10


class Check(NamedTuple):
    outcome: Literal["ok", "note", "problem"]
    subject: str
    text: str


def check_plant(plant: Plant) -> Iterator[Check]:
    assets = {element.asset for element in plant.elements}
    yield Check("ok", "settings", f"{counted(len(plant.elements), 'element')} on {counted(len(assets), 'asset')}")
    try:
        _check_writable(plant.server.database)
        serving = is_served(plant)
        heard = _heard_channels(plant)
    except InputError as error:
        yield Check("problem", "database", str(error))
        return
    yield Check("ok", "database", f"{plant.server.database}{', in use by a running server' * serving}")
    yield _disk(plant)
    if plant.broker.embedded:
        try:
            require_credentials(plant)
            yield _port(plant.broker.embedded, "broker", serving)
        except InputError as error:
            yield Check("problem", "broker", str(error))
    else:
        yield from _broker(plant)
    if plant.server.http:
        try:
            require_if_exposed(plant, _has_accounts(plant))
            yield _port(plant.server.http, "web page", serving)
        except InputError as error:
            yield Check("problem", "web page", str(error))
    for route in plant.alerts.routes:
        understood = is_understood(route)
        text = "its URL is understood; `nextcheck alerts test` sends by it" if understood else BAD_URL
        yield Check("ok" if understood else "problem", f"route {route.name}", text)
    if idle := [element.id for element in plant.elements if len(element.processes) == 1 and not element.policy]:
        yield Check("note", "elements", f"with no process, and so on max_interval alone: {_some(idle)}")
    sensors = heard_sensors(plant)
    yield from (Check(outcome, "vibration", text) for outcome, text in check_sensors(plant, sensors))
    yield from _channels(plant, list(dict.fromkeys(map(plant.renamed.channel, heard))), sensors)
    try:
        yield from (Check("note", "changes", line) for line in preview_settings(plant).lines())
    except InputError as error:
        yield Check("problem", "changes", str(error))


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)


def _check_writable(database: Path) -> None:
    for path in (database.parent, *[database] * database.exists()):
        if not os.access(path, os.W_OK):
            raise InputError(f"{path}: is missing, or cannot be written by this user; check server.database")


def _disk(plant: Plant) -> Check:
    with reading(plant.server.database) if plant.server.database.exists() else nullcontext() as db:
        forecast = forecast_disk(plant, db, now_us())
    return Check(forecast.outcome, "disk", "; ".join(forecast.clauses))


def _heard_channels(plant: Plant) -> list[str]:
    if not plant.server.database.exists():
        return []
    with reading(plant.server.database) as db:
        return [
            name for (name,) in db.execute("SELECT name FROM channels UNION SELECT channel FROM reports") if "/" in name
        ]


def _has_accounts(plant: Plant) -> bool:
    if not plant.server.database.exists():
        return False
    with reading(plant.server.database) as db:
        return can_be_entered(db)


def _port(address: Address, subject: str, serving: bool) -> Check:
    if serving:
        return Check("ok", subject, str(address))
    try:
        address.listen().close()
    except InputError as error:
        return Check("problem", subject, str(error))
    return Check("ok", subject, f"{address} is free")


def _broker(plant: Plant) -> Iterator[Check]:
    problems = try_nodes(plant.broker, f"nextcheck-check-{secrets.token_hex(4)}", plant.topics, _BROKER_WAIT_S)
    for url, problem in problems.items():
        yield Check("problem" if problem else "ok", "broker", f"{url}: {problem or 'connected'}")


def _channels(plant: Plant, heard: list[str], sensors: dict[str, HeardSensor]) -> Iterator[Check]:
    used = {channel: element.id for element in plant.elements for channel in element.channels}
    followed = {name for element in plant.elements for process in element.processes for name in process.sensors}
    features = {name for sensor in followed & sensors.keys() for name in sensors[sensor].channels}
    spare = [channel for channel in heard if channel not in used and channel not in features]
    awaited = sorted(used.keys() - heard)
    for channel in awaited[:_MOST_NAMED]:
        cure = suggest(channel, spare) if spare else "start its agent"
        yield Check("note", "channels", f"{used[channel]} waits for {channel}, which has not been heard; {cure}")
    if len(awaited) > _MOST_NAMED:
        yield Check("note", "channels", f"{len(awaited) - _MOST_NAMED} more have not been heard")
    if spare:
        yield Check("note", "channels", f"stored, but used by no element: {_some(spare)}")
    if used and not awaited:
        yield Check("ok", "channels", f"all {len(used)} have been heard")
