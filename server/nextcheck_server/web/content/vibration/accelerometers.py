"""Which accelerometers an element has, and what each one says at a time."""

import json
import sqlite3
from typing import Any

from nextcheck.models.vibration.faults import grade, in_words
from nextcheck.times import iso
from nextcheck_server.plant.elements import Element
from nextcheck_server.processes.diagnosis.report import DiagnosisBody, Fault
from nextcheck_server.store import reports
from nextcheck_server.store.report_search import EVER_US, time_from, time_nearest, time_until
from nextcheck_server.web.content.vibration.bodies import read_spectra


def has_reported(db: sqlite3.Connection, sensor: str) -> bool:
    return any(time_until(db, sensor, kind) is not None for kind in ("spectrum", "diagnosis", "waveform"))


def of_element(db: sqlite3.Connection, element: Element) -> list[str]:
    """Those that the element names, or one of whose features it watches."""
    query = "SELECT sensor FROM sensor_channels WHERE channel IN (SELECT value FROM json_each(?))"
    listing = {sensor for (sensor,) in db.execute(query, (json.dumps(element.channels),))}
    named = {sensor for process in element.processes for sensor in process.sensors}
    return [sensor for sensor in sorted(listing | named) if has_reported(db, sensor)]


def moment_us(db: sqlite3.Connection, sensor: str, near_us: int | None) -> int:
    """The time that is shown for one that was asked for: that of the nearest spectrum. None asks for the present."""
    return EVER_US if near_us is None else time_nearest(db, sensor, "spectrum", near_us) or near_us


def describe(db: sqlite3.Connection, sensor: str, until_us: int = EVER_US) -> dict[str, Any]:
    """The diagnosis that stood at a time, and the times of the spectrum and the kept waveform that go with it."""
    diagnosed, measured = (reports.latest(db, sensor, kind, until_us) for kind in ("diagnosis", "spectrum"))
    diagnosis = DiagnosisBody.read(diagnosed.body if diagnosed else {})
    spectra = read_spectra(measured.body if measured else {})
    return {
        "sensor": sensor,
        "diagnosed_at": _iso(diagnosed.time_us if diagnosed else None),
        "faults": None if diagnosis.faults is None else [_described(fault) for fault in diagnosis.faults],
        "evidence": diagnosis.evidence,
        "baseline": diagnosis.baseline,
        "spectrum_at": _iso(measured.time_us if measured else None),
        "spectra": list(spectra.traces),
        "shaft_hz": spectra.shaft_hz,
        "earlier_at": _iso(time_until(db, sensor, "spectrum", measured.time_us - 1) if measured else None),
        "later_at": _iso(time_from(db, sensor, "spectrum", measured.time_us + 1) if measured else None),
        "waveform_at": _iso(time_until(db, sensor, "waveform", until_us)),
    }


def _described(fault: Fault) -> dict[str, Any]:
    return {
        "name": fault.name,
        "in_words": in_words(fault.name),
        "part": fault.part,
        "severity": fault.severity,
        "grade": None if fault.severity is None else grade(fault.severity),
        "evidence": fault.evidence,
        "order": fault.order,
        "alternatives": list(fault.alternatives),
        "since": _iso(fault.since_us),
    }


def _iso(time_us: int | None) -> str | None:
    return None if time_us is None else iso(time_us)
