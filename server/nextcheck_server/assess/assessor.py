"""Bringing one element up to date: through the reviews that are due, to the present."""

import sqlite3
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, tzinfo

from nextcheck.times import HOUR_US, MINUTE_US, SECOND_US, span_us, to_us
from nextcheck_server.assess import history, reasons
from nextcheck_server.assess.assessment import Assessment, State
from nextcheck_server.assess.cadence import Cadence
from nextcheck_server.assess.claims import Claims
from nextcheck_server.assess.element_wording import wording_for
from nextcheck_server.assess.grounds import Grounds
from nextcheck_server.assess.holding import hold_findings, with_holds
from nextcheck_server.assess.loaded_past import loaded_past
from nextcheck_server.assess.peers import KindHistory, Peers, twin_changes
from nextcheck_server.assess.prognosis import Prognosis
from nextcheck_server.assess.reviews import Replayed, Review, Reviews
from nextcheck_server.assess.service_life import ServiceLife
from nextcheck_server.assess.timeline import Terms
from nextcheck_server.assess.tracker import ElementTracker
from nextcheck_server.ingest.inbox import Inbox
from nextcheck_server.plant.elements import Element, Redundancy
from nextcheck_server.processes.base import Finding
from nextcheck_server.processes.wording import Wording
from nextcheck_server.store import checkpoints, holds, lives
from nextcheck_server.store.corrections import Corrections
from nextcheck_server.store.holds import Hold
from nextcheck_server.store.sensors import Sensors


class Assessor:
    """`on_lives_changed` is told the kind, and the time, of a past life that is new or different.

    `groups` are not used: a tracker's terms have its group.
    """

    def __init__(
        self,
        db: sqlite3.Connection,
        inbox: Inbox,
        groups: dict[str, Redundancy],
        on_lives_changed: Callable[[str | None, int], None],
        zone: tzinfo = UTC,
    ) -> None:
        self._zone = zone
        self._db, self._inbox, self._on_lives_changed = db, inbox, on_lives_changed
        self._kinds: dict[str | None, KindHistory] = {}
        self.corrections = Corrections.load(db)
        self.claims = Claims(db, Sensors(db))

    def forget_kind(self, kind: str | None) -> None:
        self._kinds.pop(kind, None)

    def assess(self, tracker: ElementTracker, now_us: int, deadline_s: float) -> tuple[Assessment, Prognosis | None]:
        """The present assessment and its prognosis; or, if time ran out first, the last review's and None."""
        db, element = self._db, tracker.element
        tracker.follow(loaded_past(db, element, tracker.spread, tracker.is_dated, now_us))
        reviews = self.reviews(tracker, now_us)
        wording = reviews.wording
        settled_us = max(tracker.settled_us, tracker.position_us)
        history.forget_after(db, element.id, settled_us, by_clock=False)
        if tracker.news_us is not None:
            history.forget_after(db, element.id, tracker.news_us - 1, by_clock=True)
            tracker.news_us = None
        held = holds.lasting_past(db, element.id, min(settled_us, now_us))
        while reviews.next_us is not None:
            assessment, learnt = self._note(element, reviews.take_next(), held, wording, settled_us)
            if learnt or (reviews.next_us is not None and time.monotonic() > deadline_s):
                return reasons.told(assessment, element, wording), None
        tracker.unreviewed = reviews.evidence.unreviewed
        assessment, prognosis = self._at_present(tracker, reviews, now_us)
        # The processes have now judged what was only suspected.
        for hold in (suspected := [hold for hold in held if not hold.confirmed and hold.channel is None]):
            holds.remove(db, hold)
        standing = [hold for hold in held if hold.until_us == holds.NEVER_US and hold not in suspected]
        hold_findings(db, tracker, assessment, prognosis, standing, now_us)
        return reasons.told(self.as_held(tracker, assessment, standing), element, wording), prognosis

    def reviews(self, tracker: ElementTracker, now_us: int) -> Reviews:
        wording = wording_for(self._db, self._zone, tracker.element, now_us)
        return Reviews(self._db, self._inbox, self.corrections, tracker, self._peers, self.claims, wording)

    def adopt(self, tracker: ElementTracker, replayed: Replayed, now_us: int) -> None:
        """Write the reviews that a worker has made, from where `assess` had stopped."""
        db, element, settled_us = self._db, tracker.element, max(tracker.settled_us, tracker.position_us)
        held = holds.lasting_past(db, element.id, min(settled_us, now_us))
        wording = wording_for(db, self._zone, element, now_us)
        for row in replayed.checkpoints:
            checkpoints.add(db, element.id, row)
        tracker.position_us, tracker.triggers = replayed.reviews[-1].at_us, replayed.triggers
        tracker.leap_reviews = None
        for review in replayed.reviews:
            self._note(element, review, held, wording, settled_us)

    def as_held(self, tracker: ElementTracker, assessment: Assessment, standing: list[Hold]) -> Assessment:
        held = with_holds(assessment, standing)
        if held.state == "emergency" and held.failed_us is None and not held.backlog and held.due_us > held.assessed_us:
            held = replace(held, due_us=tracker.past.emergency_date_us(held.due_us))
        if held.due_us >= tracker.clock_us:
            tracker.wake_us = min(tracker.wake_us or 2**62, held.due_us + 1)
        return replace(held, overdue=held.due_us < tracker.clock_us and held.failed_us is None)

    def fall_back(self, tracker: ElementTracker, error: Exception, now_us: int) -> Assessment:
        """What stands while a model raises: the last date, and no guarantee. It is tried again in a minute."""
        element, clock_us, last = tracker.element, tracker.clock(now_us), self.last_known(tracker, now_us)
        firm = last.firm or last.due_us - clock_us <= span_us(element.lead)
        state: State = last.state if last.state in ("repair", "emergency") else "inspect" if firm else "learning"
        tracker.patience_us, tracker.silent = {}, ()
        tracker.clock_us, tracker.wake_us = clock_us, clock_us + MINUTE_US
        cause = f"{type(error).__name__}: {error}"[:200]
        fallback = Assessment(
            state, last.due_us, firm, None, None, last.process, "", clock_us, grounds=Grounds(reasons.for_error(cause))
        )
        fallback = replace(fallback, error=cause, by_clock=True, life_began_us=last.life_began_us)
        return self.told(self.as_held(tracker, fallback, holds.lasting_past(self._db, element.id)), element, now_us)

    def told(self, assessment: Assessment, element: Element, now_us: int) -> Assessment:
        return reasons.told(assessment, element, wording_for(self._db, self._zone, element, now_us))

    def last_known(self, tracker: ElementTracker, now_us: int) -> Assessment:
        """The assessment that is on show, or one for an element that has had none."""
        began_us = tracker.installed_us if tracker.is_dated else tracker.added_us
        due_us, reason = began_us + span_us(tracker.element.max_interval), "It has not been assessed yet."
        first = Assessment("learning", due_us, False, None, None, "max_interval", reason, tracker.clock(now_us))
        return history.shown(self._db, tracker.element.id) or first

    def _peers(self, terms: Terms) -> Peers:
        db, kind = self._db, terms.element.kind
        if kind not in self._kinds:
            self._kinds[kind] = (
                KindHistory(lives.of_kind(db, kind), lives.running(db, kind)) if kind else KindHistory([])
            )
        return Peers(
            self._kinds[kind], terms.group, twin_changes(db, terms.element, terms.group) if terms.group else []
        )

    def _note(
        self, element: Element, review: Review, held: list[Hold], wording: Wording, settled_us: int
    ) -> tuple[Assessment, bool]:
        """Also says whether the kind has learnt something, which later reviews must know."""
        at_us, assessment, noted, kind = review
        lasting = [hold for hold in held if hold.at_us <= at_us < hold.until_us and hold.confirmed]
        if assessment.state != "emergency":
            assessment = with_holds(
                assessment, [one for one in lasting if one.condition != "firm" or not assessment.firm]
            )
        if at_us <= settled_us:
            return assessment, False
        if history.is_news(history.last_row(self._db, element.id, assessment.assessed_us), assessment):
            history.note_review(self._db, element.id, reasons.told(assessment, element, wording.at(at_us)))
        changed = [lives.set_ended(self._db, kind, record, life) for record, life in noted]
        if any(changed):
            self._on_lives_changed(kind, at_us + 1)
        return assessment, any(changed)

    def _at_present(self, tracker: ElementTracker, reviews: Reviews, now_us: int) -> tuple[Assessment, Prognosis]:
        """Take in what followed the last review, without keeping it, and see what the clock adds."""
        schedule, evidence, life = reviews.schedule, reviews.evidence, reviews.schedule.life
        element, clock_us = tracker.element, tracker.clock(now_us)
        if not schedule.standing.number:
            schedule.review(evidence.take(life.began_us))
        newest_us = evidence.newest_us()
        unmeasured = newest_us is None and not life.has_data
        life.live_through(evidence.take(max(clock_us if unmeasured else newest_us or 0, life.operating.time_us)))
        firm_at_us = schedule.firm_at_us()
        prognosis = schedule.prognosis(reviews.peers.kind.all, now_us)
        wording = prognosis.moment.wording
        assessment = schedule.conclude(prognosis, clock_us=clock_us)

        tracker.expect(life)
        silent = tracker.silent_since(tracker.data_clock(now_us))
        # The readings after the last review may have brought the date closer, and no further one may come.
        last_call_us = assessment.due_us - (span_us(element.lead) if silent else 0)
        if not assessment.firm and last_call_us <= clock_us:
            firm_at_us = max(last_call_us, assessment.assessed_us + 1)
            assessment = replace(assessment, state="inspect", firm=True, firm_since_us=firm_at_us)
        rounds_us = life.rounds_due_us()
        missed = {label: due_us for label, due_us in rounds_us.items() if due_us <= clock_us}
        changes_us = [
            *silent.values(),
            *missed.values(),
            *([firm_at_us] if firm_at_us and firm_at_us <= clock_us else []),
        ]
        tracker.clock_us, tracker.silent, tracker.running = clock_us, tuple(silent), life.operating.running
        tracker.shown_us = tracker.position_us if unmeasured else assessment.assessed_us
        refresh_us = min(max(span_us(element.lead) // 48, SECOND_US), HOUR_US)
        wakes_us = [firm_at_us or 0, last_call_us, *rounds_us.values(), clock_us + refresh_us if unmeasured else 2**62]
        tracker.wake_us = min(wake_us for wake_us in wakes_us if wake_us > clock_us)
        assessment = replace(
            assessment,
            assessed_us=max([assessment.assessed_us, *changes_us]),
            overdue=assessment.due_us < clock_us and life.failed_us is None,
            by_clock=unmeasured or max(changes_us, default=0) > assessment.assessed_us or bool(silent),
        )
        if (element.installed and to_us(element.installed)) != (tracker.installed_us if tracker.is_dated else None):
            assessment = replace(assessment, grounds=assessment.grounds.warned(reasons.for_waiting_installed()))
        doubts = [
            reasons.for_missed_round(label, life.rounds.get(label, Cadence()).last_us, wording) for label in missed
        ]
        doubts += [
            reasons.for_open_exclusion(one.channel, one.since_us, one.id, wording)
            for channel in element.channels
            for one in self.corrections.by_channel.get(channel, ())
            if one.kind == "exclude" and one.until_us is None
        ]
        return _with_silence(assessment, life, list(silent), doubts, wording), prognosis


def _with_silence(
    assessment: Assessment, life: ServiceLife, silent: list[str], gaps: list[str], wording: Wording
) -> Assessment:
    """`gaps` tell of other evidence that is missing."""
    if not silent and not gaps:
        return assessment
    doubts = [Finding("doubt", text) for text in gaps]
    silence = [reasons.for_silence({one: life.cadences[one].last_us for one in silent}, wording)] if silent else []
    return replace(
        assessment,
        state="no-data" if assessment.state in ("good", "learning") else assessment.state,
        silent=tuple(silent),
        findings=(*assessment.findings, *doubts),
        grounds=assessment.grounds.warned(*gaps, *silence),
    )
