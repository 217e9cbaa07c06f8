"""Reading an agent's diagnosis. It comes over the network, so whatever is malformed in it counts as not said."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any

from nextcheck.times import YEAR_US
from nextcheck.wire import MAX_SEQUENCE
from nextcheck_server.processes.diagnosis.fields import items, number, text

_FAULT_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_ -]{0,39}")
_MOST_FAULTS, _MOST_ALTERNATIVES, _MOST_PARTS = 16, 8, 64
_LONGEST_EVIDENCE = 400
_SEVERITIES = (1e-3, 1e6)


@dataclass(frozen=True)
class Fault:
    """`severity` is how many times the baseline's level. An old agent gives none."""

    name: str
    evidence: str = ""
    severity: float | None = None
    part: str | None = None
    order: float | None = None
    alternatives: tuple[str, ...] = ()
    #: While the agent learns its baseline, the severity is against a typical sound machine.
    has_baseline: bool = field(default=True, compare=False)
    #: Since when the agent has named it.
    since_us: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class DiagnosisBody:
    #: None where the agent cannot tell, and empty where the machine is sound.
    faults: tuple[Fault, ...] | None
    parts: tuple[str, ...] = ()
    #: The time of the replacement for which the agent last renewed its baseline: 0 for none, None if it never does.
    renewed_us: int | None = None
    #: The names of the faults that the machine's other sensors show.
    elsewhere: tuple[str, ...] = ()
    #: For the verdict on the bearings.
    evidence: str = ""
    #: "learning" or "learned", where the agent says.
    baseline: str | None = None

    @classmethod
    def read(cls, body: dict[str, Any]) -> "DiagnosisBody":
        parts = tuple(filter(None, (text(part) for part in items(body.get("parts"), _MOST_PARTS))))
        renewed_us = number(body.get("renewed_us"), 0, MAX_SEQUENCE) or 0
        elsewhere = tuple(filter(_is_fault, items(body.get("elsewhere"), _MOST_FAULTS)))
        return cls(
            _faults(body),
            parts,
            round(renewed_us) if "renewed_us" in body else None,
            elsewhere,
            text(body.get("evidence"), _LONGEST_EVIDENCE),
            body["baseline"] if body.get("baseline") in ("learning", "learned") else None,
        )


@dataclass(frozen=True)
class Diagnosis:
    """One report, as it bears on one element."""

    sensor: str
    time_us: int
    #: The element's channels that come from the sensor.
    channels: tuple[str, ...]
    own: tuple[Fault, ...]
    #: The names of those that belong to other elements, or show at the machine's other sensors.
    others: tuple[str, ...] = ()
    renewed_us: int | None = None
    #: The agent's parts that belong to other elements.
    other_parts: tuple[str, ...] = ()


def _faults(body: dict[str, Any]) -> tuple[Fault, ...] | None:
    if body.get("faults") == []:
        return ()
    found: dict[tuple[str, str | None], Fault] = {}
    for item in items(body.get("faults"), _MOST_FAULTS):
        if isinstance(item, dict) and _is_fault(item.get("name")):
            fault = replace(_fault(item), has_baseline=body.get("baseline") != "learning")
            found.setdefault((fault.name, fault.part), fault)
    if found:
        return tuple(found.values())
    if _is_fault(body.get("fault")):
        return (Fault(body["fault"], text(body.get("evidence"), _LONGEST_EVIDENCE)),)
    # A list that cannot be read may have named a fault, so it withdraws none.
    return () if body.get("fault") == "none" and body.get("faults") is None else None


def _fault(item: dict[str, Any]) -> Fault:
    severity = number(item.get("severity"), 0, math.inf)
    since_us = number(item.get("since_us"), 1, 250 * YEAR_US)
    return Fault(
        item["name"],
        text(item.get("evidence"), _LONGEST_EVIDENCE),
        None if severity is None else float(min(max(severity, _SEVERITIES[0]), _SEVERITIES[1])),
        text(item.get("part")) or None,
        number(item.get("order"), 0, MAX_SEQUENCE),
        tuple(filter(_is_fault, items(item.get("alternatives"), _MOST_ALTERNATIVES))),
        since_us=int(since_us) if since_us else None,
    )


def _is_fault(name: Any) -> bool:
    return isinstance(name, str) and name != "none" and bool(_FAULT_NAME.fullmatch(name))
