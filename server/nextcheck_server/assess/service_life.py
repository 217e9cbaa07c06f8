"""An element's present life: its age, its processes, and what has been done to it."""

from dataclasses import asdict
from typing import Any

import numpy as np

from nextcheck.store.codec import EMPTY, Block, joined
from nextcheck.times import DAY_US, HOUR_US, span_us
from nextcheck_server.assess.cadence import Cadence
from nextcheck_server.assess.evidence import Portion
from nextcheck_server.assess.exports import Exports
from nextcheck_server.assess.operating import OperatingTime, Stretch
from nextcheck_server.assess.standstill import StandstillCheck
from nextcheck_server.plant.elements import Element
from nextcheck_server.processes import process_class
from nextcheck_server.processes.base import Event, PastLife, Process, ProcessInput, Reported, Series
from nextcheck_server.processes.calls import When
from nextcheck_server.processes.diagnosis.faults import DiagnosedFaults
from nextcheck_server.processes.succession import paired_channels, paired_processes
from nextcheck_server.store.records import Record
from nextcheck_server.store.round_entries import Entry


class ServiceLife:
    def __init__(
        self, element: Element, began_us: int, saved: dict[str, Any] | None = None, exports: Exports | None = None
    ) -> None:
        """Begin at a time, or go on from what `save` gave."""
        self.element, self._exports = element, exports or Exports()
        saved = saved or {}
        self.operating = OperatingTime(**saved.get("operating", {"time_us": began_us}))
        self.cadences = {channel: Cadence(**saved.get("cadences", {}).get(channel, {})) for channel in element.channels}
        self.standstill = StandstillCheck(saved.get("standstill"))
        #: With a running channel: for how long it has run since each other channel last spoke.
        self.unheard_us: dict[str, int] = dict(saved.get("unheard_us", {}))
        #: By the label of each trend that is measured by hand.
        self.rounds = {label: Cadence(**one) for label, one in saved.get("rounds", {}).items()}
        self.faults = DiagnosedFaults(saved.get("faults"))
        self._begin(began_us, saved)

    def _begin(self, began_us: int, saved: dict[str, Any]) -> None:
        self.began_us = began_us
        self.inspected_us: int = saved.get("inspected_us", began_us)
        self.inspected_age_h: float = saved.get("inspected_age_h", 0.0)
        self.repaired_age_h: float = saved.get("repaired_age_h", 0.0)
        #: The ages of the lives that ended in failure since the last planned replacement.
        self.unplanned_h: float = saved.get("unplanned_h", 0.0)
        self.failed_us: int | None = saved.get("failed_us")
        self.processes: dict[str, Process[Any]] = {
            settings.label: process_class(settings.type)(settings, saved.get("processes", {}).get(settings.label))
            for settings in self.element.processes
        }

    def save(self) -> dict[str, Any]:
        return {
            "operating": vars(self.operating),
            "cadences": {channel: dict(vars(cadence)) for channel, cadence in self.cadences.items()},
            "standstill": self.standstill.save(),
            "unheard_us": self.unheard_us,
            "rounds": {label: dict(vars(cadence)) for label, cadence in self.rounds.items()},
            "repaired_age_h": self.repaired_age_h,
            "inspected_us": self.inspected_us,
            "inspected_age_h": self.inspected_age_h,
            "unplanned_h": self.unplanned_h,
            "failed_us": self.failed_us,
            "faults": self.faults.save(),
            "processes": {label: process.save() for label, process in self.processes.items()},
        }

    def change_settings(self, element: Element, changed_us: int) -> None:
        """Go on under other settings, with all that is known."""
        before, pairs = self.element, paired_processes(self.element.processes, element.processes)
        successors = paired_channels(before.processes, element.processes)
        self.standstill.change_settings(element, successors)
        if before.running and element.running:
            successors.setdefault(before.running.channel, element.running.channel)
        cadences = {successors.get(name, name): cadence for name, cadence in self.cadences.items()} | self.cadences
        self.cadences = {name: Cadence(**asdict(cadences.get(name, Cadence()))) for name in element.channels}
        unheard_us = {successors.get(name, name): span for name, span in self.unheard_us.items()}
        self.unheard_us = unheard_us if element.running else {}
        self.rounds = {new.label: self.rounds[old.label] for old, new in pairs if old.label in self.rounds}
        carried = {new.label: self.processes[old.label].under(new) for old, new in pairs}
        self.processes = {
            one.label: carried.get(one.label) or process_class(one.type)(one) for one in element.processes
        }
        self.operating.change_settings(before, element, changed_us)
        self.faults.keep_to(element.measured_channels, self._now)
        self.element = element

    @property
    def _now(self) -> When:
        return When(self.operating.time_us, self.operating.age_h)

    def stand_in(self, for_a_twin: bool) -> None:
        """Say whether a twin is down."""
        if for_a_twin != self.operating.standing_in:
            self.operating.standing_in = for_a_twin
            # To the processes it is a change of duty.
            self.processes = {label: process.under(process.settings) for label, process in self.processes.items()}

    @property
    def has_data(self) -> bool:
        """Whether anything has been measured in this life."""
        return any((self.cadences[channel].last_us or 0) >= self.began_us for channel in self.element.channels)

    def live_through(self, portion: Portion) -> None:
        """Age to the end of the portion, and feed the processes what was measured while the element ran."""
        if self.element.running:
            self._check_exported_stop()
            readings = portion.readings | self._resumed_stop(portion)
            stretch = self.standstill.advance(self.operating, self.element, portion.until_us, readings)
        else:
            stretch = self.operating.advance(self.element, portion.until_us, EMPTY)
        for channel in self.element.channels:
            times_us = portion.readings[channel].times_us
            if reported_us := [report.time_us for report in portion.reports if report.channel == channel]:
                times_us = np.sort(np.append(times_us, reported_us))
            if times_us.size:
                self.cadences[channel].hear(times_us)
            if self.element.running:
                since_h = stretch.at(times_us[-1:])[0][0] if times_us.size else stretch.ages_us[0] / HOUR_US
                earlier_us = 0 if times_us.size else self.unheard_us.get(channel, 0)
                self.unheard_us[channel] = earlier_us + round((self.operating.age_h - since_h) * HOUR_US)
        if self.failed_us is None:
            self._feed(portion, stretch)
            for entry in portion.hand_readings:
                self._note_hand_reading(entry)
        for channel in portion.sensor_changes:
            self.standstill.forget(channel)
            for process in self.processes.values():
                process.note_sensor_change(channel)
        for sensor in portion.changed_accelerometers:
            self.faults.note_sensor_change(sensor, When(portion.until_us + 1, self.operating.age_h))
        self._check_exported_stop()

    def _check_exported_stop(self) -> None:
        """A stop with which an export ends is not known to go on."""
        running, operating = self.element.running, self.operating
        is_stopped = not operating.running
        if (
            running
            and is_stopped
            and self._exports.have_ended(self.cadences[running.channel].last_us, operating.time_us)
        ):
            operating.let_stop_lapse()
            self.standstill.stopped_us = self.standstill.contradicted_by = None

    def _resumed_stop(self, portion: Portion) -> dict[str, Block]:
        """The running channel's readings, led by its lapsed stop where a further export takes that up."""
        running, operating = self.element.running, self.operating
        resume_us = self._exports.resume_us(operating.time_us, portion.until_us) if operating.stop_lapsed else None
        if not running or resume_us is None or (switch := portion.readings[running.channel]).split(resume_us)[0].size:
            return {}
        return {running.channel: joined(Block(np.array([resume_us]), np.array([float(running.above)])), switch)}

    def _note_hand_reading(self, entry: Entry) -> None:
        for label, process in self.processes.items():
            if entry.value is not None and (entry.channel or entry.process == label):
                process.note_hand_reading(entry.channel, entry.value, self.operating.age_h, entry.time_us)
        if entry.channel is None:
            self.rounds.setdefault(entry.process, Cadence()).hear(np.array([entry.time_us]))

    def _feed(self, portion: Portion, stretch: Stretch) -> None:
        series = {}
        for channel in {*self.element.measured_channels}.union(*portion.features.values()):
            times_us, values = portion.readings[channel]
            ages_h, ran = stretch.at(times_us)
            # Whoever types a value says that the machine runs, whatever the running channel says.
            if typed_us := [entry.time_us for entry in portion.hand_readings if entry.channel == channel]:
                ran |= np.isin(times_us, typed_us)
            kept = slice(None) if ran.all() else ran
            series[channel] = Series(times_us[kept], ages_h[kept], values[kept])
        # A report covers the time before it, so it counts even if the machine has just stopped.
        ages_h = stretch.at(np.array([report.time_us for report in portion.reports], np.int64))[0]
        reported = [
            Reported(report.channel, report.kind, report.time_us, age_h, report.body)
            for report, age_h in zip(portion.reports, ages_h.tolist(), strict=True)
        ]
        for process in self.processes.values():
            features = (name for sensor in process.settings.sensors for name in portion.features[sensor])
            channels = (*process.settings.channels, *features)
            feed = ProcessInput({c: series[c] for c in channels}, [r for r in reported if r.channel in channels])
            if feed.reports or any(one.values.size for one in feed.series.values()):
                process.feed(feed)
                process.review()
        for diagnosis in portion.diagnoses:
            # At a standstill a sensor feels only other machines, and its quiet is no sign of health.
            (age_h,), (ran,) = stretch.at(np.array([diagnosis.time_us]))
            if ran:
                self.faults.hear(diagnosis, float(age_h))

    def forget_ended(self) -> None:
        for process in self.processes.values() if self.has_data else ():
            process.forget_ended(self.operating.age_h, self.operating.time_us)

    def note(self, record: Record) -> PastLife | None:
        """Take in a record made at the present time. Gives the life that it ends, if it ends one."""
        was_failed = self.failed_us is not None
        ended = self.summary(record.kind == "failure") if record.kind in ("failure", "replacement") else None
        if record.kind in ("repair", "replacement"):
            self.standstill.note_repair()
        if record.kind == "failure":
            self.failed_us = self.failed_us or record.at_us
            self.unplanned_h += 0 if was_failed else self.operating.age_h
        elif record.kind == "replacement" or (was_failed and record.kind == "repair"):
            self.operating.age_us = self.operating.assumed_us = 0.0
            self._begin(record.at_us, {"unplanned_h": self.unplanned_h if was_failed else 0.0})
            self.faults.begin_life(record.at_us)
        elif record.kind == "release":
            self.faults.note(record.kind, self._now)
        else:
            self.faults.note(record.kind, self._now)
            self.inspected_us, self.inspected_age_h = record.at_us, self.operating.age_h
            label = self._measured_trend(record)
            event = Event(record.kind, record.at_us, self.operating.age_h, record.value, label, record.defect)
            for process in self.processes.values():
                process.note(event)
            if record.kind == "repair":
                self.repaired_age_h = self.operating.age_h
            if record.value is not None and label:
                self.rounds.setdefault(label, Cadence()).hear(np.array([record.at_us]))
        return None if was_failed or not (ended and ended.age_h) else ended

    def _measured_trend(self, record: Record) -> str | None:
        """A backdated record can name the only trend by a label that it did not have yet."""
        trends = [process.label for process in self.element.processes if process.type == "trend"]
        return trends[0] if record.process and len(trends) == 1 else record.process

    def summary(self, failed: bool) -> PastLife:
        """What the life so far would teach its kind."""
        life_histories = {label: process.life_history() for label, process in self.processes.items()}
        return PastLife(
            self.operating.age_h, failed, {k: v for k, v in life_histories.items() if v is not None}, 0.0, self.began_us
        )

    def rounds_due_us(self) -> dict[str, int]:
        """For each trend that is measured by hand: when its next reading counts as missed, where that can be said."""
        given, due_us = self.element.silent_after, {}
        for process in self.element.processes if self.failed_us is None and self.operating.running else ():
            cadence = self.rounds.get(process.label, Cadence())
            if process.type == "trend" and not process.channels and (given or cadence.pauses_us):
                since_us = max(cadence.last_us or 0, self.began_us, self.operating.switched_us or 0)
                due_us[process.label] = since_us + (span_us(given) if given else max(cadence.silent_after_us, DAY_US))
        return due_us

    def incidents(self) -> list[object] | None:
        """See `Process.incidents`. None while something is going on."""
        of_processes = [process.incidents() for process in self.processes.values() if self.failed_us is None]
        return None if None in of_processes or self.faults.present() else [self.standstill.incidents, *of_processes]

    def wires(self) -> dict[str, tuple[float, float]]:
        """The narrowest of the processes' tripwires. A stopped element waits only for its start."""
        if self.failed_us is not None:
            return {}
        if self.element.running and not self.operating.running:
            return {self.element.running.channel: (-np.inf, float(np.nextafter(self.element.running.above, np.inf)))}
        wires: dict[str, tuple[float, float]] = {}
        for process in self.processes.values():
            for channel, (low, high) in process.tripwires().items():
                other_low, other_high = wires.get(channel, (low, high))
                wires[channel] = (float(max(low, other_low)), float(min(high, other_high)))
        return wires
