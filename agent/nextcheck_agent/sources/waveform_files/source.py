"""The waveform_files source."""

import logging
import re
import time
from datetime import datetime, timedelta
from pathlib import Path, PurePath
from typing import Literal

from pydantic import field_validator

from nextcheck.analysis.timed_recording import with_times
from nextcheck.errors import InputError
from nextcheck.settings import LocalPath, PositiveDuration, zone_named
from nextcheck.tables import Dialect
from nextcheck.times import now_us, to_us
from nextcheck.waveforms.files import read_recording
from nextcheck.waveforms.recording import Recording
from nextcheck_agent.sources.base import Output, Source
from nextcheck_agent.sources.waveform_files.folder import Dropped, Folder
from nextcheck_agent.waveforms.monitor import FRESH_US, Monitors
from nextcheck_agent.waveforms.settings import Rate, WaveformSettings

log = logging.getLogger(__name__)

_DIGITS = {"%Y": r"\d{4}", "%f": r"\d{1,6}"} | {f"%{letter}": r"\d\d" for letter in "ymdHMS"}
_SPEED_WAIT_S = 10
_FILES = "/files"


def _key(keyword: str, value: str | float | None = None) -> str:
    key = "rate_hz" if keyword == "rate" else keyword
    return f"the {key} key" if value is None else f"{key} = {value!r}"


class WaveformFilesSettings(WaveformSettings, Dialect):
    folder: LocalPath
    pattern: str | None = None
    rate_hz: Rate | None = None
    #: The column of the samples' times. The time of the whole record is `time_in_name`.
    time: str | int | None = None
    time_unit: Literal["us", "ms", "s", "min", "h", "d"] | None = None
    time_in_name: str | None = None
    settle: PositiveDuration = timedelta(seconds=2)

    @field_validator("pattern")
    @classmethod
    def _check_pattern(cls, pattern: str) -> str:
        parts = PurePath(pattern).parts
        if not parts or PurePath(pattern).is_absolute() or any("**" in part and part != "**" for part in parts):
            raise ValueError('write names within the folder, like "fan*.wav" or "**/*.csv"')
        return pattern

    @field_validator("time_in_name")
    @classmethod
    def _check_time_form(cls, form: str) -> str:
        fields = re.findall("%.?", form)
        dated = {"%m", "%d"} <= set(fields) and bool({"%Y", "%y"} & set(fields))
        if not dated or not set(fields) <= set(_DIGITS) or len(set(fields)) < len(fields):
            raise ValueError('write a whole date with %Y %m %d, and a time with %H %M %S %f, like "%Y%m%d_%H%M%S"')
        return form

    def default_name(self) -> str:
        return self.folder.name or self.type


class WaveformFilesSource(Source[WaveformFilesSettings]):
    settings_model = WaveformFilesSettings
    finite = True
    sample = """\
[[sources]]
type = "waveform_files"
folder = "waveforms"            # each WAV, CSV, MATLAB, TDMS or UFF file dropped here is one record
# rate_hz = 25600               # for files that state no rate and have no column of times
# time = "seconds"              # the column of times, if it is not found by its name
# pattern = "fan*.wav"          # only these files
# time_in_name = "%Y%m%d_%H%M%S"  # without it, a record's time is when its file was last written

[sources.channels.fan]          # gives fan_rms, fan_velocity_rms_mm_s, fan_envelope_outer_race and more
# column = "accel_g"            # where there are several: a name, or a number from 1
# unit = "g"                    # or "mg", "m/s2", "mm/s2"; without it, the file's own unit, or else g
scale = 1.0                     # for a WAV file of integers, the acceleration at full scale
rpm = 1480                      # or measured: rpm_channel = "NAME" of another source, or rpm_column = 2
bearing = { balls = 9, ball_diameter = 7.94, pitch_diameter = 39.04, contact_angle_deg = 0 }
"""

    def run(self, out: Output) -> None:
        settings, saved = self.settings, out.position or {}
        settle_s = settings.settle.total_seconds()
        folder = Folder(settings.folder, settings.pattern, settle_s, saved.get("files", ""))
        monitors = Monitors(settings, out, saved.get("channels"))
        self._await_speeds(out)
        while not out.stopping:
            for file in sorted(folder.ready(), key=lambda file: (self._time_us(file) or 0, file.path)):
                if out.stopping:
                    return
                try:
                    self._send(file, folder, monitors, out)
                except InputError as error:
                    folder.refuse(file)
                    log.warning("%s", error)
                    out.trouble(str(error), _FILES)
            if not (out.follow or folder.waiting):
                return
            out.wait(min(settle_s, 5) / 2)

    def _await_speeds(self, out: Output) -> None:
        """The files that are there at the start would otherwise be read before another source has given the speed."""
        deadline = time.monotonic() + _SPEED_WAIT_S
        while not all(map(out.latest, self.settings.needs())) and time.monotonic() < deadline and out.wait(0.1):
            pass

    def _send(self, file: Dropped, folder: Folder, monitors: Monitors, out: Output) -> None:
        settings = self.settings
        if (time_us := self._time_us(file)) is None:
            raise InputError(f"{file.path}: its name has no time like {settings.time_in_name}; correct time_in_name")
        recording, rate_hz = self._read(file.path)
        monitors.check(recording)
        if folder.has_changed(file):
            return
        values, reports = monitors.watch(recording, rate_hz, time_us)
        position = {"v": 1, "files": folder.finish(file), "channels": monitors.save()}
        replay = not out.follow or now_us() - time_us > FRESH_US
        out.emit([time_us], values, reports=reports, position=position, replay=replay)
        if out.follow:
            out.recovered(_FILES)

    def _read(self, path: Path) -> tuple[Recording, float]:
        settings = self.settings
        columns = [column for sensor in settings.channels.values() for column in sensor.columns]
        times = None if settings.time is None else str(settings.time)
        recording = with_times(
            read_recording(path, settings, columns, times),
            settings.time_unit,
            settings.rate_hz,
            are_named=times is not None,
            spell=_key,
            warn=log.warning,
        )
        if (rate_hz := recording.rate_hz or settings.rate_hz) is None:
            raise InputError(f"{path}: {recording.why_no_rate()}; add the rate_hz key, or the time key")
        return recording, rate_hz

    def _time_us(self, file: Dropped) -> int | None:
        if (form := self.settings.time_in_name) is None:
            return file.modified_us
        digits = "".join(_DIGITS.get(part) or re.escape(part) for part in re.split("(%.)", form))
        found = re.search(rf"(?<!\d){digits}", file.path.name)
        try:
            written = datetime.strptime(found[0] if found else "", form)  # noqa: DTZ007
        except ValueError:
            return None
        return to_us(written, zone_named(self.settings.zone or "UTC"))
