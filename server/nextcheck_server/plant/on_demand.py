"""A plant's settings for a command, which seldom needs the elements. Checking 50,000 of those takes seconds.

Importing `settings` loads the models too, so that waits until it is needed.
"""

from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from nextcheck.errors import InputError
from nextcheck.settings import read_text, zone_named
from nextcheck_server.plant import checked
from nextcheck_server.plant.server import server_from

if TYPE_CHECKING:
    from nextcheck_server.plant.settings import GeneralSettings, Plant


class _CheckedPlant:
    """Stands in for the Plant of a text that has passed every check, and reads each part when it is first used."""

    def __init__(self, path: Path, text: str, general_tables: dict[str, Any]) -> None:
        self.path, self._text, self._general_tables = path, text, general_tables
        self.server = server_from(general_tables, path)
        self.zone = zone_named(self.server.zone)

    @cached_property
    def general(self) -> "GeneralSettings":
        from nextcheck_server.plant.settings import general_settings_from

        return general_settings_from(self._general_tables, self.path)

    @cached_property
    def whole(self) -> "Plant":
        return _check(self._text, self.path)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        model = type(self.general)
        is_general = name in model.model_fields or isinstance(getattr(model, name, None), property)
        return getattr(self.general if is_general else self.whole, name)


def plant_on_demand(path: Path) -> "Plant":
    """Like `load_plant`, but quick if this very text has passed before. Raises InputError."""
    text = read_text(path)
    # The whole check names a mistake better.
    with suppress(InputError):
        if (tables := checked.general_tables(text)) is not None:
            plant = _CheckedPlant(path, text, tables)
            if checked.noted_digest(plant.server.database) == checked.digest(text):
                return cast("Plant", plant)
    return _check(text, path)


def whole(plant: "Plant") -> "Plant":
    """With every part read and checked. Raises InputError, as for a secret that is missing from the environment."""
    return plant.whole if isinstance(plant, _CheckedPlant) else plant


def _check(text: str, path: Path) -> "Plant":
    from nextcheck_server.plant.settings import plant_in

    plant = plant_in(text, path)
    checked.note_digest(plant.server.database, plant.digest)
    return plant
