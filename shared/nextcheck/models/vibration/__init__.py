"""Vibration features and bearing diagnosis from a record of acceleration, with numpy alone."""

from nextcheck.models.vibration.analysis import Analysis, analyse
from nextcheck.models.vibration.bearing import Bearing
from nextcheck.models.vibration.diagnosis import Diagnosis, diagnose

__all__ = ["Analysis", "Bearing", "Diagnosis", "analyse", "diagnose"]
