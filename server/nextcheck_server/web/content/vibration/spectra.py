"""An accelerometer's spectra at one time, as charts."""

import sqlite3
from collections.abc import Iterator

from nextcheck_server.processes.base import Chart, Line
from nextcheck_server.processes.diagnosis.report import DiagnosisBody, Fault
from nextcheck_server.store import reports
from nextcheck_server.store.report_search import EVER_US
from nextcheck_server.web.content.drawings import Drawing, drawing_of
from nextcheck_server.web.content.vibration.bodies import Kind, read_spectra
from nextcheck_server.web.content.vibration.marks import marks_on

TITLES: dict[Kind, str] = {"envelope": "Envelope spectrum", "amplitude": "Spectrum", "velocity": "Velocity spectrum"}


def faults_at(db: sqlite3.Connection, sensor: str, time_us: int) -> list[Fault]:
    report = reports.latest(db, sensor, "diagnosis", time_us)
    return list(DiagnosisBody.read(report.body if report else {}).faults or ())


def charts(db: sqlite3.Connection, sensor: str, until_us: int = EVER_US, *, log_y: bool = False) -> Iterator[Drawing]:
    if (report := reports.latest(db, sensor, "spectrum", until_us)) is None:
        return
    spectra, faults = read_spectra(report.body), faults_at(db, sensor, until_us)
    for kind, title in TITLES.items():
        if (trace := spectra.traces.get(kind)) is None:
            continue
        hertz = trace.hertz.round(6).tolist()
        lines = [Line("amplitude", "line", hertz, trace.levels.tolist())]
        if trace.baseline is not None:
            lines.append(Line("baseline", "line", hertz, trace.baseline.tolist()))
        band_hz = spectra.envelope_band_hz if kind == "amplitude" else None
        yield drawing_of(
            Chart(f"{title} of {sensor}", "Hz", trace.unit, lines, log_y=log_y),
            marks=marks_on(kind, spectra, faults),
            spans=[{"label": "band of the envelope", "x": band_hz}] if band_hz else [],
            signal=kind,
            note=_note(kind, spectra.envelope_band_hz),
            shaft_hz=spectra.shaft_hz,
        )


def _note(kind: Kind, band_hz: tuple[float, float] | None) -> str | None:
    if kind == "envelope" and band_hz:
        return f"from {band_hz[0]:,.0f} to {band_hz[1]:,.0f} Hz"
    return "acceleration" if kind == "amplitude" else None
