"""What the sources that poll Linux's sensor files share."""

import re
from abc import abstractmethod
from datetime import timedelta
from pathlib import Path
from typing import TypeVar

from nextcheck.errors import InputError
from nextcheck.settings import LocalPath, PositiveDuration, suggest
from nextcheck_agent.sources.base import ChannelSettings, Output, Source, SourceSettings


class SysfsChannel(ChannelSettings):
    #: The text of the device's `name` file.
    device: str
    #: A folder in its real path, which tells like devices apart.
    address: str | None = None
    sensor: str

    @property
    def kind(self) -> str:
        return re.split("[^a-z]", self.sensor)[0]


class SysfsSettings(SourceSettings):
    root: LocalPath
    interval: PositiveDuration = timedelta(seconds=1)


Settings = TypeVar("Settings", bound=SysfsSettings)


class SysfsSource(Source[Settings]):
    """Devices go by name, and are looked up at every poll, since the kernel numbers them as it happens to find them."""

    @abstractmethod
    def read(self, name: str, devices: "Devices") -> float:
        """One channel's value. Raises InputError."""

    def run(self, out: Output) -> None:
        names = list(self.settings.channel_rules())
        for time_us in out.ticks(self.settings.interval):
            devices, values = Devices(self.settings.root), {}
            for name in names:
                try:
                    values[name] = self.read(name, devices)
                    out.recovered(name)
                except InputError as error:
                    out.trouble(f"{name}: {error}", name)
            if values:
                out.reading(time_us, values)


class Devices:
    def __init__(self, root: Path) -> None:
        self._root = root
        self._names = {file.parent: _text(file) for file in sorted(root.glob("*/name"))}

    def find(self, name: str, address: str | None) -> Path:
        """The folder of the device with this name. `address` is a part of its real path. Raises InputError."""
        alike = [folder for folder, its_name in self._names.items() if its_name == name]
        if not alike:
            known = sorted(set(filter(None, self._names.values())))
            raise InputError(f"{self._root} has no device {name!r}; {suggest(name, known)}")
        found = [folder for folder in alike if address is None or address in folder.resolve().parts]
        if len(found) != 1:
            paths = " and ".join(str(folder.resolve()) for folder in alike)
            raise InputError(f"{name!r} is at {paths}; give as address a folder's name that only one path has")
        return found[0]


def with_unit(channel: ChannelSettings, unit: str | None) -> ChannelSettings:
    """The channel in the kernel's unit, unless the settings name another or scale it into one."""
    converted = channel.unit or channel.scale != 1 or channel.offset
    return channel if converted else channel.model_copy(update={"unit": unit})


def read_number(path: Path) -> float:
    """Raises InputError."""
    try:
        return float(path.read_text())
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror})") from None
    except ValueError:
        raise InputError(f"{path} does not hold a number") from None


def _text(path: Path) -> str | None:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return None
