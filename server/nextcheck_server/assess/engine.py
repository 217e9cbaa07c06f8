"""Assessing the elements that wait in the queues, and showing the results."""

import logging
import math
import sqlite3
import time
from collections.abc import Callable
from dataclasses import replace

from nextcheck.errors import InputError
from nextcheck_server.assess import history, loaded_past
from nextcheck_server.assess.assessment import Assessment
from nextcheck_server.assess.holding import with_holds
from nextcheck_server.assess.noticing import Noticer
from nextcheck_server.assess.parallel import ParallelReplay
from nextcheck_server.assess.prognosis import Prognosis
from nextcheck_server.assess.tracker import ElementTracker
from nextcheck_server.assess.wrong_clocks import undo_clock_step
from nextcheck_server.ingest.inbox import Inbox
from nextcheck_server.plant.elements import Element
from nextcheck_server.plant.settings import Plant
from nextcheck_server.store import holds

log = logging.getLogger(__name__)

#: The share of a turn in which wearing elements go first. So they cannot crowd out the reviews of the others.
_WEARING_SHARE = 2 / 3


class Engine(Noticer):
    """Keeps every element's assessment current. Call it inside a transaction."""

    def __init__(
        self,
        db: sqlite3.Connection,
        plant: Plant,
        inbox: Inbox,
        now_us: int,
        on_assessed: Callable[[Element, Assessment], None],
        on_strays: Callable[[str, list[tuple[int, float]]], None] = lambda channel, readings: None,
    ) -> None:
        super().__init__(db, plant, inbox, now_us, on_strays)
        self._on_assessed = on_assessed
        #: Counted since the start, for the metrics.
        self.assessments = self.errors = 0
        self.parallel = ParallelReplay(db, plant.zone, self._assessor, self.queues, self._begin_replay)
        self._changed_assets: set[str] = set()

    def check_limits(self) -> None:
        """After readings have come. A passing is shown and told at once, on top of the last assessment."""
        for tracker in self._limits.check(self._assessor.corrections, self.now_us):
            self._show_holds(tracker)
            if tracker not in self._failing:
                self.urgent[tracker] = None

    def _show_holds(self, tracker: ElementTracker) -> None:
        last = self._assessor.last_known(tracker, self.now_us)
        passings = [hold for hold in holds.lasting_past(self._db, tracker.element.id) if hold.condition != "firm"]
        if (held := with_holds(last, passings)) is not last:
            held = replace(held, assessed_us=max(held.assessed_us, passings[-1].due_us), by_clock=False)
            held = self._assessor.told(held, tracker.element, self.now_us)
            self._show(tracker, held)
            self._on_assessed(tracker.element, held)

    def tick(self) -> None:
        """Queue the elements that time alone has changed, and bring the assets' indices up to date."""
        now_us = self.now_us
        for tracker in self._trackers.values():
            if not tracker.calm_from_us <= now_us < tracker.calm_until_us and tracker.overtaken(now_us):
                self.queues.add(tracker, self.due)
        self.queues.end_rests(now_us)
        self.parallel.end_idle_workers()
        self._running_import()
        while self._changed_assets:
            history.update_asset(self._db, self._changed_assets.pop())
        for kind in self._census.due_kinds(self.now_us):
            self._recount(kind)

    def work(self, deadline_s: float = math.inf, *, stale_too: bool = True) -> None:
        """Assess waiting elements, the most pressing first, until the monotonic clock passes the deadline."""
        import_id, began_s = self._running_import(), time.monotonic()
        others_s = began_s + _WEARING_SHARE * (deadline_s - began_s)
        while tracker := self.queues.first(wearing_first=time.monotonic() < others_s, stale_too=stale_too):
            if self._waits_for(import_id, tracker):
                continue
            self._assess(tracker, deadline_s)
            if time.monotonic() > deadline_s:
                return

    def _waits_for(self, import_id: int | None, tracker: ElementTracker) -> bool:
        if waits := import_id is not None and loaded_past.is_filled_by(self._db, tracker.element.channels, import_id):
            self.queues.wait_for_import(tracker)
        return waits

    def _begin_replay(self, tracker: ElementTracker) -> bool:
        """Make its next review. Says whether more are to be made now."""
        return not (self._waits_for(self._running_import(), tracker) or self._assess(tracker, 0)[0])

    def is_delegated(self, element_id: str) -> bool:
        return self._trackers.get(element_id) in self.queues.delegated

    def _running_import(self) -> int | None:
        """When there is none, the elements that waited for one are queued again."""
        if (import_id := loaded_past.running_import(self._db, self.now_us)) is None:
            self.queues.end_import()
        return import_id

    def finish_urgent(self) -> None:
        while self.urgent:
            self._finish(next(iter(self.urgent)))

    def advance(self, element_id: str, deadline_s: float) -> tuple[bool, Prognosis | None]:
        """Work on one element until the deadline. Says whether it is up to date, and then gives its prognosis."""
        if element_id not in self._trackers:
            return True, None
        while (
            not (outcome := self._assess(self._trackers[element_id], deadline_s))[0] and time.monotonic() < deadline_s
        ):
            pass
        return outcome

    def prognosis(self, element: Element) -> Prognosis:
        """Assess the element now, and give what lies ahead of it. Raises InputError if its model fails."""
        if prognosis := self._finish(self._trackers[element.id]):
            return prognosis
        raise InputError(f"the model of {element.id!r} has failed, so it has no forecast; see the server's log")

    def _finish(self, tracker: ElementTracker) -> Prognosis | None:
        return self.advance(tracker.element.id, math.inf)[1]

    def _assess(self, tracker: ElementTracker, deadline_s: float) -> tuple[bool, Prognosis | None]:
        """Says whether the element is up to date. One that is not takes turns with the others."""
        self.queues.remove(tracker)
        tracker.calm_until_us, has_news = 0, tracker.news_us is not None
        self.assessments, began_s = self.assessments + 1, time.thread_time()
        if (since_us := undo_clock_step(self._db, tracker, self.now_us)) is not None:
            self._rewind(tracker, since_us)
        try:
            assessment, prognosis = self._assessor.assess(tracker, self.now_us, deadline_s)
            self._failing.discard(tracker)
        except sqlite3.Error:
            raise
        except Exception as error:
            if tracker not in self._failing:
                log.exception("the model of %r failed; its date stays as it was", tracker.element.id)
            self.errors += 1
            self._failing.add(tracker)
            assessment, prognosis = self._assessor.fall_back(tracker, error, self.now_us), None
        finished = prognosis is not None or tracker in self._failing
        if finished:
            self._show(tracker, assessment)
            if has_news:
                self.queues.rest(tracker, self.now_us, time.thread_time() - began_s)
            self._on_assessed(tracker.element, assessment)
        else:
            self.queues.add(tracker, self.due)
            # Halfway through a replay of old data, the assessment on show is still the better one.
            held = holds.lasting_past(self._db, tracker.element.id)
            is_newer = assessment.assessed_us > tracker.shown_us and not tracker.past.is_imported(tracker.position_us)
            if is_newer and with_holds(assessment, held) is assessment:
                self._show(tracker, assessment)
        if (suspected := self._limits.suspected.pop(tracker, None)) and prognosis is None:
            holds.save(self._db, suspected, self.now_us)
            self._show_holds(tracker)
        return finished, prognosis

    def _show(self, tracker: ElementTracker, assessment: Assessment) -> None:
        history.show(self._db, tracker.element.id, assessment, tracker.clock(self.now_us))
        tracker.note_shown(assessment.shows_damage, assessment.details)
        self._changed_assets.add(tracker.element.asset)
        self._census.notice_ageing(tracker.element.kind)
