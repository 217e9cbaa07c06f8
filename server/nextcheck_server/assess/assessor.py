"""Bringing one element up to date: from its last checkpoint, through the reviews that are due, to the present."""

import sqlite3
import time
from collections.abc import Callable
from dataclasses import replace

from nextcheck.times import HOUR_US, MINUTE_US, SECOND_US, span_us
from nextcheck_server.assess import history, reasons
from nextcheck_server.assess.assessment import Assessment, State
from nextcheck_server.assess.course import Course
from nextcheck_server.assess.evidence import Evidence, Triggers
from nextcheck_server.assess.life import Life
from nextcheck_server.assess.prospect import Prospect
from nextcheck_server.assess.surroundings import KindHistory, Surroundings, twin_changes
from nextcheck_server.assess.watch import Watch
from nextcheck_server.ingest.inbox import Inbox
from nextcheck_server.plant.elements import Element, Redundancy
from nextcheck_server.store import checkpoints, lives, reports
from nextcheck_server.store.chunks import BEFORE_ALL_US


class Assessor:
    """`on_lives_changed` is told the kind, and the time, of a past life that is new or different."""

    def __init__(
        self,
        db: sqlite3.Connection,
        inbox: Inbox,
        groups: dict[str, Redundancy],
        on_lives_changed: Callable[[str | None, int], None],
    ) -> None:
        self._db, self._inbox, self._groups, self._on_lives_changed = db, inbox, groups, on_lives_changed
        self._kinds: dict[str | None, KindHistory] = {}

    def forget_kind(self, kind: str | None) -> None:
        self._kinds.pop(kind, None)

    def assess(self, watch: Watch, now_us: int, deadline_s: float) -> tuple[Assessment, Prospect | None]:
        """The present assessment and its prospect; or, if time ran out first, the last review's and None."""
        element, surroundings = watch.element, self._surroundings(watch.element)
        course, evidence, review_us = self._resume(watch, surroundings)
        if watch.news_us is not None:
            history.forget_after(self._db, element.id, watch.news_us - 1, by_clock=True)
            watch.news_us = None
        while review_us is not None:
            assessment, learnt = self._review(watch, course, evidence, review_us)
            review_us = evidence.next_review_us(watch.triggers)
            if learnt or (review_us is not None and time.monotonic() > deadline_s):
                return assessment, None
        watch.unreviewed = evidence.unreviewed
        return self._at_present(watch, course, evidence, surroundings, watch.clock(now_us))

    def fall_back(self, watch: Watch, error: Exception, now_us: int) -> Assessment:
        """What stands while a model raises: the last date, and no guarantee. It is tried again in a minute."""
        element, clock_us = watch.element, watch.clock(now_us)
        row = self._db.execute("SELECT * FROM assessments WHERE element = ?", (element.id,)).fetchone()
        began_us = watch.added_us if element.installed is None else watch.installed_us
        due_us = row["due_us"] if row else began_us + span_us(element.max_interval)
        firm = bool(row and row["firm"]) or due_us - clock_us <= span_us(element.lead)
        state: State = "inspect" if firm else "learning"
        if row and row["state"] in ("repair", "emergency"):
            state = row["state"]
        watch.patience_us, watch.silent, watch.clock_us, watch.wake_us = {}, (), clock_us, clock_us + MINUTE_US
        cause = f"{type(error).__name__}: {error}"[:200]
        process = row["process"] if row else "max_interval"
        fallback = Assessment(state, due_us, firm, None, None, process, reasons.for_error(cause), clock_us)
        return replace(fallback, overdue=due_us < clock_us, error=cause, by_clock=True)

    def _surroundings(self, element: Element) -> Surroundings:
        if element.kind not in self._kinds:
            self._kinds[element.kind] = KindHistory(lives.of_kind(self._db, element.kind) if element.kind else [])
        group = self._groups.get(element.id)
        return Surroundings(self._kinds[element.kind], group, twin_changes(self._db, element, group) if group else [])

    def _resume(self, watch: Watch, surroundings: Surroundings) -> tuple[Course, Evidence, int | None]:
        """The course at the last checkpoint, what follows it, and the time of the next review."""
        element, saved = watch.element, checkpoints.latest(self._db, watch.element.id)
        if watch.limits is None:
            watch.limits = Life(element, 0).wires()
        watch.position_us = saved[0] if saved else BEFORE_ALL_US
        history.forget_after(self._db, element.id, watch.position_us, by_clock=False)
        after_us = max(watch.position_us, watch.installed_us - 1)
        evidence = Evidence(self._db, self._inbox, element, after_us, surroundings.review_times_us(element))
        if saved:
            watch.triggers = Triggers(**saved[1])
            course = Course(element, surroundings, saved[2]["began_us"], saved[2])
            return course, evidence, evidence.next_review_us(watch.triggers)
        # With no date of installation, a life begins with the first thing known of it.
        began_us = watch.installed_us if element.installed else evidence.first_us()
        if not element.installed and not element.channels:
            began_us = min(began_us or watch.added_us, watch.added_us)
        course = Course(element, surroundings, watch.added_us if began_us is None else began_us)
        watch.triggers = Triggers(wires=watch.limits)
        return course, evidence, began_us

    def _review(self, watch: Watch, course: Course, evidence: Evidence, review_us: int) -> tuple[Assessment, bool]:
        """Also says whether the kind has learnt something, which later reviews must know."""
        element = watch.element
        assessment, noted = course.review(evidence.take(review_us))
        watch.position_us, watch.triggers = review_us, course.triggers()
        checkpoints.save(self._db, element.id, course.standing.number, review_us, vars(watch.triggers), course.save())
        history.note_review(self._db, element.id, self._with_faults(element, assessment))
        changed = [lives.set_ended(self._db, element.kind, record, life) for record, life in noted]
        if any(changed):
            self._on_lives_changed(element.kind, review_us + 1)
        return assessment, any(changed)

    def _at_present(
        self, watch: Watch, course: Course, evidence: Evidence, surroundings: Surroundings, clock_us: int
    ) -> tuple[Assessment, Prospect]:
        """Take in what followed the last review, without keeping it, and see what the clock adds."""
        life = course.life
        if not course.standing.number:
            course.review(evidence.take(life.began_us))
        newest_us = evidence.newest_us()
        unmeasured = newest_us is None and not life.has_data
        life.live_through(evidence.take(max(clock_us if unmeasured else newest_us or 0, life.operating.time_us)))
        firm_at_us = course.firm_at_us()
        prospect = course.prospect(surroundings.kind.all)
        assessment = self._with_faults(watch.element, course.conclude(prospect, clock_us=clock_us))
        watch.expect(life)
        silent = watch.silent_since(clock_us)
        changes_us = [*silent.values(), *([firm_at_us] if firm_at_us and firm_at_us <= clock_us else [])]
        watch.clock_us, watch.silent = clock_us, tuple(silent)
        watch.shown_us = watch.position_us if unmeasured else assessment.assessed_us
        refresh_us = min(max(span_us(watch.element.lead) // 48, SECOND_US), HOUR_US)
        wakes_us = [firm_at_us or 0, assessment.due_us + 1, clock_us + refresh_us if unmeasured else 2**62]
        watch.wake_us = min(wake_us for wake_us in wakes_us if wake_us > clock_us)
        assessment = replace(
            assessment,
            assessed_us=max([assessment.assessed_us, *changes_us]),
            overdue=assessment.due_us < clock_us and life.failed_us is None,
            by_clock=unmeasured or max(changes_us, default=0) > assessment.assessed_us or bool(silent),
        )
        if silent:
            state = "no-data" if assessment.state in ("good", "learning") else assessment.state
            silence = reasons.for_silence({channel: life.cadences[channel].last_us for channel in silent})
            assessment = replace(assessment, state=state, silent=tuple(silent), reason=f"{silence} {assessment.reason}")
        return assessment, prospect

    def _with_faults(self, element: Element, assessment: Assessment) -> Assessment:
        faults = reports.named_faults(self._db, element.measured_channels, assessment.life_began_us)
        if not faults:
            return assessment
        return replace(assessment, faults=tuple(faults), reason=f"{assessment.reason} {reasons.for_faults(faults)}")
