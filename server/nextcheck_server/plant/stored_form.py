"""An element's settings as the store keeps them: JSON with the keys and words of the settings file."""

import json
from datetime import datetime, timedelta
from functools import cache, lru_cache
from typing import Any

from pydantic import BaseModel

from nextcheck.times import DAY_US, HOUR_US, MINUTE_US, SECOND_US, iso, span_us, to_us
from nextcheck_server.plant.elements import Element, Redundancy

_UNITS_US = {"d": DAY_US, "h": HOUR_US, "min": MINUTE_US, "s": SECOND_US}


def dumped(element: Element, group: Redundancy | None) -> str:
    """Defaults are left out, so that a new key in a later release is no change."""
    return json.dumps(_plain(element) | ({"redundancy": _plain(group)} if group else {}), sort_keys=True)


@lru_cache(256)
def loaded(text: str) -> tuple[Element, Redundancy | None]:
    keys = json.loads(text)
    group = keys.pop("redundancy", None)
    return Element.model_validate(keys), group and Redundancy.model_validate(group)


def differences(before: str, after: str) -> list[str]:
    """The keys that differ between two dumps. Those of a process are written as LABEL.KEY."""
    old, new = _flat(before), _flat(after)
    return sorted(key for key in old | new if old.get(key) != new.get(key))


def _flat(text: str) -> dict[str, Any]:
    keys = json.loads(text)
    for process in keys.pop("processes", ()):
        keys |= {f"{process.get('name') or process['type']}.{key}": value for key, value in process.items()}
    return keys


@cache
def _fields(model: type[BaseModel]) -> list[tuple[str, str, Any]]:
    """The name of each, its key in the file, and its default."""
    return [(name, field.alias or name, field.default) for name, field in model.model_fields.items()]


def _plain(value: Any) -> Any:
    if isinstance(value, str | float):
        return value
    if isinstance(value, BaseModel):
        given = vars(value)
        return {key: _plain(given[name]) for name, key, default in _fields(type(value)) if given[name] != default}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, timedelta):
        length_us = span_us(value)
        whole = (f"{length_us // size_us}{unit}" for unit, size_us in _UNITS_US.items() if not length_us % size_us)
        return next(whole, f"{length_us / SECOND_US:.6f}s")
    return iso(to_us(value)) if isinstance(value, datetime) else value
