"""Filling in each element from its `[kinds.NAME]` table and from `[defaults]`."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from nextcheck.errors import InputError
from nextcheck.settings import suggest
from nextcheck_server.plant.elements import Element

_PLACEHOLDER = re.compile(r"\{(id|asset|gateway)\}")
_TEMPLATE_KEYS = [key for key in (*Element.model_fields, "gateway") if key != "id"]


def expand(tables: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """The tables with the templates worked into the elements. Raises InputError for a mistake in a template."""
    expanded = dict(tables)
    defaults, kinds = expanded.pop("defaults", {}), expanded.pop("kinds", {})
    if not isinstance(kinds, dict):
        raise InputError(f"{path}: kinds: must hold one table for each kind; write [kinds.NAME]")
    _check(defaults, "defaults", path)
    for name, template in kinds.items():
        _check(template, f"kinds.{name}", path)
    if isinstance(expanded.get("elements"), list):
        expanded["elements"] = [
            _filled(element, defaults, kinds, path) if isinstance(element, dict) else element
            for element in expanded["elements"]
        ]
    return expanded


def _check(template: Any, place: str, path: Path) -> None:
    if not isinstance(template, dict):
        raise InputError(f"{path}: {place}: must be a table of an element's keys; write [{place}]")
    for key in template:
        if key not in _TEMPLATE_KEYS:
            raise InputError(f"{path}: {place}.{key}: unknown key; {suggest(key, _TEMPLATE_KEYS)}")


def _filled(element: dict[str, Any], defaults: dict[str, Any], kinds: dict[str, Any], path: Path) -> dict[str, Any]:
    kind = str(element.get("kind", defaults.get("kind")))
    # A kind needs no template, so a slip of the pen would silently leave the element without its processes.
    for meant in () if kind in kinds else (name for name in kinds if _letters(name) == _letters(kind)):
        raise InputError(f"{path}: elements[{element.get('id')!r}].kind: {kind!r} has no template; write {meant!r}")
    merged = _over(_over(defaults, kinds.get(kind, {})), element)
    names = {"id": merged.get("id"), "asset": merged.get("asset"), "gateway": merged.pop("gateway", None)}

    def name_for(match: re.Match[str]) -> str:
        if names[match[1]] is None:
            raise InputError(f"{path}: elements[{names['id']!r}].{match[1]}: missing; its settings use {match[0]}")
        return str(names[match[1]])

    def fill(value: Any) -> Any:
        if isinstance(value, str):
            return _PLACEHOLDER.sub(name_for, value) if "{" in value else value
        if isinstance(value, dict):
            return {key: fill(item) for key, item in value.items()}
        return [fill(item) for item in value] if isinstance(value, list) else value

    return merged | {key: fill(merged[key]) for key in ("running", "processes", "description") if key in merged}


@lru_cache(4096)
def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def _over(template: dict[str, Any], table: dict[str, Any]) -> dict[str, Any]:
    """The table's keys over the template's. A process takes the keys of the template's process with its label."""
    merged = template | table
    inherited, own = template.get("processes"), table.get("processes")
    if _is_tables(inherited) and _is_tables(own):
        unchanged = {_label(process): process for process in template["processes"]}
        changed = [unchanged.pop(_label(process), {}) | process for process in table["processes"]]
        merged["processes"] = [*unchanged.values(), *changed]
    return merged


def _is_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _label(process: dict[str, Any]) -> str:
    return str(process.get("name") or process.get("type"))
