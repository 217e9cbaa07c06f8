"""The TOML files that describe a nested system, or a Markov chain."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from nextcheck.errors import InputError
from nextcheck.models.lives import Life, parse_life
from nextcheck.models.systems.assembly import Assembly, Structure, assemble, single
from nextcheck.models.systems.markov import Chain
from nextcheck.models.systems.standby import Switch
from nextcheck.settings import Section, load, mistake, read_toml, suggest
from nextcheck_server.commands.calc.options import naming

_DEEPEST = 8
_MOST_LISTED = 1_000_000
#: The keys that only some structures have.
_ONLY_FOR = {
    "needed": ("k-of-n", "load-sharing", "repairable"),
    "switch_success": ("standby",),
    "switch_failure_rate": ("standby",),
    "survivors_take_over": ("load-sharing",),
    "repair_rate": ("repairable",),
    "standby": ("repairable",),
}


class _Group(Section):
    type: Structure
    #: Names of parts and groups, or a table of counts by name. Each mention is a separate unit.
    parts: Annotated[list[str], Field(min_length=1)]
    needed: int = 1
    switch_success: float = 1.0
    switch_failure_rate: float = 0.0
    survivors_take_over: bool = False
    repair_rate: float = 0.0
    standby: Literal["hot", "cold", "shared"] = "hot"

    @field_validator("parts", mode="before")
    @classmethod
    def _from_counts(cls, parts: Any) -> Any:
        if not isinstance(parts, dict):
            return parts
        if not all(type(count) is int and count > 0 for count in parts.values()) or sum(parts.values()) > _MOST_LISTED:
            raise ValueError("each count must be a whole number above 0, and all together a million at most")
        return list(Counter(parts).elements())

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        for key in self.model_fields_set & _ONLY_FOR.keys():
            if self.type not in _ONLY_FOR[key]:
                raise mistake(key, f"a {self.type} group has no use for it; remove it, or change the type")
        for structure, key in [("k-of-n", "needed"), ("repairable", "repair_rate")]:
            if self.type == structure and key not in self.model_fields_set:
                raise mistake(key, f"missing; a {structure} group needs it")
        return self


class _SystemFile(Section):
    system: _Group
    parts: dict[str, str]
    groups: dict[str, _Group] = Field(default_factory=dict, max_length=100)


class _ChainFile(Section):
    start: str
    down: Annotated[list[str], Field(min_length=1)]
    #: For each state, the rate to each other.
    rates: dict[str, dict[str, Annotated[float, Field(ge=0)]]]
    check_interval: float | None = None
    on_check: dict[str, str] = Field(default_factory=dict)


def read_life(path: Path) -> Life:
    """The life of the system or the chain in a file. Raises InputError."""
    return read_chain(path).life if "rates" in read_toml(path) else read_system(path)["system"].life


def read_system(path: Path) -> dict[str, Assembly]:
    """Each part and group by name, and the whole as "system". Raises InputError."""
    file = load(_SystemFile, path)
    names = [*file.parts, *file.groups]
    for name, uses in Counter(["system", *names]).items():
        if uses > 1:
            raise InputError(f"{path}: the name {name!r} is used twice; give each part and group its own")
    built: dict[str, Assembly] = {}

    def build(name: str, within: tuple[str, ...]) -> Assembly:
        if name in within or len(within) > _DEEPEST:
            problem = "contains itself" if name in within else f"lies more than {_DEEPEST} groups deep"
            raise InputError(f"{path}: {name!r} {problem} ({' > '.join([*within, name])}); take it out of one")
        if name in file.parts and name not in built:
            with naming(f"{path}: parts.{name}"):
                built[name] = single(parse_life(file.parts[name]))
        elif name not in built:
            group, key = (file.groups[name], f"groups.{name}") if within else (file.system, "system")
            for part in set(group.parts) - {*names}:
                raise InputError(f"{path}: {key}.parts: there is no part or group {part!r}; {suggest(part, names)}")
            members = {part: build(part, (*within, name)) for part in dict.fromkeys(group.parts)}
            with naming(f"{path}: {key}"):
                built[name] = assemble(
                    group.type,
                    [members[part] for part in group.parts],
                    switch=Switch(group.switch_success, group.switch_failure_rate),
                    **group.model_dump(include={"needed", "survivors_take_over", "repair_rate", "standby"}),
                )
        return built[name]

    build("system", ())
    for name in names:
        if name not in built:
            raise InputError(f"{path}: {name!r} is not in the system; list it among a group's parts, or remove it")
    return built


def read_chain(path: Path) -> Chain:
    """Raises InputError."""
    file = load(_ChainFile, path)
    rates = {(source, target): rate for source, targets in file.rates.items() for target, rate in targets.items()}
    states = list(dict.fromkeys(state for move in rates for state in move))
    named = {"start": [file.start], "down": file.down, "on_check": [*file.on_check, *file.on_check.values()]}
    for key, names in named.items():
        for name in set(names) - {*states}:
            raise InputError(f"{path}: {key}: no rate leads to or from {name!r}; {suggest(name, states)}")
    if bool(file.on_check) != (file.check_interval is not None):
        raise InputError(f"{path}: check_interval and on_check go together; give both, or neither")
    with naming(f"{path}: rates"):
        chain = Chain(dict(rates.items()), file.start, set(file.down), file.check_interval, dict(file.on_check.items()))
        _ = chain.life
    return chain
