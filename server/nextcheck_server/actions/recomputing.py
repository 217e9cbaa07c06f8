"""Working an element's past out again under its present settings. Nothing else does that."""

from typing import Any

from nextcheck_server.actions.outcome import next_inspections
from nextcheck_server.runtime.core import Core

#: Enough to keep every core busy. An element shows its old date until it has been replayed.
_AT_ONCE = 100


def recompute(
    core: Core, elements: list[str], since_us: int | None = None, by: str = "", why: str = ""
) -> list[dict[str, Any]]:
    """From a time on, or from the start. Gives the elements' rows of next_inspections. Raises InputError."""
    names = [core.plant.element(name).id for name in elements]
    for start in range(0, len(names), _AT_ONCE):
        with core.writing():
            for name in names[start : start + _AT_ONCE]:
                core.engine.recompute(name, since_us, by, why)
        core.catch_up_all(names[start : start + _AT_ONCE])
    return next_inspections(core, elements)
