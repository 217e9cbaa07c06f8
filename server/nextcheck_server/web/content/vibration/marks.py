"""The markers on a spectrum: where each known source of vibration would show."""

from collections.abc import Sequence
from typing import Any

from nextcheck_server.processes.diagnosis.report import Fault
from nextcheck_server.web.content.vibration.bodies import Kind, Source, Spectra

#: Where these faults show. Any other has a source of its own name.
_SHOWS_AT = {"unbalance": "shaft", "misalignment": "shaft", "looseness": "shaft", "gear": "mesh"}
#: How many harmonics are marked: of a source that a fault is laid to, of each named one, and of any other.
_HARMONICS: dict[Kind, dict[str, int]] = {
    "velocity": {"fault": 5, "shaft": 10, "mesh": 2, "mains": 2, "other": 0},
    "amplitude": {"fault": 4, "shaft": 3, "mesh": 3, "mains": 0, "other": 0},
    "envelope": {"fault": 10, "shaft": 3, "mesh": 1, "mains": 0, "other": 1},
}
_ROLES = ("fault", "shaft", "other")


def marks_on(kind: Kind, spectra: Spectra, faults: Sequence[Fault]) -> list[dict[str, Any]]:
    """The most important first, since a label is left out where another has taken its room. `x` is in Hz."""
    sources = [*spectra.sources, *_unmarked(spectra, faults)]
    highest_hz, marks = spectra.traces[kind].hertz[-1], []
    for source in sources:
        role = "shaft" if source.name == "shaft" else "fault" if any(_is_of(f, source) for f in faults) else "other"
        count = _HARMONICS[kind].get(source.name if role == "other" else role, _HARMONICS[kind]["other"])
        has_namesake = sum(other.name == source.name for other in sources) > 1
        words = source.name.replace("_", " ") + (f" ({source.part})" if source.part and has_namesake else "")
        family = {"source": words, "role": role}
        marks += [
            {"label": _label(words, harmonic), "x": harmonic * source.hz, "harmonic": harmonic, **family}
            for harmonic in range(1, count + 1)
            if harmonic * source.hz <= highest_hz
        ]
    return sorted(marks, key=lambda mark: (mark["harmonic"] > 1, _ROLES.index(mark["role"])))


def _label(words: str, harmonic: int) -> str:
    return words if harmonic == 1 else f"{harmonic}× {words}"


def _is_of(fault: Fault, source: Source) -> bool:
    same_part = fault.part is None or source.part is None or fault.part == source.part
    return same_part and _SHOWS_AT.get(fault.name, fault.name) == source.name


def _unmarked(spectra: Spectra, faults: Sequence[Fault]) -> list[Source]:
    """A fault that the report has no mark for is found by its order."""
    return [
        Source(_SHOWS_AT.get(fault.name, fault.name), fault.part, fault.order * spectra.shaft_hz)
        for fault in faults
        if fault.order and spectra.shaft_hz and not any(_is_of(fault, source) for source in spectra.sources)
    ]
