"""Suggesting, for each channel that the store has heard, its element and its role."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, get_args

from nextcheck.errors import InputError
from nextcheck.settings import suggest
from nextcheck_server.plant.elements import Element
from nextcheck_server.plant.settings import Plant
from nextcheck_server.processes.trend.units import quantity_of
from nextcheck_server.setup.names import end_of, ends_named, key_of, words_of
from nextcheck_server.setup.tag_roles import Role, role_of
from nextcheck_server.store.database import reading

_SHARED_ROLES = ("running", "load", "speed")
_LONGEST_NAME = 12
_PLACEHOLDERS = ("{asset}", "{id}")


class Channel(NamedTuple):
    name: str
    unit: str | None
    is_on_off: bool


class _Found(NamedTuple):
    """The elements that a tag names, the tag's other words, and any doubt."""

    elements: list[Element]
    rest: tuple[str, ...]
    doubt: str = ""


def heard_channels(plant: Plant) -> list[Channel]:
    """But for the features of accelerometers, which a `vibration` process watches together."""
    if not plant.server.database.exists():
        return []
    with reading(plant.server.database) as db:
        rows = db.execute(
            "SELECT name, unit, EXISTS (SELECT 1 FROM rollups WHERE channel_id = channels.id) AND NOT EXISTS "
            "(SELECT 1 FROM rollups WHERE channel_id = channels.id AND NOT (min IN (0, 1) AND max IN (0, 1))) "
            "FROM channels WHERE name NOT IN (SELECT channel FROM sensor_channels) ORDER BY name"
        )
        return [Channel(name, unit, bool(is_on_off)) for name, unit, is_on_off in rows]


def suggest_matches(plant: Plant, patterns: Sequence[str] = ()) -> list[dict[str, Any]]:
    """For each channel that no element has: `channel`, `unit`, `elements`, `role`, `doubtful` and `why`.

    A pattern is such as "{asset}.VIB*", or "{id}_T=temperature" with a role. With any, only the channels that fit one
    are given. Raises InputError.
    """
    watched = {channel for element in plant.elements for channel in element.channels}
    names, rules = _names(plant), [_Pattern(plant, text) for text in patterns]
    matches = []
    for channel in heard_channels(plant):
        tag = channel.name.partition("/")[2]
        fitting = next(((rule, found) for rule in rules if (found := rule.find(channel.name))), None)
        if channel.name in watched or (rules and not fitting):
            continue
        found = fitting[1] if fitting else _by_name(names, tag)
        role, doubt = role_of(found.rest, channel.unit, channel.is_on_off)
        if fitting and fitting[0].role:
            role, doubt = fitting[0].role, ""
        elements, which = (found.elements, "") if role in _SHARED_ROLES else _narrowed(found)
        if role in _SHARED_ROLES and elements:
            elements = [one for one in plant.elements if one.asset == elements[0].asset]
        why = found.doubt or doubt or ("" if fitting else which) or _unit_doubt(elements, role, channel.unit)
        if role == "none" or not elements:
            why = "its name and unit show no role" if elements else which or found.doubt or "it names no machine"
        matches.append(
            {
                "channel": channel.name,
                "unit": channel.unit,
                "elements": [element.id for element in elements],
                "role": role,
                "doubtful": bool(why and elements and role != "none"),
                "why": why,
            }
        )
    return matches


def role_named(name: str) -> Role:
    roles: tuple[Role, ...] = get_args(Role)
    for role in roles:
        if role == name.strip().casefold():
            return role
    raise InputError(f"{name!r} is no role; {suggest(name, list(roles))}")


def _names(plant: Plant) -> dict[str, tuple[str, list[Element]]]:
    """By each name that a tag may use: the doubt about it, and its elements."""
    names: dict[str, tuple[str, list[Element]]] = {}
    for doubt, names_of in (
        ("", lambda one: [one.asset]),
        ("", lambda one: [one.id]),
        ("it has only the end of the machine's name", lambda one: _endings(one.asset)),
        ("it names the machine's location or description", lambda one: [*_endings(one.location), one.description]),
    ):
        found = defaultdict(list)
        for element in plant.elements:
            for key in {key_of(name) for name in names_of(element)} - {""}:
                found[key].append(element)
        names = {key: (doubt, elements) for key, elements in found.items()} | names
    return names


def _endings(name: str) -> Iterator[str]:
    """Those that begin with letters and have a number, such as P-101A of 10-P-101A."""
    words = words_of(name)
    for start, word in enumerate(words):
        if not word.isdigit() and any(later.isdigit() for later in words[start:]):
            yield " ".join(words[start:])


def _by_name(names: dict[str, tuple[str, list[Element]]], tag: str) -> _Found:
    """The longest name among the tag's whole words counts, so that P-10 is not found in P-101."""
    words, best = words_of(tag), None
    # P-101A is another machine than P-101.
    lettered = {(number.lstrip("0"), letter) for number, letter in re.findall(r"(\d+)([a-z])(?![a-z])", tag.casefold())}
    for start in range(len(words)):
        for end in range(start + 1, min(start + _LONGEST_NAME, len(words)) + 1):
            key = key_of(" ".join(words[start:end]))
            if key in names and words[end - 1 : end + 1] not in lettered:
                doubt, elements = names[key]
                if best is None or (not doubt, len(key)) > best[0]:
                    doubt = doubt or "only a number names the machine" * (key.isdigit() and len(key) < 4)
                    best = (not doubt, len(key)), _Found(elements, (*words[:start], *words[end:]), doubt)
    if best and len({element.asset for element in best[1].elements}) > 1:
        return _Found([], best[1].rest, "its name fits several machines")
    return best[1] if best else _Found([], words)


def _narrowed(found: _Found) -> tuple[list[Element], str]:
    """Those of a machine's elements that the tag's other words point to, and any doubt."""
    ends = ends_named(" ".join("de" if word == "as" else word for word in found.rest))
    fitting = [element for element in found.elements if not ends or end_of(element) in (None, *ends)]
    if not fitting:
        return [], "the machine has no element at that end" if found.elements else ""

    def closeness(element: Element) -> int:
        own = {*words_of(element.id)} - {*words_of(element.asset)} - {"de", "nde"}
        return len(own & {*found.rest}) + (end_of(element) in ends)

    most = max(map(closeness, fitting))
    closest = [element for element in fitting if closeness(element) == most]
    return closest, "it does not say which element of the machine it is on" * (len(closest) > 1)


def _unit_doubt(elements: list[Element], role: Role, unit: str | None) -> str:
    """A limit with no unit is most likely in mm/s."""
    trends: list[Any] = [one for element in elements for one in element.processes if one.type == "trend"]
    is_unclear = any(one.limit is not None and not one.unit and not one.channels for one in trends)
    if role == "vibration" and is_unclear and quantity_of(unit) == "velocity" and "mm" not in str(unit).casefold():
        return f"it is in {unit}, and the element's limit has no unit"
    return ""


class _Pattern:
    def __init__(self, plant: Plant, text: str) -> None:
        pattern, equals, role = text.rpartition("=") if "=" in text else (text, "", "")
        self.role = role_named(role) if equals else None
        pieces = re.split(r"(\{\w*\}|\*|\?)", pattern.strip().replace("{element}", "{id}"))
        holders = [piece for piece in pieces if piece.startswith("{")]
        if len(holders) != 1 or holders[0] not in _PLACEHOLDERS:
            raise InputError(f"the pattern {text!r} must have {{asset}} or {{id}} once, like {{asset}}.VIB*")
        self._named = defaultdict(list)
        for element in plant.elements:
            self._named[key_of(element.id if holders == ["{id}"] else element.asset)].append(element)
        parts = [{"*": ".*", "?": "."}.get(piece, re.escape(piece)) for piece in pieces]
        at = pieces.index(holders[0])
        self._before, self._after = (re.compile("".join(side), re.IGNORECASE) for side in (parts[:at], parts[at + 1 :]))
        self._has_gateway = "/" in pattern

    def find(self, channel: str) -> _Found | None:
        """The longest name that begins and ends with a whole word."""
        tag = channel.partition("/")[2]
        for text in (tag, channel) if self._has_gateway else (tag,):
            runs = list(re.finditer(r"\d+(?:[^\W\d_](?![^\W\d_]))?|[^\W\d_]+", text))
            spans = [(first.start(), last.end()) for at, first in enumerate(runs) for last in runs[at:]]
            for start, end in sorted(spans, key=lambda span: span[0] - span[1]):
                fits = self._before.fullmatch(text[:start]) and self._after.fullmatch(text[end:])
                if fits and (elements := self._named.get(key_of(text[start:end]))):
                    return _Found(elements, words_of(f"{text[:start]} {text[end:]}"))
        return None
