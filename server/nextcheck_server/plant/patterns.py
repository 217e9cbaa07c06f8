"""Lists of assets in the settings, where * stands for any text."""

from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase
from typing import Annotated

from pydantic import BeforeValidator

from nextcheck.settings import mistake, suggest
from nextcheck.wire import Name

#: An empty list means every asset. Bare text stands for a list of one.
AssetPatterns = Annotated[tuple[Name, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


def matches(asset: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(asset, pattern.replace("[", "[[]").replace("?", "[?]")) for pattern in patterns)


def check_patterns(key: str, patterns: Iterable[str], assets: Collection[str]) -> None:
    """For a validator: raises a mistake about the key if a pattern fits no asset."""
    for pattern in patterns:
        if pattern not in assets and not any(matches(asset, [pattern]) for asset in assets):
            raise mistake(key, f"there is no asset {pattern!r}; {suggest(pattern, sorted(assets))}")
