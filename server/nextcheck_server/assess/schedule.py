"""The course of an element's date from one review to the next.

Only a review can make a date firm or enter the history. What came after the last one is looked at without being kept.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from nextcheck.models.safety import safety_index
from nextcheck.models.systems.significance import survivor_risk_factor
from nextcheck.times import DAY_US, HOUR_US, span_us
from nextcheck_server.assess import reasons
from nextcheck_server.assess.assessment import Assessment, State
from nextcheck_server.assess.dates import date_and_grounds
from nextcheck_server.assess.evidence import Portion, Triggers
from nextcheck_server.assess.exports import Exports
from nextcheck_server.assess.grounds import Grounds
from nextcheck_server.assess.loaded_past import LoadedPast
from nextcheck_server.assess.peers import Peers
from nextcheck_server.assess.prognosis import Prognosis
from nextcheck_server.assess.review_times import ReviewTimes
from nextcheck_server.assess.service_life import ServiceLife
from nextcheck_server.assess.timeline import Terms
from nextcheck_server.plant.elements import Element
from nextcheck_server.processes.base import Experience, PastLife
from nextcheck_server.processes.wording import PLAIN, Wording
from nextcheck_server.store.records import Record

#: Raise it when saved schedules no longer fit; every element's history is then replayed.
STATE_VERSION = 1


@dataclass
class LastReview:
    """What the last review concluded."""

    number: int = 0
    due_us: int | None = None
    process: str = ""
    firm_since_us: int | None = None
    #: The age at which the accepted risk is, or was, used up.
    risk_age_h: float | None = None
    #: When the present life's first data came.
    watched_since_us: int | None = None
    #: The date that the evidence gave, if that had passed when it was loaded.
    lapsed_us: int | None = None
    backlog: bool = False
    #: Why the date was set, and when. A firm date goes on saying so.
    cause: str = ""
    set_us: int | None = None


class InspectionSchedule:
    def __init__(
        self,
        element: Element,
        peers: Peers,
        began_us: int,
        saved: dict[str, Any] | None = None,
        past: LoadedPast | None = None,
        wording: Wording = PLAIN,
    ) -> None:
        self._wording = wording
        self.element, self._peers, self._past = element, peers, past or LoadedPast()
        exports = Exports(self._past.stretches, self._past.running_stretches)
        self.life = ServiceLife(element, began_us, saved and saved["life"], exports)
        self.standing = LastReview(**saved["standing"]) if saved else LastReview()
        self._lead_us = span_us(element.lead)

    def save(self) -> dict[str, Any]:
        return {"began_us": self.life.began_us, "life": self.life.save(), "standing": vars(self.standing)}

    def review(
        self, portion: Portion, change: tuple[Terms, Peers] | None = None
    ) -> tuple[Assessment, list[tuple[Record, PastLife | None]]]:
        """Take in a portion, then any change of settings, and conclude.

        Also gives the portion's records, each with the life that it ended.
        """
        standing, now_us = self.standing, portion.until_us
        self.life.live_through(portion)
        if self._past.covers(self.life):
            self.life.forget_ended()
        else:
            self._hold_if_near(now_us)
        noted = [(record, self.life.note(record)) for record in portion.records]
        if portion.records:
            watched_us = standing.watched_since_us if self.life.began_us < now_us else None
            standing = self.standing = LastReview(standing.number, watched_since_us=watched_us)
        if change:
            terms, self._peers = change
            self.life.change_settings(terms.element, terms.changed_us)
            self.element, self._lead_us = terms.element, span_us(terms.element.lead)
            if standing.firm_since_us is None:
                standing.due_us = None
        self.life.stand_in(bool(self._failed_twins()))
        if standing.watched_since_us is None and self.life.has_data:
            standing.watched_since_us = now_us
        assessment = self.conclude(self.prognosis(self._peers.kind.known_at(now_us)), reviewing=True)
        standing.number += 1
        return assessment, noted

    def prognosis(self, experience: Experience, read_us: int | None = None) -> Prognosis:
        """A survivor's failure counts for more while its twins are down. Its words are to be read at `read_us`."""
        group, failed = self._peers.group, len(self._failed_twins())
        weight = survivor_risk_factor(group.needed, len(group.elements), failed) if group and failed else 1.0
        wording = self._wording.at(read_us or self.life.operating.time_us)
        return Prognosis(self.life, experience, weight, self._past, wording)

    def _failed_twins(self) -> list[str]:
        return self._peers.failed_twins(self.life.operating.time_us)

    def triggers(self) -> Triggers:
        now_us, times = self.life.operating.time_us, self.review_times()
        return Triggers(times.after(now_us) if times else now_us + 1, self.life.wires())

    def review_times(self) -> ReviewTimes | None:
        """None while any data calls for a review."""
        since_us, due_us = self.standing.watched_since_us, self.standing.due_us
        return None if since_us is None or due_us is None else ReviewTimes(since_us, due_us, self._lead_us, self._past)

    def firm_at_us(self) -> int | None:
        """When time alone makes the reviewed date firm, unless it is."""
        standing = self.standing
        return standing.due_us - self._lead_us if standing.due_us and not standing.firm_since_us else None

    def _hold_if_near(self, now_us: int) -> None:
        if (firm_at_us := self.firm_at_us()) is not None and firm_at_us <= now_us:
            self.standing.firm_since_us = max(firm_at_us, self.life.inspected_us)

    def conclude(self, prognosis: Prognosis, *, reviewing: bool = False, clock_us: int = 0) -> Assessment:
        """The assessment as the life stands. Outside a review, `clock_us` can make the reviewed date firm."""
        life, standing, now_us = self.life, self.standing, prognosis.moment.time_us
        wording = prognosis.moment.wording
        if life.failed_us is not None:
            standing.due_us, standing.firm_since_us = life.failed_us, life.failed_us
            grounds = Grounds(reasons.for_failure(life.failed_us, wording))
            failed = Assessment("emergency", life.failed_us, True, None, 0.0, "failure", grounds.why, now_us)
            return replace(failed, life_began_us=life.began_us, failed_us=life.failed_us, grounds=grounds)
        is_loaded, wearing = self._past.covers(life), prognosis.shows_damage
        # Nobody was told of what a review of the loaded past concludes, so only the present can make its date firm.
        is_untold = is_loaded and reviewing
        is_near = standing.due_us is not None and standing.due_us - self._lead_us <= clock_us
        if is_loaded and not reviewing and wearing and (is_near or prognosis.is_called):
            # Dated by its evidence, so that any later record answers it.
            standing.firm_since_us = standing.firm_since_us or now_us + 1
        if not is_untold:
            self._hold_if_near(max(now_us, clock_us))
        due_us, process, grounds = date_and_grounds(prognosis)
        # Risk that has accrued by age cannot wait for as long again, as a steady reading or a policy can.
        lapsed_us, within_us = None, due_us - now_us if life.has_data or process == "policy" else 0
        if is_loaded and (moved_us := self._past.date_us(due_us, within_us, self.element, wearing)) != due_us:
            lapsed_us, due_us = due_us, min(moved_us, prognosis.latest_us)
        if twins := self._failed_twins():
            grounds = replace(grounds, warnings=(*grounds.warnings, reasons.for_twins(twins)))
        state = _state(prognosis)
        if not is_loaded and state != "emergency":
            due_us = max(due_us, min(self._past.told_us(now_us), prognosis.latest_us))
        reviewing = reviewing and not prognosis.provisional
        # With no readings to bring on a review the date rests, unless its kind has learnt something worse.
        if not (life.has_data or standing.lapsed_us) and standing.due_us and due_us < standing.due_us - HOUR_US:
            reviewing = not prognosis.provisional
        if standing.firm_since_us and standing.due_us and not (reviewing and due_us < standing.due_us):
            if standing.process != process or due_us > standing.due_us + self._lead_us // 10:
                fixed = reasons.for_held_date(standing.process, standing.set_us or standing.firm_since_us, wording)
                grounds = grounds.held(standing.process, standing.cause, fixed)
            due_us, process = standing.due_us, standing.process
        elif reviewing:
            standing.due_us, standing.process, standing.lapsed_us = due_us, process, lapsed_us
            standing.cause, standing.set_us = grounds.origin, now_us
            standing.backlog = not wearing and self._is_backlog(prognosis, is_loaded)
            if not is_untold and (due_us - now_us <= self._lead_us or prognosis.is_called):
                standing.firm_since_us = standing.firm_since_us or now_us
        elif not life.has_data and standing.due_us and not prognosis.provisional:
            due_us = standing.due_us
        firm = standing.firm_since_us is not None or state in ("inspect", "repair", "emergency")
        firm = firm and (not is_untold or standing.firm_since_us is not None)
        if standing.lapsed_us:
            grounds = replace(grounds, forecast=reasons.for_lapsed_date(standing.lapsed_us, wording))
        backlog, remaining_h = standing.backlog and not wearing, prognosis.remaining_h
        return Assessment(
            "inspect" if firm and state in ("good", "learning") else state,
            due_us,
            firm,
            self._safety_index(prognosis),
            remaining_h if remaining_h is not None and math.isfinite(remaining_h) else None,
            process,
            grounds.why,
            now_us,
            findings=prognosis.findings,
            faults=life.faults.present(),
            life_began_us=life.began_us,
            details=prognosis.details(),
            firm_since_us=standing.firm_since_us,
            wearing=wearing,
            backlog=backlog,
            quiet=backlog and (state in ("repair", "emergency") or self._was_near_when_loaded(due_us)),
            grounds=replace(grounds, origin=standing.cause),
        )

    def _is_backlog(self, prognosis: Prognosis, is_loaded: bool) -> bool:
        """Whether the reviewed date has been spread, or was within the lead time from the moment it was known."""
        standing = self.standing
        if standing.process != "max_interval":
            is_near = is_loaded and self.life.has_data and self._was_near_when_loaded(standing.due_us or 0)
            return standing.lapsed_us is not None or is_near
        is_old = self.life.inspected_us < self._past.last_loaded_us - DAY_US
        is_spread = prognosis.latest_us != prognosis.interval_ends_us
        return is_spread or (is_old and self._past.came_in_bulk and self._was_near_when_loaded(prognosis.latest_us))

    def _was_near_when_loaded(self, due_us: int) -> bool:
        return due_us - self._lead_us <= self._past.last_loaded_us

    def _safety_index(self, prognosis: Prognosis) -> float | None:
        standing, age_h, remaining_h = self.standing, prognosis.moment.age_h, prognosis.remaining_h
        if remaining_h is None or math.isinf(remaining_h):
            standing.risk_age_h = None
            return None
        if remaining_h or standing.risk_age_h is None or standing.risk_age_h > age_h:
            standing.risk_age_h = age_h + remaining_h
        origin_h = self.life.inspected_age_h
        index = safety_index(max(standing.risk_age_h - origin_h, 0), age_h - origin_h)
        return index if math.isfinite(index) else None


def _state(prognosis: Prognosis) -> State:
    """The state that the evidence gives, whether or not the date is firm."""
    conditions = {finding.condition for finding in prognosis.findings}
    if "limit" in conditions or prognosis.more_likely_failed:
        return "emergency"
    if "pre-failure" in conditions or prognosis.remaining_h == 0:
        return "repair"
    if prognosis.is_called:
        return "inspect"
    life = prognosis.life
    heard = [life.cadences[channel].last_us for channel in life.element.measured_channels]
    if conditions & {"sensor-fault", "doubt"} or (heard and not any(heard)):
        return "no-data"
    if heard and max(last_us or 0 for last_us in heard) < life.began_us:
        return "learning"
    return "learning" if prognosis.remaining_h is None and not prognosis.steady else "good"
