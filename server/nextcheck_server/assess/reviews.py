"""Taking an element from its last checkpoint through the reviews that are due, each under the settings of its time."""

import sqlite3
from collections.abc import Callable
from typing import Any, NamedTuple

from nextcheck.times import DAY_US
from nextcheck_server.assess import history
from nextcheck_server.assess.assessment import Assessment
from nextcheck_server.assess.claims import Claims
from nextcheck_server.assess.evidence import Evidence, Triggers
from nextcheck_server.assess.peers import Peers
from nextcheck_server.assess.schedule import InspectionSchedule
from nextcheck_server.assess.service_life import ServiceLife
from nextcheck_server.assess.timeline import Terms, timeline
from nextcheck_server.assess.tracker import ElementTracker
from nextcheck_server.assess.wrong_clocks import check_clock
from nextcheck_server.ingest.inbox import Inbox
from nextcheck_server.processes.base import PastLife
from nextcheck_server.processes.wording import PLAIN, Wording
from nextcheck_server.store import checkpoints
from nextcheck_server.store.chunks import BEFORE_ALL_US
from nextcheck_server.store.corrections import Corrections
from nextcheck_server.store.records import Record

_Outcome = tuple[Assessment, list[tuple[Record, PastLife | None]]]

_FIRST_LEAP_REVIEWS, _MOST_LEAP_REVIEWS = 4.0, 512.0
#: It bounds the time for which a leap keeps other work waiting.
_LONGEST_LEAP_US = 128 * DAY_US


class Review(NamedTuple):
    """`noted` are its records, each with the life that it ended, which was one of that `kind`."""

    at_us: int
    assessment: Assessment
    noted: list[tuple[Record, PastLife | None]]
    kind: str | None


class Replayed(NamedTuple):
    """Reviews that were made elsewhere, and what they have left."""

    reviews: list[Review]
    checkpoints: list[checkpoints.Row]
    triggers: Triggers


class Reviews:
    """`next_us` is the time of the next review, and None when the schedule has taken in all that calls for one."""

    def __init__(
        self,
        db: sqlite3.Connection,
        inbox: Inbox,
        corrections: Corrections,
        tracker: ElementTracker,
        peers_under: Callable[[Terms], Peers],
        claims: Claims | None = None,
        wording: Wording = PLAIN,
    ) -> None:
        self._db, self._inbox, self._corrections = db, inbox, corrections
        self._tracker, self._peers_under, self._claims = tracker, peers_under, claims
        if tracker.limits is None:
            tracker.limits = ServiceLife(tracker.element, 0).wires()
        self.wording = wording
        #: The history's latest row, as of the last review that was made here.
        self._noted: sqlite3.Row | dict[str, Any] | None = None
        #: Whether that review found nothing.
        self._is_calm = False
        self._resume()

    def _resume(self) -> None:
        db, tracker = self._db, self._tracker
        saved = checkpoints.latest(db, tracker.element.id)
        tracker.position_us = saved[0] if saved else BEFORE_ALL_US
        self._terms = timeline(db, tracker.terms, tracker.position_us)
        if saved:
            tracker.triggers, began_us = Triggers(**saved[1]), saved[2]["began_us"]
            self._open(max(tracker.position_us, tracker.installed_us - 1))
            self.next_us = self.evidence.next_review_us(tracker.triggers)
        else:
            tracker.triggers = Triggers(wires=tracker.limits or {})
            self.next_us = self._begin()
            began_us = tracker.added_us if self.next_us is None else self.next_us
        self.schedule = InspectionSchedule(
            self._terms[0].element, self.peers, began_us, saved and saved[2], tracker.past, self.wording
        )

    def take_next(self) -> Review:
        """Review, and save the state."""
        assessment, noted = self._leap() or self._review()
        tracker, schedule = self._tracker, self.schedule
        self._is_calm = _is_calm(assessment)
        self._noted = self._noted or history.last_row(self._db, tracker.element.id, assessment.assessed_us)
        self._noted = vars(assessment) if history.is_news(self._noted, assessment) else self._noted
        tracker.position_us, tracker.triggers = schedule.life.operating.time_us, schedule.triggers()
        number, triggers = schedule.standing.number, vars(tracker.triggers)
        checkpoints.save(self._db, tracker.element.id, number, tracker.position_us, triggers, schedule.save())
        self.next_us = self.evidence.next_review_us(tracker.triggers)
        if self.next_us is None:
            tracker.leap_reviews = None
        return Review(tracker.position_us, assessment, noted, schedule.element.kind or tracker.element.kind)

    def _review(self) -> _Outcome:
        assert self.next_us is not None
        portion, change = self.evidence.take(self.next_us), None
        while len(self._terms) > 1 and self._terms[1].since_us <= portion.until_us:
            del self._terms[0]
            self._open(portion.until_us)
            change = self._terms[0], self.peers
        return self.schedule.review(portion, change)

    def _leap(self) -> _Outcome | None:
        """Try a later review in place of the next ones. It stands if nothing happened on the way, and it has no news.

        So the reviews that it leaves out would have had none either. Leaps grow while they succeed.
        """
        schedule, tracker = self.schedule, self._tracker
        reviews = tracker.leap_reviews or _FIRST_LEAP_REVIEWS
        if reviews < 2:
            tracker.leap_reviews = 2 * reviews
            return None
        if not self._is_calm or (incidents := schedule.life.incidents()) is None:
            return None
        if (until_us := self._leap_end_us(reviews)) is None:
            return None
        outcome = schedule.review(self.evidence.take(until_us))
        is_news = history.is_news(self._noted, outcome[0])
        if schedule.life.incidents() == incidents and _is_calm(outcome[0]) and not is_news:
            tracker.leap_reviews = min(2 * reviews, _MOST_LEAP_REVIEWS)
            return outcome
        tracker.leap_reviews = reviews / 8
        self._resume()
        return None

    def _leap_end_us(self, reviews: float) -> int | None:
        tracker, times = self._tracker, self.schedule.review_times()
        if times is None or self.next_us is None:
            return None
        times_us = [tracker.triggers.next_us]
        while len(times_us) <= reviews and times_us[-1] < tracker.position_us + _LONGEST_LEAP_US:
            times_us.append(times.after(times_us[-1]))
        limits = ServiceLife(self.schedule.element, 0).wires()
        until_us = self.evidence.furthest_review_us(times_us, limits)
        return until_us if until_us is not None and until_us > self.next_us else None

    def _open(self, after_us: int) -> None:
        element, self.peers = self._terms[0].element, self._peers_under(self._terms[0])
        also_at = [*self.peers.review_times_us(element), *(terms.since_us for terms in self._terms[1:2])]
        also_at += [one.last_us for one in self._tracker.past.stretches]
        self.evidence = Evidence(self._db, self._inbox, element, after_us, also_at, self._corrections, self._claims)

    def _begin(self) -> int | None:
        """When the first life began. With no date of installation, that is the first thing known of it."""
        tracker, db = self._tracker, self._db
        began_by_us = db.execute("SELECT began_by_us FROM elements WHERE id = ?", (tracker.element.id,)).fetchone()[0]
        if tracker.is_dated:
            began_by_us = tracker.installed_us
        elif not self._terms[0].element.channels:
            began_by_us = tracker.added_us
        else:
            check_clock(db, self._inbox, tracker)
        while True:
            since_us = min(self._terms[0].since_us, 2**62 if began_by_us is None else began_by_us - 1)
            self._open(max(since_us, tracker.installed_us - 1))
            began_us = min(
                (at_us for at_us in (self.evidence.first_us(), began_by_us) if at_us is not None), default=None
            )
            if len(self._terms) == 1 or (began_us is not None and began_us <= self._terms[1].since_us):
                return began_us
            del self._terms[0]


def _is_calm(assessment: Assessment) -> bool:
    return not (assessment.wearing or assessment.findings)
