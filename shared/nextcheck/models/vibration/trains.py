"""Finding a train of impacts at a fault frequency among the lines of one envelope spectrum."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nextcheck.models.vibration.bearing import Bearing, Fault
from nextcheck.models.vibration.demodulation import Band
from nextcheck.models.vibration.rivals import is_overtone
from nextcheck.models.vibration.spectra import Lines

#: How far rolling slip and an inexact contact angle may move a fault frequency.
SLIP = 0.025
HARMONICS = 5

# A line's strength is its power over the noise's, which noise alone exceeds with a chance of about exp(−strength).
_FIRST_STRENGTH = 9.0
#: Taken off each further line's strength, so that looking in more places gives noise no advantage.
_TOLL = 4.0
_SUPPORT_STRENGTH = 12.0
# A sound bearing modulates its noise a little too, and a long record would prove it. So the lines must also be deep.
_FIRST_DEPTH, _SUPPORT_DEPTH, _TOTAL_DEPTH = 0.12, 0.08, 0.18
#: A blow rings for a fixed time, so on a shaft slower than this the same blows give shallower lines.
_FULL_DEPTH_SHAFT_HZ = 20.0


@dataclass(frozen=True)
class Train:
    fault: Fault
    low_hz: float
    high_hz: float
    expected_hz: float
    frequency_hz: float
    first_strength: float
    total_strength: float
    harmonics: int
    sidebands: int

    @property
    def rank(self) -> tuple[bool, float, bool]:
        # A flawed ball goes round with the cage and so shows the cage's lines too, which therefore come last. Where a
        # ball and a race share a frequency, only sidebands, which add to its strength, speak for the ball.
        return self.fault != "cage", self.total_strength, self.fault != "ball"

    @property
    def evidence(self) -> str:
        company = [_counted(self.harmonics, "harmonic"), _counted(self.sidebands, "sideband")]
        return (
            f"impacts at {self.frequency_hz:.1f} Hz match {self._expectation}, "
            f"{10 * math.log10(self.first_strength):.0f} dB above the noise and with "
            f"{' and '.join(filter(None, company))}, in the envelope of {self.low_hz:.0f} to {self.high_hz:.0f} Hz"
        )

    @property
    def doubt(self) -> str:
        return (
            f"impacts at {self.frequency_hz:.1f} Hz are near {self._expectation}, but harmonics of the shaft or the "
            "mains explain them as well"
        )

    @property
    def _expectation(self) -> str:
        return f"the {self.fault.replace('_', '-')} frequency of {self.expected_hz:.1f} Hz"


def find_trains(band: Band, lines: Lines, shaft_hz: float, bearing: Bearing) -> Iterator[Train]:
    """The trains that can be built from `lines`, which are some or all of the band's.

    A train needs its own line and further ones: a single line is a smooth swell, which sound bearings have too.
    """
    expected = bearing.fault_frequencies_hz(shaft_hz)
    lines = replace(lines, amplitude=lines.amplitude * max(1, _FULL_DEPTH_SHAFT_HZ / shaft_hz))
    # A flaw that travels through the load zone strikes harder once a lap, which puts sidebands at the lap rate.
    lap_hz = {"inner_race": shaft_hz, "ball": expected["cage"]}
    for fault, expected_hz in expected.items():
        reach_hz = SLIP * expected_hz + 0.25 * lines.step_hz
        for first in lines.between(expected_hz - reach_hz, expected_hz + reach_hz):
            if lines.strength[first] < _FIRST_STRENGTH or lines.amplitude[first] < _FIRST_DEPTH:
                continue
            frequency_hz, harmonics, sidebands = _family(lines, first, lap_hz.get(fault))
            if len(sidebands) < 2 or not _convincing(lines, sidebands):
                sidebands = []
            if (
                _convincing(lines, harmonics + sidebands)
                and math.hypot(*lines.amplitude[[first, *harmonics]]) >= _TOTAL_DEPTH
                # Much else is as slow as a cage, but little of it is sharp.
                and (fault != "cage" or len(harmonics) >= 3)
                # A ball's two blows in each spin are unequal, so half its frequency is a line of its own.
                and not is_overtone(band.lines, frequency_hz, from_harmonic=3 if fault == "ball" else 2)
            ):
                strengths = float(lines.strength[first]), float(lines.strength[[first, *harmonics, *sidebands]].sum())
                counts = len(harmonics), len(sidebands)
                yield Train(fault, band.low_hz, band.high_hz, expected_hz, frequency_hz, *strengths, *counts)


def _convincing(lines: Lines, support: list[int]) -> bool:
    strong = bool(np.sum(lines.strength[support] - _TOLL) >= _SUPPORT_STRENGTH)
    return strong and math.hypot(*lines.amplitude[support]) >= _SUPPORT_DEPTH


def _family(lines: Lines, first: int, lap_hz: float | None) -> tuple[float, list[int], list[int]]:
    """The fundamental, sharpened by each harmonic in turn, and the indices of its harmonics and sidebands."""
    frequency_hz, error_hz = float(lines.frequency_hz[first]), float(lines.error_hz[first])
    harmonics, sidebands = [], []
    for harmonic in range(2, HARMONICS + 1):
        within_hz = min(harmonic * error_hz + 0.4 * lines.step_hz, 1.5 * lines.step_hz)
        if (index := lines.strongest(harmonic * frequency_hz, within_hz)) is not None:
            harmonics.append(index)
            if lines.error_hz[index] / harmonic < error_hz:
                frequency_hz, error_hz = lines.frequency_hz[index] / harmonic, lines.error_hz[index] / harmonic
    if lap_hz is not None:
        within_hz = 0.6 * lines.step_hz + 0.01 * lap_hz
        for centre_hz in (frequency_hz, 2 * frequency_hz):
            pair = [lines.strongest(centre_hz + side * lap_hz, within_hz) for side in (-1, 1)]
            sidebands += [index for index in pair if index is not None]
    return float(frequency_hz), harmonics, sidebands


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count > 1)}" if count else ""
