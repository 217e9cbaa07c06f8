"""Deciding which element to assess next."""

import logging
import math
import sqlite3
import time
from collections import defaultdict
from collections.abc import Callable

from nextcheck.errors import InputError
from nextcheck_server.assess import history, roster
from nextcheck_server.assess.assessment import Assessment
from nextcheck_server.assess.assessor import Assessor
from nextcheck_server.assess.evidence import MOST_READINGS, MOST_REPORTS
from nextcheck_server.assess.prospect import Prospect
from nextcheck_server.assess.watch import Watch
from nextcheck_server.ingest.inbox import Inbox
from nextcheck_server.plant.elements import Element
from nextcheck_server.plant.settings import Plant
from nextcheck_server.store import checkpoints
from nextcheck_server.store.reports import StoredReport

log = logging.getLogger(__name__)


#: In order of arrival, and with no element twice.
Queue = dict[Watch, None]


class Engine:
    """Keeps every element's assessment current. Call it inside a transaction.

    Elements wait in three queues: `urgent` (a limit, an overshoot or a record), `due` (a review, or the clock), and
    `stale` (newer readings, which can refresh the figures but cannot make a date firm).
    """

    def __init__(
        self,
        db: sqlite3.Connection,
        plant: Plant,
        inbox: Inbox,
        now_us: int,
        on_assessed: Callable[[Element, Assessment], None],
    ) -> None:
        self._db, self._on_assessed = db, on_assessed
        #: The server's time, which its owner keeps current.
        self.now_us = now_us
        #: Counted since the start, for the metrics.
        self.assessments = self.errors = 0
        self._groups = roster.groups_of(plant)
        self._assessor = Assessor(db, inbox, self._groups, self.notice_lives)
        self._watches = roster.enrol(db, plant, now_us)
        self._by_channel: dict[str, list[Watch]] = defaultdict(list)
        for watch in self._watches.values():
            for channel in watch.element.channels:
                self._by_channel[channel].append(watch)
        self.urgent: Queue = {}
        self.due: Queue = dict.fromkeys(self._watches.values())
        self.stale: Queue = {}
        self._failing: set[Watch] = set()
        self._changed_assets: set[str] = set()

    def notice_readings(self, channel: str, times_us: list[int], values: list[float]) -> None:
        for watch in self._by_channel.get(channel, ()):
            queue = None
            if _trips(watch.triggers.wires.get(channel), values):
                queue = self.urgent if watch.limits is None or _trips(watch.limits.get(channel), values) else self.due
            self._notice(watch, channel, min(times_us), max(times_us), len(values), queue)

    def notice_report(self, report: StoredReport) -> None:
        for watch in self._by_channel.get(report.channel, ()):
            queue = self.urgent if report.kind in watch.urgent_reports else None
            self._notice(watch, report.channel, report.time_us, report.time_us, MOST_READINGS // MOST_REPORTS, queue)

    def notice_diagnosis(self, channel: str) -> None:
        self.due.update(dict.fromkeys(self._by_channel.get(channel, ())))

    def notice_record(self, element_id: str, time_us: int) -> None:
        """A record at this time was added, changed or withdrawn."""
        group = self._groups.get(element_id)
        for name in group.elements if group else [element_id]:
            if watch := self._watches.get(name):
                self._rewind(watch, time_us)
                history.forget_after(self._db, name, time_us, by_clock=True)
                self._failing.discard(watch)
                self.urgent[watch] = None

    def notice_lives(self, kind: str | None, time_us: int) -> None:
        """The kind's past lives have changed, from this time on."""
        self._assessor.forget_kind(kind)
        for watch in self._watches.values():
            if kind is not None and watch.element.kind == kind:
                if not watch.element.channels:
                    self._rewind(watch, time_us)
                self.due[watch] = None

    def _notice(self, watch: Watch, channel: str, first_us: int, last_us: int, count: int, queue: Queue | None) -> None:
        if last_us < watch.installed_us:
            return
        watch.hear(channel, first_us, last_us, self.now_us)
        watch.unreviewed += count
        late = first_us <= watch.position_us
        if late:
            self._rewind(watch, first_us)
        if watch in self._failing:
            return
        if queue is not None:
            queue[watch] = None
        elif late or last_us >= watch.triggers.next_us or watch.unreviewed >= MOST_READINGS:
            self.due[watch] = None
        else:
            self.stale[watch] = None

    def _rewind(self, watch: Watch, time_us: int) -> None:
        checkpoints.drop_from(self._db, watch.element.id, time_us)
        watch.position_us = min(watch.position_us, time_us - 1)

    def tick(self) -> None:
        """Queue the elements that time alone has changed, and bring the assets' indices up to date."""
        self.due.update((watch, None) for watch in self._watches.values() if watch.overtaken(self.now_us))
        while self._changed_assets:
            history.update_asset(self._db, self._changed_assets.pop())

    def work(self, deadline_s: float = math.inf, *, stale_too: bool = True) -> None:
        """Assess waiting elements, the most pressing first, until the monotonic clock passes the deadline."""
        while queue := self.urgent or self.due or (self.stale if stale_too else None):
            watch = next(iter(queue))
            if not self._assess(watch, deadline_s)[0]:
                # A long replay takes turns with the others.
                self.due[watch] = None
            if time.monotonic() > deadline_s:
                return

    def finish_urgent(self) -> None:
        while self.urgent:
            self._finish(next(iter(self.urgent)))

    def prospect(self, element: Element) -> Prospect:
        """Assess the element now, and give what lies ahead of it. Raises InputError if its model fails."""
        if prospect := self._finish(self._watches[element.id]):
            return prospect
        raise InputError(f"the model of {element.id!r} has failed, so it has no forecast; see the server's log")

    def _finish(self, watch: Watch) -> Prospect | None:
        finished, prospect = False, None
        while not finished:
            finished, prospect = self._assess(watch, math.inf)
        return prospect

    def _assess(self, watch: Watch, deadline_s: float) -> tuple[bool, Prospect | None]:
        """Says whether the element is up to date."""
        for queue in (self.urgent, self.due, self.stale):
            queue.pop(watch, None)
        self.assessments += 1
        try:
            assessment, prospect = self._assessor.assess(watch, self.now_us, deadline_s)
            self._failing.discard(watch)
        except sqlite3.Error:
            raise
        except Exception as error:
            if watch not in self._failing:
                log.exception("the model of %r failed; its date stays as it was", watch.element.id)
            self.errors += 1
            self._failing.add(watch)
            assessment, prospect = self._assessor.fall_back(watch, error, self.now_us), None
        finished = prospect is not None or watch in self._failing
        # Halfway through a replay of old data, the assessment on show is still the better one.
        if finished or assessment.assessed_us > watch.shown_us:
            history.show(self._db, watch.element.id, assessment, watch.clock(self.now_us))
            self._changed_assets.add(watch.element.asset)
            if finished:
                self._on_assessed(watch.element, assessment)
        return finished, prospect


def _trips(wires: tuple[float, float] | None, values: list[float]) -> bool:
    return wires is not None and (max(values) >= wires[1] or min(values) <= wires[0])
