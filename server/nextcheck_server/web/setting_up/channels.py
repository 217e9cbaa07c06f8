"""The channels and accelerometers that have been heard, and that no element watches."""

import sqlite3
from typing import Any

from nextcheck.errors import InputError
from nextcheck.settings import suggest
from nextcheck.times import iso
from nextcheck_server.plant.settings import Plant
from nextcheck_server.setup import import_match
from nextcheck_server.setup.tag_matching import heard_channels, role_named, suggest_matches
from nextcheck_server.store.sensors import Sensors


def last_values(db: sqlite3.Connection) -> dict[str, sqlite3.Row]:
    rows = db.execute("SELECT name, unit, last_us, last_value FROM channels WHERE instr(name, '/') ORDER BY name")
    return {row["name"]: row for row in rows}


def unwatched(db: sqlite3.Connection, plant: Plant) -> list[dict[str, Any]]:
    """An accelerometer stands for all of its features, and shows its overall level."""
    channels, sensors = last_values(db), Sensors(db)
    taken = {channel for element in plant.elements for channel in element.channels}
    taken |= {feature for sensor in sensors.listed for feature in sensors.with_features(sensor)}
    followed = {name for element in plant.elements for process in element.processes for name in process.sensors}
    found = [(name, "vibration", channels.get(f"{name}_rms")) for name in sensors.listed if name not in followed]
    found += [(name, "trend", row) for name, row in channels.items() if name not in taken]
    return [
        {
            "channel": name,
            "type": type_name,
            "value": row["last_value"] if row else None,
            "unit": row["unit"] if row else None,
            "at": iso(row["last_us"]) if row and row["last_us"] else None,
        }
        for name, type_name, row in found
    ]


def with_suggestions(found: list[dict[str, Any]], plant: Plant) -> list[dict[str, Any]]:
    """Each gets a `role`, any `doubt`, and the `element` that it seems to belong to, or else a new one of its name."""
    matches = {match["channel"]: match for match in suggest_matches(plant)}

    def suggested(channel: str) -> dict[str, str]:
        match = matches.get(channel, {})
        element = next(iter(match.get("elements", ())), channel.partition("/")[2])
        return {"element": element, "role": match.get("role", "none"), "doubt": match.get("why", "")}

    return [one | suggested(one["channel"]) for one in found]


def give(plant: Plant, tables: dict[str, Any], element: str, channel: str, role: str) -> None:
    """Edit the elements' tables. What tells of a whole machine goes to each of its elements. Raises InputError."""
    heard = {one.name: one for one in heard_channels(plant)}
    if channel not in heard:
        raise InputError(f"nothing has come from {channel!r}; {suggest(channel, list(heard))}")
    chosen, known_role = plant.element(element), role_named(role)
    of_machine = [one for one in plant.elements if one.asset == chosen.asset]
    elements = [chosen] if role in ("vibration", "temperature") else of_machine
    before = [tables[one.id].unwrap() for one in elements]
    notes = [
        note
        for one in elements
        for note in import_match.give_channels(tables[one.id], one, {known_role: [heard[channel]]})
    ]
    if notes and before == [tables[one.id].unwrap() for one in elements]:
        raise InputError(notes[0])
