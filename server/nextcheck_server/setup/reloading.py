"""Putting changed settings into force in a running server."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nextcheck_server.planning import availability
from nextcheck_server.plant.checked import note_digest
from nextcheck_server.plant.settings import Plant, load_plant
from nextcheck_server.runtime.core import Core

log = logging.getLogger(__name__)

#: These open files, ports and connections, so they are read only at the start.
_NEED_A_RESTART = ("server", "broker", "web", "sync")
#: These keys of [server] open nothing.
_AT_ONCE = ("name", "zone", "url")


def reload_settings(core: Core, afresh: Sequence[str] = (), by: str = "", why: str = "") -> dict[str, Any]:
    """Read the settings again, and say what changed. Raises InputError, and then the old ones stay in force.

    The elements in `afresh` have their past withdrawn first, so that it raises no alert under the new settings.
    """
    new, old = core.aside(lambda: _read(core.plant.path)), core.plant
    kept = {name: getattr(old, name) for name in _NEED_A_RESTART}
    kept["server"] = old.server.model_copy(update={key: getattr(new.server, key) for key in _AT_ONCE})
    waiting = [name for name, table in kept.items() if getattr(new, name) != table]
    core.change_settings(new.model_copy(update={name: kept[name] for name in waiting}))
    with core.writing():
        for name in afresh:
            core.engine.recompute(name, None, by, why)
    availability.refresh_in_turns(core)
    before = {new.renamed.elements.get(name, name): element for name, element in old.by_id.items()}
    changes = {
        "added": [name for name in new.by_id if name not in before],
        "changed": [name for name, element in new.by_id.items() if before.get(name, element) != element],
        "removed": [name for name in before if name not in new.by_id],
        "needs_restart": waiting,
    }
    log.info("%s", describe(changes))
    return changes


def _read(path: Path) -> Plant:
    plant = load_plant(path)
    note_digest(plant.server.database, plant.digest)
    # For a large plant this is slow too, and the plant keeps the result.
    _ = plant.stored_forms
    return plant


def describe(changes: dict[str, Any]) -> str:
    counts = ", ".join(f"{len(changes[key])} {key}" for key in ("added", "changed", "removed"))
    waiting = ", ".join(f"[{name}]" for name in changes["needs_restart"])
    return f"The settings are in force; elements: {counts}." + (f" Restart the server for {waiting}." * bool(waiting))
