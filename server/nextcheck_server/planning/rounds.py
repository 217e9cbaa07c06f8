"""The rounds: which points are read by hand, and in what order."""

import sqlite3
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from nextcheck.errors import InputError
from nextcheck.settings import suggest
from nextcheck.times import DAY_US
from nextcheck_server.planning.points import Point, describe, points_of
from nextcheck_server.plant.patterns import matches
from nextcheck_server.plant.settings import Plant
from nextcheck_server.store.corrections import Corrections

#: A gateway that has not been heard for this long feeds its channels no longer, so somebody must read them.
_LIVE_US = 7 * DAY_US


@dataclass
class _Round:
    #: By name, each with the interval that the settings give it.
    points: dict[str, tuple[Point, timedelta | None]] = field(default_factory=dict)
    unmatched: list[str] = field(default_factory=list)


def _by_name(db: sqlite3.Connection, plant: Plant, now_us: int) -> dict[str, _Round]:
    """The rounds of the settings, and then one of all the points that they leave out."""
    points = points_of(plant)
    live = {name for (name,) in db.execute("SELECT name FROM gateways WHERE contact_us > ?", (now_us - _LIVE_US,))}
    by_hand = [point for point in points.values() if (point.channel or "").partition("/")[0] not in live]
    by_name: dict[str, _Round] = {}
    for settings in plant.rounds:
        round_ = by_name.setdefault(settings.name, _Round())
        for pattern in settings.points:
            found = [points[pattern]] if pattern in points else [one for one in by_hand if _fits(one, pattern)]
            round_.unmatched += [] if found else [pattern]
            for point in found:
                round_.points.setdefault(point.name, (point, settings.every))
    taken = {name for round_ in by_name.values() for name in round_.points}
    rest = {point.name: (point, None) for point in by_hand if point.name not in taken}
    if rest or not by_name:
        by_name.setdefault("Other points" if by_name else "All points", _Round()).points.update(rest)
    return by_name


def _fits(point: Point, pattern: str) -> bool:
    element = point.element
    return any(matches(name, [pattern]) for name in (point.name, element.id, element.asset, element.location))


def rounds(db: sqlite3.Connection, plant: Plant, now_us: int) -> list[dict[str, Any]]:
    """Each with its `points` in walking order, how many are `due`, and the `unmatched` names in its settings."""
    corrections, found = Corrections.load(db), []
    for name, round_ in _by_name(db, plant, now_us).items():
        points = [describe(db, corrections, point, every, now_us) for point, every in round_.points.values()]
        due = sum(point["due"] for point in points)
        found.append({"name": name, "due": due, "points": points, "unmatched": round_.unmatched})
    return found


def named(listed: list[dict[str, Any]], name: str | None) -> list[dict[str, Any]]:
    """The round of that name in any letter case, or without a name all. Raises InputError."""
    found = [one for one in listed if not name or one["name"].casefold() == name.casefold()]
    if not found:
        raise InputError(f"there is no round {name!r}; {suggest(str(name), [one['name'] for one in listed])}")
    return found
