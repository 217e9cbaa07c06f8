"""Noticing what is new, and putting each element that it concerns into a queue."""

import sqlite3
from collections.abc import Callable

import numpy as np

from nextcheck.store.codec import Block
from nextcheck.times import span_us
from nextcheck_server.assess import extent, history, registry
from nextcheck_server.assess.assessor import Assessor
from nextcheck_server.assess.channel_index import ChannelIndex
from nextcheck_server.assess.evidence import MOST_READINGS, MOST_REPORTS
from nextcheck_server.assess.limits import LimitMonitor
from nextcheck_server.assess.queues import Queue, Queues
from nextcheck_server.assess.renewals import Renewals
from nextcheck_server.assess.survivors import Census
from nextcheck_server.assess.tracker import ElementTracker
from nextcheck_server.assess.wrong_clocks import check_clock
from nextcheck_server.ingest.inbox import Inbox
from nextcheck_server.plant.settings import Plant
from nextcheck_server.store import checkpoints, holds, reports
from nextcheck_server.store.chunks import BEFORE_ALL_US
from nextcheck_server.store.corrections import Corrections
from nextcheck_server.store.reports import StoredReport


class Noticer:
    """The part of the Engine that is told of readings, reports, records and corrections. It assesses nothing."""

    def __init__(
        self,
        db: sqlite3.Connection,
        plant: Plant,
        inbox: Inbox,
        now_us: int,
        on_strays: Callable[[str, list[tuple[int, float]]], None],
    ) -> None:
        self._db, self._inbox, self._on_strays = db, inbox, on_strays
        #: The server's time, which its owner keeps current.
        self.now_us = now_us
        self._groups = plant.groups
        self._assessor = Assessor(db, inbox, self._groups, self.notice_lives, plant.zone)
        self._trackers = registry.enrol(db, plant, now_us, inbox)
        self._limits = LimitMonitor(db, inbox, self._trackers.values(), plant.zone)
        #: The accelerometers, and the elements that each bears on.
        self.sensors = self._assessor.claims.sensors
        self._index = ChannelIndex(self._trackers.values(), self.sensors)
        self._renewals = Renewals(db, self.sensors, lambda name: [t.element.id for t in self._index.by_sensor[name]])
        self.queues = queues = Queues(self._trackers.values())
        self.urgent, self.due, self.stale = queues.urgent, queues.due, queues.stale
        self._failing: set[ElementTracker] = set()
        #: The kinds whose lives have changed since the start.
        self.changed_kinds: set[str | None] = set()
        self._census = Census(db, self._trackers.values())
        for kind in self._census.taught_kinds():
            self._recount(kind)

    def notice_readings(self, channel: str, times_us: list[int], values: list[float]) -> None:
        if not (trackers := self._index.by_channel.get(channel)):
            return
        if channel in self._assessor.corrections.by_channel:
            block = self._assessor.corrections.applied(channel, Block(np.array(times_us), np.array(values, float)))
            times_us, values = block.times_us.tolist(), block.values.tolist()
            if not values:
                return
        # This runs for every channel of every batch, and most of those hold one reading.
        if len(values) == 1:
            first_us = last_us = times_us[0]
            lowest = highest = values[0]
        else:
            first_us, last_us, lowest, highest = min(times_us), max(times_us), min(values), max(values)
        self._limits.notice_readings(channel, (first_us, last_us), (lowest, highest))
        are_strays = True
        for tracker in trackers:
            if tracker.may_stray(first_us, last_us):
                self._check_clock(tracker)
            if tracker.is_dated or first_us >= tracker.installed_us:
                are_strays = False
            if tracker.running_channel == channel and last_us >= tracker.newest_us.get(channel, 0):
                tracker.running = values[times_us.index(last_us)] > tracker.running_above
            queue, wires = None, tracker.triggers.wires.get(channel)
            if wires and not wires[0] < lowest <= highest < wires[1]:
                limits = wires if tracker.limits is None else tracker.limits.get(channel)
                queue = self.urgent if limits and not limits[0] < lowest <= highest < limits[1] else self.due
            self._notice(tracker, channel, first_us, last_us, len(values), queue)
        if are_strays:
            until_us = min(tracker.installed_us for tracker in trackers)
            self._on_strays(channel, [pair for pair in zip(times_us, values, strict=True) if pair[0] < until_us])

    def notice_report(self, report: StoredReport) -> None:
        if self._assessor.corrections.excludes(report.channel, report.time_us):
            return
        self._limits.notice_report(report)
        for tracker in self._index.by_channel.get(report.channel, ()):
            queue = self.urgent if report.kind in tracker.urgent_reports else None
            self._notice_report(tracker, report, MOST_READINGS // MOST_REPORTS, queue)
        for tracker in self._index.by_sensor.get(report.channel, ()) if report.kind == "diagnosis" else ():
            self._notice_report(tracker, report, 0, self.due)

    def _notice_report(self, tracker: ElementTracker, report: StoredReport, count: int, queue: Queue | None) -> None:
        if tracker.may_stray(report.time_us, report.time_us):
            self._check_clock(tracker)
        self._notice(tracker, report.channel, report.time_us, report.time_us, count, queue)

    def notice_diagnosis(self, channel: str) -> None:
        for tracker in self._index.by_channel.get(channel, ()):
            self.queues.add(tracker, self.due)

    def notice_features(self, sensor: str, channels: list[str]) -> None:
        """A report has listed these channels for the first time. What is stored of them may bear on the past."""
        unread = [name for name in channels if name not in self.sensors.features(sensor)]
        self.sensors.add(sensor, channels)
        self._assessor.corrections = Corrections.load(self._db)
        self._assessor.claims.forget()
        self._renewals.forget()
        for tracker in self._index.users(channels, [sensor]):
            times_us = []
            if tracker not in self._index.by_sensor[sensor]:
                times_us += [one.time_us for one in reports.page(self._db, sensor, "diagnosis", BEFORE_ALL_US, 1)]
            elif sensor in self.sensors.followed_by(tracker.element):
                times_us += filter(None, [extent.first_us(self._db, self._inbox, unread)])
            self._index.follow_sensors(tracker)
            if times_us:
                self._rewind(tracker, min(times_us))
                self.queues.add(tracker, self.due)

    def renewals(self, gateway: str) -> dict[str, int]:
        """What the gateway's acknowledgements are to tell it: the baselines to renew, each with its time."""
        return self._renewals.outstanding(gateway, self._assessor.corrections)

    def notice_record(self, element_id: str, time_us: int) -> None:
        """A record at this time was added, changed or withdrawn."""
        for name in self.with_twins(element_id):
            self.notice_change(name, time_us)

    def with_twins(self, element_id: str) -> list[str]:
        group = self._groups.get(element_id)
        return list(group.elements) if group else [element_id]

    def notice_change(self, element_id: str, time_us: int) -> None:
        """A person has changed what the element's conclusions rest on, from this time on."""
        self._renewals.forget()
        if tracker := self._trackers.get(element_id):
            self._rewind(tracker, time_us)
            history.forget_after(self._db, element_id, time_us, by_clock=True)
            self._failing.discard(tracker)
            self.urgent[tracker] = None

    def recompute(self, element_id: str, since_us: int | None, by: str = "", why: str = "") -> None:
        """Have the past worked out again under the present settings, from a time on or from the start."""
        since_us = BEFORE_ALL_US if since_us is None else since_us
        registry.recompute(self._db, self._trackers[element_id], since_us, self.now_us, by, why)
        self._assessor.claims.forget()
        self.notice_change(element_id, since_us)

    def notice_correction(self, channel: str, since_us: int) -> list[str]:
        """A correction of the channel from this time on was made or undone. Gives the elements that it bears on."""
        self._assessor.corrections = Corrections.load(self._db)
        self._renewals.forget()
        channels = self.sensors.with_features(channel)
        trackers = self._index.users(channels, self.sensors.sources_of(channels))
        for tracker in trackers:
            self.notice_change(tracker.element.id, since_us - 1)
            tracker.forget_newest(channels)
        return [tracker.element.id for tracker in trackers]

    def notice_lives(self, kind: str | None, time_us: int) -> None:
        """The kind's past lives have changed, from this time on."""
        self._assessor.forget_kind(kind)
        if kind in self._census.members:
            self._recount(kind, force=True)
        for tracker in self._census.members.get(kind or "", ()):
            if not tracker.element.channels:
                self._rewind(tracker, time_us)
            elif self._firm_dates(tracker):
                # Only a review can bring a firm date forward, and no further one may come.
                self._rewind(tracker, tracker.position_us, keep_history=True)
            self.queues.add(tracker, self.due)
        self.changed_kinds.add(kind)

    def notice_export(self, channel: str, until_us: int) -> None:
        """Imported readings up to this time are about to be stored.

        A date that was made firm on readings over a lead time old goes, once the missing ones come.
        """
        for tracker in self._index.by_channel.get(channel, ()):
            if firm := self._firm_dates(tracker):
                last_us = extent.last_us(self._db, self._inbox, tracker.element.channels) or until_us
                silent_us = last_us + span_us(tracker.element.lead)
                for hold in firm if last_us < until_us else ():
                    if last_us <= hold.at_us and holds.found_us(self._db, hold) > silent_us:
                        holds.remove(self._db, hold)

    def _firm_dates(self, tracker: ElementTracker) -> list[holds.Hold]:
        return [hold for hold in holds.lasting_past(self._db, tracker.element.id) if hold.condition == "firm"]

    def _recount(self, kind: str, force: bool = False) -> None:
        if self._census.recount(kind, self.now_us, force=force):
            self._assessor.forget_kind(kind)
            for tracker in self._census.members[kind] if self._census.taught_kinds(kind) else ():
                # With no readings to bring on a review, the last one is done again.
                if not tracker.element.channels:
                    self._rewind(tracker, tracker.position_us, keep_history=True)
                self.queues.add(tracker, self.stale if tracker.element.channels else self.due)

    def _check_clock(self, tracker: ElementTracker) -> None:
        """Afterwards, its `installed_us` is the time before which its readings are from a clock that is years off."""
        if check_clock(self._db, self._inbox, tracker):
            holds.withdraw_conclusions(self._db, tracker.element.id, BEFORE_ALL_US)
            self.notice_change(tracker.element.id, BEFORE_ALL_US)

    def _notice(
        self, tracker: ElementTracker, channel: str, first_us: int, last_us: int, count: int, queue: Queue | None
    ) -> None:
        if last_us < tracker.installed_us or first_us > tracker.former_channels.get(channel, first_us):
            return
        if not tracker.hear(channel, first_us, last_us, self.now_us):
            return
        tracker.unreviewed += count
        late = first_us <= tracker.position_us
        if late or first_us <= tracker.settled_us:
            self._rewind(tracker, first_us)
        if tracker in self._failing:
            return
        if queue is None:
            calls_for_review = late or last_us >= tracker.triggers.next_us or tracker.unreviewed >= MOST_READINGS
            queue = self.due if calls_for_review else self.stale
        self.queues.add(tracker, queue)

    def _rewind(self, tracker: ElementTracker, time_us: int, keep_history: bool = False) -> None:
        self.queues.recall(tracker)
        tracker.settled_us = checkpoints.rewind(self._db, tracker.element.id, time_us, keep_history=keep_history)
        tracker.position_us = min(tracker.position_us, time_us - 1)
