"""Watching the limits as readings come in. It needs no model and no saved state, so no replay can delay it."""

import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np

from nextcheck.load_reports import OVERSHOOT, OvershootBody
from nextcheck.models.trend.signal.screening import AFTER, impossible
from nextcheck.store.codec import EMPTY, Block, joined
from nextcheck_server.assess.element_wording import wording_for
from nextcheck_server.assess.holding import answerable_us
from nextcheck_server.assess.loaded_past import imported_stretches
from nextcheck_server.assess.tracker import ElementTracker
from nextcheck_server.ingest.inbox import Inbox
from nextcheck_server.processes.base import Limit, describe_passing
from nextcheck_server.store import holds
from nextcheck_server.store.corrections import Corrections
from nextcheck_server.store.holds import Hold
from nextcheck_server.store.reports import StoredReport


class _Watched(NamedTuple):
    tracker: ElementTracker
    process: str
    limit: Limit

    @property
    def needs_no_model(self) -> bool:
        """A load's process must screen its readings, but sees none at a standstill. A lower limit may be a stop."""
        if self.limit.sign < 0:
            return self.limit.condition == "limit" and not self.tracker.element.running
        return self.limit.condition == "limit" or not self.tracker.running


class LimitMonitor:
    """One reading past a limit is a passing until the next two are back within it. Two in a row confirm it.

    Passings that only a process can judge are `suspected`. They are shown if that process is still busy with the past.
    """

    def __init__(
        self, db: sqlite3.Connection, inbox: Inbox, trackers: Iterable[ElementTracker], zone: tzinfo = UTC
    ) -> None:
        self._db, self._inbox, self._zone = db, inbox, zone
        self._by_channel: dict[str, list[_Watched]] = defaultdict(list)
        #: The values between which a channel passes none of its limits.
        self._within: dict[str, tuple[float, float]] = {}
        for tracker in trackers:
            for process in tracker.element.processes:
                for limit in process.limits:
                    self._by_channel[limit.channel].append(_Watched(tracker, process.label, limit))
                    low, high = self._within.get(limit.channel, (-math.inf, math.inf))
                    narrowed = (low, min(high, limit.level)) if limit.sign > 0 else (max(low, limit.level), high)
                    self._within[limit.channel] = narrowed
        #: The channels whose next readings must show whether a passing was a spike.
        self._undecided = {name for (name,) in db.execute("SELECT channel FROM holds WHERE NOT confirmed")}
        #: The spans of new readings to look at.
        self._waiting: dict[str, tuple[int, int]] = {}
        self.suspected: dict[ElementTracker, Hold] = {}

    def notice_readings(self, channel: str, span_us: tuple[int, int], extremes: tuple[float, float]) -> None:
        within = self._within.get(channel)
        if within and (extremes[0] <= within[0] or extremes[1] >= within[1] or channel in self._undecided):
            first_us, last_us = self._waiting.get(channel, span_us)
            self._waiting[channel] = min(first_us, span_us[0]), max(last_us, span_us[1])

    def notice_report(self, report: StoredReport) -> None:
        if report.kind != OVERSHOOT:
            return
        try:
            body = OvershootBody.model_validate(report.body)
        except ValueError:
            return
        for watched in self._by_channel.get(report.channel, ()):
            limit = watched.limit
            if limit.condition == "overshoot" and limit.sign * body.peak >= limit.sign * limit.level:
                self._suspect(watched, report.time_us, body.peak)

    def check(self, corrections: Corrections, now_us: int) -> list[ElementTracker]:
        """Judge the readings that have come, and give the elements whose passings have changed."""
        waiting, self._waiting = self._waiting, {}
        changed = []
        for channel, span_us in waiting.items():
            self._undecided.discard(channel)
            for watched in self._by_channel.get(channel, ()):
                if self._judge(watched, corrections, span_us, now_us):
                    changed.append(watched.tracker)
        return list(dict.fromkeys(changed))

    def _judge(self, watched: _Watched, corrections: Corrections, span_us: tuple[int, int], now_us: int) -> bool:
        db, (tracker, process, limit) = self._db, watched
        own = [
            hold
            for hold in holds.lasting_past(db, tracker.element.id)
            if (hold.process, hold.channel, hold.sign) == (process, limit.channel, limit.sign)
        ]
        if any(hold.confirmed for hold in own):
            return False
        first_us = min([span_us[0], *(hold.due_us for hold in own)])
        passing = self._passing(watched, corrections, max(first_us - 1, self._judged_us(tracker)), span_us[1])
        if passing and not watched.needs_no_model and not own:
            self._suspect(watched, *passing[:2])
            return False
        if passing and not passing[2]:
            self._undecided.add(limit.channel)
        found = [self._hold(watched, *passing)] if passing else []
        if [(hold.due_us, hold.confirmed) for hold in found] == [(hold.due_us, hold.confirmed) for hold in own]:
            return False
        for hold in own:
            holds.remove(db, hold)
        for hold in found:
            holds.save(db, hold._replace(at_us=answerable_us(db, hold, now_us)), now_us)
        return True

    def _judged_us(self, tracker: ElementTracker) -> int:
        """Readings up to this time were under other limits, of another part, before somebody looked, or imported."""
        query = "SELECT max(at_us) FROM records WHERE element = ? AND kind != 'release' AND NOT withdrawn"
        recorded_us = self._db.execute(query, (tracker.element.id,)).fetchone()[0]
        imported_us = [one.last_us for one in imported_stretches(self._db, tracker.element.channels)]
        return max(recorded_us or 0, tracker.terms.since_us, tracker.installed_us - 1, *imported_us)

    def _passing(
        self, watched: _Watched, corrections: Corrections, after_us: int, last_us: int
    ) -> tuple[int, float, bool] | None:
        """The time and value of the first passing that is not a spike, and whether it is confirmed."""
        limit, recent = watched.limit, EMPTY
        for block in self._possible(limit, corrections, after_us):
            recent = joined(recent.part(slice(-AFTER, None)), block)
            past = limit.sign * recent.values >= limit.sign * limit.level
            if len(pairs := np.flatnonzero(past[:-1] & past[1:])):
                return int(recent.times_us[pairs[0]]), float(recent.values[pairs[0]]), True
            if np.count_nonzero(recent.times_us > last_us) >= AFTER:
                return None
        times_us, values = recent.part(slice(-AFTER, None))
        lone = np.flatnonzero(limit.sign * values >= limit.sign * limit.level)
        return (int(times_us[lone[0]]), float(values[lone[0]]), False) if len(lone) else None

    def _possible(self, limit: Limit, corrections: Corrections, after_us: int) -> Iterator[Block]:
        for block in corrections.blocks(limit.channel, self._inbox.blocks(limit.channel, after_us)):
            yield block.part(~impossible(block.values, limit.valid_range))

    def _suspect(self, watched: _Watched, time_us: int, value: float) -> None:
        if (watched.tracker.running or watched.limit.sign > 0) and time_us > self._judged_us(watched.tracker):
            hold = self._hold(watched, time_us, value, confirmed=True)
            self.suspected[watched.tracker] = hold._replace(confirmed=False, channel=None)

    def _hold(self, watched: _Watched, time_us: int, value: float, confirmed: bool) -> Hold:
        element, limit = watched.tracker.element, watched.limit
        wording = wording_for(self._db, self._zone, element, time_us).in_unit(limit.unit)
        text = describe_passing(limit.channel, value, limit.level, confirmed, wording)
        return Hold(
            element.id, limit.condition, time_us, time_us, watched.process, text, limit.channel, confirmed, limit.sign
        )
