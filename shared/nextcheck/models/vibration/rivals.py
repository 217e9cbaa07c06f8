"""Other causes of a line in an envelope spectrum: the shaft, the mains, and whatever else repeats."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from nextcheck.models.vibration.spectra import Lines

#: How far from the stated speed the shaft's own line is sought.
SPEED_TOLERANCE = 0.03
#: How far a shaft's or the grid's frequency is taken to stray within a record.
_SHAFT_STRAY, _MAINS_STRAY = 0.003, 0.001
_MAINS_HZ = (50.0, 60.0)
_CLEAR_STRENGTH = 20.0
#: Over how many of a line's harmonics a row is compared, and how evenly it must be spaced.
_SPAN, _ROW_STRAY, _ROW_SLACK_BINS = 4, 0.0005, 0.25


def shaft_frequency_hz(stated_hz: float, spectra: Iterable[Lines]) -> float:
    """The stated frequency, unless the once-a-revolution line is sharp enough to correct it."""
    found = []
    for lines in spectra:
        index = lines.strongest(stated_hz, SPEED_TOLERANCE * stated_hz)
        if index is not None and lines.strength[index] >= _CLEAR_STRENGTH and not _of_mains(lines)[index]:
            found.append((float(lines.error_hz[index]), float(lines.frequency_hz[index])))
    if not found:
        return stated_hz
    error_hz, measured_hz = min(found)
    return measured_hz if error_hz < max(_SHAFT_STRAY * stated_hz, abs(measured_hz - stated_hz)) else stated_hz


def unexplained(lines: Lines, shaft_hz: float) -> Lines:
    """The lines that are harmonics of neither the shaft nor the mains."""
    return lines.where(~(_multiples(lines, shaft_hz, _SHAFT_STRAY) | _of_mains(lines)))


def is_overtone(lines: Lines, frequency_hz: float, *, from_harmonic: int = 2) -> bool:
    """Whether a line's harmonics are just some of a row of like harmonics of something slower, such as a piston."""
    lines = lines.where(lines.frequency_hz < (_SPAN + 0.01) * frequency_hz)
    slack_hz = _ROW_SLACK_BINS * lines.step_hz
    own = _multiples(lines, frequency_hz, _ROW_STRAY, slack_hz)
    typical = lines.amplitude[own].sum() / _SPAN
    for harmonic in range(from_harmonic, min(40, int(frequency_hz / (3 * lines.step_hz))) + 1):
        between = lines.amplitude[_multiples(lines, frequency_hz / harmonic, _ROW_STRAY, slack_hz) & ~own]
        if np.minimum(between, 1.5 * typical).sum() >= 0.5 * typical * _SPAN * (harmonic - 1):
            return True
    return False


def _of_mains(lines: Lines) -> NDArray[np.bool_]:
    # Magnetic forces and rectifiers work at even multiples of the mains; only hum is at the mains itself.
    hum = [np.abs(lines.frequency_hz - hz) <= lines.error_hz + _MAINS_STRAY * hz for hz in _MAINS_HZ]
    return np.any([*hum, *(_multiples(lines, 2 * hz, _MAINS_STRAY) for hz in _MAINS_HZ)], axis=0)


def _multiples(lines: Lines, fundamental_hz: float, stray: float, slack_hz: float = 0) -> NDArray[np.bool_]:
    nearest_hz = np.maximum(1, np.round(lines.frequency_hz / fundamental_hz)) * fundamental_hz
    return np.abs(lines.frequency_hz - nearest_hz) <= lines.error_hz + stray * nearest_hz + slack_hz
