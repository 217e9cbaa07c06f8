"""What a waveform source sends for each record: features, and now and then a diagnosis, a spectrum and a waveform."""

import math
from dataclasses import replace
from typing import Any

from nextcheck.errors import InputError
from nextcheck.models.arrays import Floats
from nextcheck.models.vibration import Analysis, analyse
from nextcheck.models.vibration.bearing import FAULTS
from nextcheck.models.vibration.diagnosis import NO_TRAIN
from nextcheck.models.vibration.faults import FoundFault
from nextcheck.models.vibration.features import usual_envelope_band_hz
from nextcheck.times import MINUTE_US, now_us, span_us
from nextcheck.waveforms.recording import Recording
from nextcheck.wire import Report
from nextcheck_agent.sources.base import Output
from nextcheck_agent.waveforms.confirmed import ConfirmedFaults
from nextcheck_agent.waveforms.learning import Learner
from nextcheck_agent.waveforms.neighbours import AnalysedRecord, Readings, compare
from nextcheck_agent.waveforms.settings import WaveformSettings
from nextcheck_agent.waveforms.signals import Turning, axes_g, turning_in_column
from nextcheck_agent.waveforms.spectrum_report import Spectra, marks, waveform_body

#: Below it a shaft is taken to stand still.
_SLOWEST_RPM = 1.0
#: A record that is older than this is history.
FRESH_US = 10 * MINUTE_US


class Monitor:
    """Watches one accelerometer. `saved` is what `save` gave in an earlier run."""

    def __init__(self, prefix: str, settings: WaveformSettings, out: Output, saved: Any = None) -> None:
        self._prefix, self._settings, self._out = prefix, settings, out
        self._sensor, self._machine = settings.channels[prefix], settings.machine_of(prefix)
        self._channels = {feature: f"{prefix}_{feature}" for feature in self._sensor.feature_units()}
        saved = saved or {}
        self._learner = Learner(settings.baseline_records, span_us(settings.baseline_span), self._sensor.fingerprint)
        holds = "baseline" in saved and self._learner.restore(saved["baseline"])
        self._faults = ConfirmedFaults(settings.confirm, saved["faults"] if holds else None)
        self._newest_us: int = saved.get("newest_us", 0)
        #: The faults of the machine's other sensors, as last told.
        self._elsewhere: set[str] = set()
        self._spectrum_us: int | None = saved.get("spectrum_us")
        #: Whether `save` would give more than it last did, beside what a few records bring back.
        self.has_news = False

    def save(self) -> dict[str, Any]:
        self.has_news = False
        times = {"spectrum_us": self._spectrum_us, "newest_us": self._newest_us}
        return {"faults": self._faults.save(), "baseline": self._learner.save(), **times}

    def check(self, recording: Recording) -> None:
        """Raises InputError unless the record has this accelerometer's columns."""
        for column in (self._sensor.column, *self._sensor.other_axes):
            recording.acceleration(column)
        if self._sensor.rpm_column is not None:
            recording.column(self._sensor.rpm_column)

    def watch(self, recording: Recording, rate_hz: float, time_us: int) -> tuple[Readings, list[Report]]:
        """A record's readings, by channel, and its reports. What is wrong with it goes to the source's health."""
        record, machine = self.analyse_record(recording, rate_hz, time_us), self._sensor.machine
        compare({self._prefix: record}, time_us, self._out.sightings(machine) if machine else {})
        return record.readings, self.conclude(record)

    def analyse_record(self, recording: Recording, rate_hz: float, time_us: int) -> AnalysedRecord:
        """The first step of `watch`, before the record is compared with those of the machine's other sensors."""
        record = AnalysedRecord(rate_hz, time_us, self._sensor.speed_ratio)
        if self._learner.is_renewal_due(replaced_us := self._out.renewed(self._prefix) or 0, time_us):
            self._spectrum_us = None
            if self._learner.renew(replaced_us, has_fault=self._faults.any_stands):
                self._faults = ConfirmedFaults(self._settings.confirm)
        try:
            axes = axes_g(self._sensor, recording, record.problems)
        except InputError as error:
            unreadable = {channel: [math.nan] for channel in self._channels.values()}
            return replace(record, readings=unreadable, problems=[str(error)])
        turning = self._turning(recording, rate_hz, time_us, record.problems)
        analysis = self._analysis(axes, rate_hz, turning)
        rpm = 60 * analysis.shaft_hz if analysis.shaft_hz and analysis.speed_is_sure else turning.rpm
        found = analysis.features | {"rpm": rpm}
        if found["rms"] == 0:
            # Zero would pass for a machine at rest, or in perfect health.
            found |= dict.fromkeys(analysis.features, math.nan)
            record.problems.append("the signal is constant; check the sensor and its cable")
        elif self._is_in_order(time_us):
            record.samples_g, record.analysis = axes[0], analysis
            if analysis.pieces and self._learner.is_muffled(analysis):
                record.analysis = replace(analysis, faults=None)
                record.problems.append("most of the usual vibration is missing; check how the sensor is mounted")
        for feature, channel in self._channels.items():
            if (value := found.get(feature)) is not None:
                record.readings[channel] = [float(f"{value:.6g}")]
        return record

    def _is_in_order(self, time_us: int) -> bool:
        """An old record that comes after newer ones gives its features, but says nothing of the present faults."""
        if abs(time_us - now_us()) < FRESH_US or self._newest_us <= time_us < now_us():
            self._newest_us = time_us
        return time_us >= self._newest_us

    def _analysis(self, axes: list[Floats], rate_hz: float, turning: Turning) -> Analysis:
        if turning.rpm is None or turning.rpm < _SLOWEST_RPM or axes[0].std() < self._sensor.running_above_g:
            return analyse(axes[0], rate_hz)
        analysis = analyse(
            axes[0],
            rate_hz,
            shaft_hz=turning.rpm / 60,
            envelope_band_hz=self._envelope_band_hz(rate_hz),
            machine=self._machine,
            other_axes_g=axes[1:],
            turns=turning.turns,
            baselines=self._learner.ready(),
        )
        if analysis.pieces and not self._sensor.measures_speed and not self._sensor.running_above_g:
            if self._learner.is_standing(analysis):
                return analyse(axes[0], rate_hz)
            if self._learner.forget_standstill(analysis):
                return self._analysis(axes, rate_hz, turning)
        return analysis

    def _turning(self, recording: Recording, rate_hz: float, time_us: int, problems: list[str]) -> Turning:
        sensor = self._sensor
        if sensor.rpm_column is not None:
            return turning_in_column(sensor, recording, rate_hz, problems)
        if sensor.rpm_channel is None:
            return Turning(None if sensor.rpm is None else sensor.rpm * sensor.speed_ratio)
        latest = self._out.latest(sensor.rpm_channel)
        if latest is None or abs(latest[0] - time_us) > span_us(self._settings.rpm_max_age):
            cause = f"{sensor.rpm_channel} has no reading near this record, or its newest is bad"
            problems.append(f"the speed is unknown: {cause}")
            return Turning(None)
        return Turning(abs(latest[1]) * sensor.speed_ratio)

    def _envelope_band_hz(self, rate_hz: float) -> tuple[float, float]:
        chosen = self._sensor.envelope_band_hz
        return (chosen[0], min(chosen[1], rate_hz / 2)) if chosen else usual_envelope_band_hz(rate_hz)

    def conclude(self, record: AnalysedRecord) -> list[Report]:
        """The last step of `watch`: learn from a record that has been compared, and give its reports."""
        reports = []
        if record.analysis and record.samples_g is not None:
            reports = self._reports(record, record.samples_g, record.analysis)
            if not self._sensor.measures_speed:
                # With a measured speed this happens at every run-down, and mends itself.
                record.problems += _cannot_judge(record.analysis)
        if record.problems:
            self._out.trouble(f"{self._prefix}: {'; '.join(dict.fromkeys(record.problems))}", self._prefix)
        else:
            self._out.recovered(self._prefix)
        self.has_news |= bool(reports)
        return reports

    def _reports(self, record: AnalysedRecord, samples_g: Floats, analysis: Analysis) -> list[Report]:
        piece = analysis.pieces[len(analysis.pieces) // 2] if analysis.pieces else None
        baseline = self._learner.ready().at(piece.speed.nominal_hz) if piece else None
        changed = record.faults is not None and self._judge(record, record.faults, has_baseline=baseline is not None)
        may_learn = record.faults is not None and not self._faults.needs_baseline
        learns = piece and may_learn and self._learner.wants(analysis, piece, record.time_us)
        every_us = span_us(self._settings.spectrum_every)
        is_due = self._spectrum_us is None or abs(record.time_us - self._spectrum_us) >= every_us
        tells = changed or is_due or self._faults.has_worsened_or_eased() or not record.elsewhere <= self._elsewhere
        if not (learns or tells):
            return []
        shown, grid_hz = (piece.samples_g, piece.speed.nominal_hz) if piece else (samples_g, analysis.shaft_hz)
        spectra = Spectra(shown, record.rate_hz, self._envelope_band_hz(record.rate_hz), grid_hz, self._machine)
        if learns and piece:
            self._learner.learn(analysis, piece, spectra.signature(), record.time_us)
            self.has_news = True
            baseline, was_learning = self._learner.ready().at(piece.speed.nominal_hz), baseline is None
            tells |= was_learning and baseline is not None
        if not tells:
            return []
        self._spectrum_us, self._elsewhere, standing = record.time_us, record.elsewhere, self._faults.tell()
        bodies = {"spectrum": spectra.body(baseline) | marks(analysis.shaft_hz, self._machine, standing)}
        if self._faults.has_judged:
            is_learned = baseline is not None if piece else bool(self._learner.ready().bands)
            bodies["diagnosis"] = self._diagnosis(standing, analysis, is_learned)
        if changed:
            names = [one["name"] for one in standing]
            bodies["waveform"] = waveform_body(samples_g, record.rate_hz) | {"faults": names}
        channels = {"channels": [name for feature, name in self._channels.items() if feature != "rpm"]}
        return [
            Report(kind=kind, time_us=record.time_us, channel=self._prefix, body=body | channels)
            for kind, body in bodies.items()
        ]

    def _judge(self, record: AnalysedRecord, faults: list[FoundFault], *, has_baseline: bool) -> bool:
        """Says whether other faults stand now."""
        if has_baseline and not faults:
            self._learner.sound_us = record.time_us
        # Until a baseline says what this machine does when sound, only what no sound machine does is a fault.
        counted = [fault for fault in faults if has_baseline or fault.is_beyond_doubt]
        return self._faults.update(counted, record.time_us, has_baseline=has_baseline)

    def _diagnosis(self, standing: list[dict[str, Any]], analysis: Analysis, is_learned: bool) -> dict[str, Any]:
        parts = [part.name for part in self._machine.parts if part.name]
        body = {
            "faults": standing,
            "elsewhere": sorted(self._elsewhere),
            "parts": parts,
            "baseline": "learned" if is_learned else "learning",
            "renewed_us": self._learner.renewed_us,
        }
        if named := [fault for fault in standing if fault["name"] in FAULTS]:
            return body | {"fault": named[0]["name"], "evidence": named[0]["evidence"]}
        is_open = _cannot_judge(analysis) or any(fault["name"] == "unexplained" for fault in standing)
        return body | ({"fault": "none", "evidence": NO_TRAIN} if self._machine.bearings and not is_open else {})


class Monitors:
    """All the accelerometers of a source."""

    def __init__(self, settings: WaveformSettings, out: Output, saved: Any = None) -> None:
        self._each = {name: Monitor(name, settings, out, (saved or {}).get(name)) for name in settings.channels}
        self._out = out
        #: The sensors of each machine. One that has no name is known by how its speed is given.
        self._machines: dict[object, list[str]] = {}
        for name, sensor in settings.channels.items():
            machine = sensor.machine or (sensor.rpm, sensor.rpm_channel, sensor.rpm_column)
            self._machines.setdefault(machine, []).append(name)

    @property
    def has_news(self) -> bool:
        return any(monitor.has_news for monitor in self._each.values())

    def save(self) -> dict[str, Any]:
        return {name: monitor.save() for name, monitor in self._each.items()}

    def check(self, recording: Recording) -> None:
        for monitor in self._each.values():
            monitor.check(recording)

    def watch(self, recording: Recording, rate_hz: float, time_us: int) -> tuple[Readings, list[Report]]:
        """Machine by machine, since its sensors' records must be at hand together."""
        readings: Readings = {}
        reports = []
        for machine, names in self._machines.items():
            records = {name: self._each[name].analyse_record(recording, rate_hz, time_us) for name in names}
            compare(records, time_us, self._out.sightings(machine) if isinstance(machine, str) else {})
            for name, record in records.items():
                readings |= record.readings
                reports += self._each[name].conclude(record)
        return readings, reports


def _cannot_judge(analysis: Analysis) -> list[str]:
    """Why a record says nothing of the bearings that were given, if that is so."""
    diagnosis = analysis.diagnosis
    is_unfit = diagnosis and not any(piece.impacts for piece in analysis.pieces)
    return [diagnosis.evidence] if diagnosis and is_unfit else []
