"""An element's stored readings, reports and records, cut into reviews.

Where a review falls depends on the stored data alone: not on how it was batched, when it came, or the server's clock.
"""

import sqlite3
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain

from nextcheck.store.codec import EMPTY, Block, joined
from nextcheck_server.assess.claims import Claims
from nextcheck_server.assess.diagnoses import Diagnoses
from nextcheck_server.ingest.inbox import Inbox
from nextcheck_server.plant.elements import Element
from nextcheck_server.processes import process_class
from nextcheck_server.processes.diagnosis.report import Diagnosis
from nextcheck_server.store import records, reports, round_entries
from nextcheck_server.store.chunks import BEFORE_ALL_US
from nextcheck_server.store.corrections import Corrections
from nextcheck_server.store.records import Record
from nextcheck_server.store.reports import StoredReport
from nextcheck_server.store.round_entries import Entry
from nextcheck_server.store.sensors import Sensors

#: A review comes after this many on one channel at the latest, which bounds the work of any assessment.
MOST_READINGS = 8192
MOST_REPORTS = 64
#: Over all of its channels.
_MOST_IN_A_LEAP = 2**18


@dataclass
class Triggers:
    """What brings on the next review: any data from `next_us` on, or a reading at or beyond a channel's wires."""

    next_us: int = BEFORE_ALL_US
    wires: dict[str, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Portion:
    """Everything after the last review, up to and including `until_us`."""

    until_us: int
    readings: dict[str, Block]
    reports: list[StoredReport]
    records: list[Record]
    #: The channels whose sensor is another one after it.
    sensor_changes: tuple[str, ...] = ()
    diagnoses: tuple[Diagnosis, ...] = ()
    #: The channels of each accelerometer that a process follows in full. They are among the `readings`.
    features: dict[str, tuple[str, ...]] = field(default_factory=dict)
    #: The accelerometers that are other ones after it.
    changed_accelerometers: tuple[str, ...] = ()
    #: What was read on rounds, all at `until_us`. A channel's values are among the `readings` too.
    hand_readings: tuple[Entry, ...] = ()


def urgent_reports(element: Element) -> frozenset[str]:
    return frozenset().union(*(process_class(process.type).urgent_reports for process in element.processes))


class Evidence:
    """A cursor over what came after a position. `also_at` adds reviews for what happened to other elements."""

    def __init__(
        self,
        db: sqlite3.Connection,
        inbox: Inbox,
        element: Element,
        position_us: int,
        also_at: Iterable[int] = (),
        corrections: Corrections | None = None,
        claims: Claims | None = None,
    ) -> None:
        self._db, self._position_us = db, position_us
        self._urgent = urgent_reports(element)
        self._corrections = corrections = corrections or Corrections()
        claims = claims or Claims(db, Sensors(db))
        sensors = claims.sensors
        self._features = sensors.followed_by(element)
        channels = dict.fromkeys(chain(element.channels, *self._features.values()))
        self._sensor_changes = corrections.sensor_changes(channels)
        self._unread = {name: corrections.blocks(name, inbox.blocks(name, position_us)) for name in channels}
        self._diagnoses, self._accelerometer_changes = [], []
        for sensor, own in sensors.of(element).items():
            after_us = max(position_us, sensors.since_us.get(sensor, 0) - 1)
            self._diagnoses.append(Diagnoses(db, claims, corrections, element, sensor, own, after_us))
            changes = corrections.sensor_changes(sensors.readings_of(sensor))
            self._accelerometer_changes += sorted({(time_us, sensor) for time_us, _ in changes})
        self._read = dict.fromkeys(self._unread, EMPTY)
        self._reporting = [c for c in element.measured_channels if reports.upcoming(db, c, position_us, 1)]
        self._records = deque(records.of_element(db, element.id, position_us))
        self._hand_readings = deque(round_entries.values_after(db, element.id, element.channels, position_us))
        changes = self._sensor_changes + self._accelerometer_changes
        self._also_at = sorted([*also_at, *(time_us for time_us, _ in changes)])

    def first_us(self) -> int | None:
        """The time of the element's own next reading, report or record."""
        return min(self._own_reviews(Triggers()), default=None)

    def next_review_us(self, triggers: Triggers, most_readings: int = MOST_READINGS) -> int | None:
        others = [time_us for time_us in self._also_at if time_us > self._position_us]
        return min([*self._own_reviews(triggers, most_readings), *others[:1]], default=None)

    def furthest_review_us(self, times_us: list[int], limits: dict[str, tuple[float, float]]) -> int | None:
        """The last of the reviews that some times bring on, short of anything else but readings within the limits."""
        most = _MOST_IN_A_LEAP // max(len(self._read), 1)
        end_us = self.next_review_us(Triggers(times_us[-1], limits), most)
        if end_us is None:
            end_us = (self.newest_us() or self._position_us) + 1
        for time_us in reversed(times_us[: bisect_left(times_us, end_us)]):
            if (review_us := self.next_review_us(Triggers(time_us), most)) is not None and review_us < end_us:
                return review_us
        return None

    def newest_us(self) -> int | None:
        """The time of the last reading or report. Ask only when no review is left."""
        times = [int(block.times_us[-1]) for block in self._read.values() if block.size]
        times += [time_us for channel in self._reporting for time_us, _ in self._upcoming(channel)]
        times += [time_us for one in self._diagnoses if (time_us := one.newest_us) is not None]
        return max(times, default=None)

    @property
    def unreviewed(self) -> int:
        """How far the fullest channel is on its way to `MOST_READINGS`. Ask only when no review is left."""
        reported = [len(self._upcoming(channel)) * MOST_READINGS // MOST_REPORTS for channel in self._reporting]
        return max([*(block.size for block in self._read.values()), *reported], default=0)

    def take(self, until_us: int) -> Portion:
        """Move on to a time no later than the next review."""
        readings = {}
        for channel in self._read:
            readings[channel], self._read[channel] = self._filled(channel, until_us).split(until_us)
        reported = [r for c in self._reporting for r in reports.between(self._db, c, self._position_us, until_us)]
        reported = [report for report in reported if not self._corrections.excludes(report.channel, report.time_us)]
        reported.sort(key=lambda report: report.time_us)
        diagnoses = sorted(chain(*(one.take(until_us) for one in self._diagnoses)), key=lambda one: one.time_us)
        changed, accelerometers = (
            tuple(name for time_us, name in changes if self._position_us < time_us <= until_us)
            for changes in (self._sensor_changes, self._accelerometer_changes)
        )
        recorded = []
        while self._records and self._records[0].at_us <= until_us:
            recorded.append(self._records.popleft())
        by_hand: tuple[Entry, ...] = ()
        while self._hand_readings and self._hand_readings[0].time_us <= until_us:
            by_hand += (self._hand_readings.popleft(),)
        self._position_us = until_us
        return Portion(
            until_us, readings, reported, recorded, changed, tuple(diagnoses), self._features, accelerometers, by_hand
        )

    def _own_reviews(self, triggers: Triggers, most_readings: int = MOST_READINGS) -> list[int]:
        """For each source of evidence, the first review that it would bring on."""
        times = [self._records[0].at_us] if self._records else []
        times += [self._hand_readings[0].time_us] if self._hand_readings else []
        for channel in self._read:
            block = self._filled(channel, triggers.next_us, most_readings)
            first = min(int(block.times_us.searchsorted(triggers.next_us)), most_readings - 1)
            if channel in triggers.wires:
                (low, high), values = triggers.wires[channel], block.values[:first]
                if (tripped := (values <= low) | (values >= high)).any():
                    first = int(tripped.argmax())
            if first < block.size:
                times.append(int(block.times_us[first]))
        for channel in self._reporting:
            times += [
                time_us
                for count, (time_us, kind) in enumerate(self._upcoming(channel), 1)
                if time_us >= triggers.next_us or kind in self._urgent or count == MOST_REPORTS
            ][:1]
        times += [time_us for one in self._diagnoses if (time_us := one.next_review_us(triggers.next_us)) is not None]
        return times

    def _upcoming(self, channel: str) -> list[tuple[int, str]]:
        return reports.upcoming(self._db, channel, self._position_us, MOST_REPORTS)

    def _filled(self, channel: str, until_us: int, most_readings: int = MOST_READINGS) -> Block:
        """The channel's next readings, read far enough to reach the time or to force a review."""
        parts, count = [self._read[channel]], self._read[channel].size
        while not count or (parts[-1].times_us[-1] < until_us and count < most_readings):
            if (block := next(self._unread[channel], None)) is None:
                break
            parts.append(block)
            count += block.size
        if len(parts) > 1:
            self._read[channel] = joined(*parts)
        return self._read[channel]
