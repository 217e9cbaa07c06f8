"""Reading an accelerometer's spectra and waveforms. What cannot be used is left out."""

import base64
import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from nextcheck.models.arrays import Floats
from nextcheck.waveforms.recording import FEWEST_SAMPLES, IN_G
from nextcheck_server.processes.diagnosis.fields import items, number, text

Body = dict[str, Any]
Kind = Literal["velocity", "amplitude", "envelope"]

#: Each is several times what an agent sends.
_MOST_POINTS, _MOST_SAMPLES, _MOST_MARKS, _MOST_FAULTS = 4096, 2**17, 64, 24
#: No machine gives a level or a frequency beyond these, and no axis could show it.
_SMALLEST, _LARGEST, _LOWEST_HZ, _HIGHEST_HZ = 1e-12, 1e9, 1e-4, 1e7
_STEP_KEYS: dict[Kind, str] = {"velocity": "velocity_step_hz", "amplitude": "step_hz", "envelope": "envelope_step_hz"}


@dataclass(frozen=True)
class Trace:
    """One spectrum. A point that cannot be used is NaN."""

    unit: str
    hertz: Floats
    levels: Floats
    baseline: Floats | None


@dataclass(frozen=True)
class Source:
    """Something that vibrates at a known frequency, such as a shaft or a flaw in a race."""

    name: str
    part: str | None
    hz: float


@dataclass(frozen=True)
class Spectra:
    traces: dict[Kind, Trace]
    sources: list[Source]
    shaft_hz: float | None
    envelope_band_hz: tuple[float, float] | None


@dataclass(frozen=True)
class Waveform:
    rate_hz: float
    samples_g: Floats


def read_spectra(body: Body) -> Spectra:
    traces = {kind: trace for kind in _STEP_KEYS if (trace := _trace(body, kind))}
    marks = [mark for mark in items(body.get("marks"), _MOST_MARKS) if isinstance(mark, dict)]
    if not marks and isinstance(by_name := body.get("marks_hz"), dict):
        marks = [{"name": name, "hz": hz} for name, hz in list(by_name.items())[:_MOST_MARKS]]
    sources = [
        Source(name, text(mark.get("part")) or None, hz)
        for mark in marks
        if (name := text(mark.get("name"))) and (hz := _hertz(mark.get("hz")))
    ]
    shaft_hz = _hertz(body.get("shaft_hz"))
    if shaft_hz and all(source.name != "shaft" for source in sources):
        sources.append(Source("shaft", None, shaft_hz))
    low_hz, high_hz, *_ = [*map(_hertz, items(body.get("envelope_band_hz"), 2)), None, None]
    return Spectra(traces, sources, shaft_hz, (low_hz, high_hz) if low_hz and high_hz and low_hz < high_hz else None)


def read_waveform(body: Body) -> Waveform | None:
    rate_hz, scale = number(body.get("rate_hz"), 1, _HIGHEST_HZ), number(body.get("scale"), _SMALLEST, _LARGEST)
    in_g = next((factor for unit, factor in IN_G.items() if unit == body.get("unit")), None)
    try:
        counts = np.frombuffer(base64.b64decode(body["samples"], validate=True), "<i2")[:_MOST_SAMPLES]
    except (KeyError, TypeError, ValueError):
        return None
    if not (rate_hz and scale and in_g) or len(counts) < FEWEST_SAMPLES:
        return None
    return Waveform(float(rate_hz), counts.astype(float) * (scale * in_g))


def read_names(value: Any) -> list[str]:
    return [name for item in items(value, _MOST_FAULTS) if (name := text(item))]


def _trace(body: Body, kind: Kind) -> Trace | None:
    levels, baseline = _levels(body.get(kind)), _levels(body.get(f"baseline_{kind}"))
    step_hz = _hertz(body.get(_STEP_KEYS[kind]))
    start_hz = number(body.get("start_hz", 0), 0, _HIGHEST_HZ) if kind == "amplitude" else 0
    if levels is None or step_hz is None or start_hz is None:
        return None
    # Where there are too many points, each stands for the highest of its group, so that no line is lost.
    width = math.ceil(len(levels) / _MOST_POINTS)
    starts = np.arange(0, len(levels), width)
    return Trace(
        "mm/s RMS" if kind == "velocity" else text(body.get("unit"), 12),
        start_hz + step_hz * (starts + (width - 1) / 2),
        np.fmax.reduceat(levels, starts),
        np.fmax.reduceat(baseline, starts) if baseline is not None and len(baseline) == len(levels) else None,
    )


def _levels(value: Any) -> Floats | None:
    try:
        levels = np.array(value, float)
    except (OverflowError, TypeError, ValueError):
        return None
    usable = (levels >= 0) & (levels <= _LARGEST)
    if levels.ndim != 1 or usable.sum() < 2:
        return None
    return np.where(usable, np.where(levels < _SMALLEST, 0, levels), np.nan)


def _hertz(value: Any) -> float | None:
    hertz = number(value, _LOWEST_HZ, _HIGHEST_HZ)
    return None if hertz is None else float(hertz)
