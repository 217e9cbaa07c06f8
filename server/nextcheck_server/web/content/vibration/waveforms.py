"""The waveforms that were kept when a diagnosis changed."""

import io
import math
import sqlite3
from typing import Any, Literal

import numpy as np
from scipy.io import wavfile

from nextcheck.models.vibration.faults import grade, in_words
from nextcheck.times import iso
from nextcheck_server.processes.base import Chart, Line
from nextcheck_server.processes.diagnosis.report import DiagnosisBody, Fault
from nextcheck_server.store import reports
from nextcheck_server.store.report_search import EVER_US
from nextcheck_server.store.reports import StoredReport
from nextcheck_server.web.content.drawings import Drawing, drawing_of
from nextcheck_server.web.content.vibration.bodies import Waveform, read_names, read_waveform

Format = Literal["wav", "csv"]
MEDIA_TYPES: dict[Format, str] = {"wav": "audio/wav", "csv": "text/csv"}


def kept(db: sqlite3.Connection, sensor: str, limit: int, until_us: int = EVER_US) -> list[dict[str, Any]]:
    """The latest first. `rate_hz` and `duration_s` are None for one that cannot be read."""
    found: list[dict[str, Any]] = []
    while len(found) < limit and (report := reports.latest(db, sensor, "waveform", until_us)):
        waveform, until_us = read_waveform(report.body), report.time_us - 1
        found.append(
            {
                "at": iso(report.time_us),
                "faults": read_names(report.body.get("faults")),
                "change": _change(db, report),
                "rate_hz": waveform.rate_hz if waveform else None,
                "duration_s": len(waveform.samples_g) / waveform.rate_hz if waveform else None,
            }
        )
    return found


def kept_at(db: sqlite3.Connection, sensor: str, time_us: int) -> Waveform | None:
    report = reports.latest(db, sensor, "waveform", time_us)
    return read_waveform(report.body) if report and report.time_us == time_us else None


def chart(sensor: str, waveform: Waveform, first_ms: int | None = None) -> Drawing:
    samples_g = waveform.samples_g[: first_ms and math.ceil(first_ms * waveform.rate_hz / 1000) + 1]
    milliseconds = 1000 * np.arange(len(samples_g)) / waveform.rate_hz
    levels = [float(f"{level:.5g}") for level in samples_g.tolist()]
    line = Line("acceleration", "line", milliseconds.round(5).tolist(), levels)
    return drawing_of(Chart(f"Waveform of {sensor}", "ms", "g", [line]), signal="waveform")


def as_file(waveform: Waveform, format: Format) -> bytes:
    """In g. A WAV file holds floating-point samples, and can state its rate only to the whole hertz."""
    file = io.BytesIO()
    if format == "wav":
        wavfile.write(file, round(waveform.rate_hz), waveform.samples_g.astype(np.float32))
    else:
        table = np.column_stack([np.arange(len(waveform.samples_g)) / waveform.rate_hz, waveform.samples_g])
        np.savetxt(file, table, ["%.9f", "%.6g"], ",", header="time_s,acceleration_g", comments="")
    return file.getvalue()


def _change(db: sqlite3.Connection, waveform: StoredReport) -> str:
    """How the diagnosis that came with the waveform differs from the one before."""
    earlier, own = (reports.latest(db, waveform.channel, "diagnosis", waveform.time_us - back_us) for back_us in (1, 0))
    before = DiagnosisBody.read(earlier.body if earlier else {})
    after = DiagnosisBody.read(own.body if own and own.time_us == waveform.time_us else {})
    faults = [Fault(name) for name in read_names(waveform.body.get("faults"))] if after.faults is None else after.faults
    were, are = ({_named(fault): _grade(fault) for fault in some} for some in (before.faults or [], faults))
    graded = {name: f"{name}, {level}" if level else name for name, level in are.items()}
    if earlier is None:
        return f"First diagnosis: {'; '.join(graded.values()) or 'no fault'}."
    sentences = [f"New: {graded[name]}." for name in are if name not in were]
    sentences += [f"Now {level}: {name}." for name, level in are.items() if level and were.get(name, level) != level]
    sentences += [f"Gone: {name}." for name in were if name not in are]
    if after.baseline and before.baseline and after.baseline != before.baseline:
        sentences.append("The baseline is learned." if after.baseline == "learned" else "A new baseline is begun.")
    return " ".join(sentences) or f"As before: {'; '.join(graded.values()) or 'no fault'}."


def _named(fault: Fault) -> str:
    return in_words(fault.name) + (f" ({fault.part})" if fault.part else "")


def _grade(fault: Fault) -> str | None:
    return None if fault.severity is None else grade(fault.severity)
