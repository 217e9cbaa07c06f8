"""Putting parts together by the name of a structure, with the DN quick rule beside the exact life."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from nextcheck.errors import InputError
from nextcheck.models.lives import DN, Exponential, Life
from nextcheck.models.systems import dn_rules
from nextcheck.models.systems import standby as cold
from nextcheck.models.systems.repairable import RepairableGroup, Standby, load_sharing
from nextcheck.models.systems.structures import Bridge, KOutOfN, Series

Structure = Literal["series", "parallel", "k-of-n", "bridge", "standby", "load-sharing", "repairable"]


@dataclass(frozen=True)
class Assembly:
    """The exact life, and the quick rule's where one applies: to DN parts in series, or to like ones otherwise."""

    life: Life
    rule: DN | None


def single(life: Life) -> Assembly:
    """One part."""
    return Assembly(life, life if isinstance(life, DN) else None)


def assemble(
    structure: Structure,
    parts: Sequence[Assembly],
    needed: int = 1,
    switch: cold.Switch = cold.PERFECT,
    survivors_take_over: bool = False,
    repair_rate: float = 0.0,
    standby: Standby = "hot",
) -> Assembly:
    """The later arguments are for the structures that have a use for them. Raises InputError."""
    counts, units = Counter(parts), len(parts)
    lives = [part.life for part in parts]
    rules = [part.rule for part in counts if part.rule]
    like = rules[0] if len(rules) == len(counts) == 1 else None
    if structure == "series":
        life = Series([part.life for part in counts], list(counts.values()))
        return Assembly(life, dn_rules.series(rules, list(counts.values())) if len(rules) == len(counts) else None)
    if structure in ("parallel", "k-of-n"):
        needed = 1 if structure == "parallel" else needed
        return Assembly(KOutOfN(needed, lives), like and dn_rules.k_out_of_n(like, needed, units))
    if structure == "bridge":
        return Assembly(Bridge(lives), like and dn_rules.bridge(like))
    if structure == "standby":
        rule = dn_rules.cold_spares(like, units - 1) if like and switch == cold.PERFECT else None
        return Assembly(cold.standby(lives, switch), rule)
    if len(counts) != 1 or not isinstance(lives[0], Exponential):
        raise InputError(f"a {structure} group takes like parts with an exponential life; give one part and its count")
    if structure == "load-sharing":
        return single(load_sharing(units, needed, lives[0].mean, survivors_take_over=survivors_take_over))
    return single(RepairableGroup(1 / lives[0].mean, repair_rate, standby, units, needed).chain().life)
