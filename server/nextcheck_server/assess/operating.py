"""Operating time: how old an element is, and how its hours turn into calendar time."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextcheck.models.arrays import Flags, Floats, Integers
from nextcheck.store.codec import Block
from nextcheck.times import DAY_US, HOUR_US
from nextcheck_server.plant.elements import Element

#: Whatever its duty, a machine may run this long without a stop.
_NONSTOP_H = 24
_RECENT_US = 30 * DAY_US
_LOWEST_DUTY = 0.01
#: A run of over a day, and this many times as long as its usual ones, shows that a machine has taken over.
_UNUSUAL_RUN = 3
#: The weight of the latest run in the usual length.
_LATEST_RUN_SHARE = 0.2


@dataclass(frozen=True)
class Stretch:
    """A stretch of time, cut wherever the running channel says something else."""

    starts_us: NDArray[np.int64]
    #: Operating time for each unit of calendar time, from each start on.
    rates: NDArray[np.float64]
    ages_us: NDArray[np.float64]

    def at(self, times_us: NDArray[np.int64]) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The age in hours, and whether the element ran, at each time."""
        if len(self.starts_us) == 1:
            ages_us = self.ages_us + _run_us(self.rates, self.starts_us, times_us)
            return ages_us / HOUR_US, np.full(len(times_us), self.rates[0] > 0)
        piece = self.starts_us.searchsorted(times_us, "right") - 1
        rates = self.rates[piece]
        return (self.ages_us[piece] + _run_us(rates, self.starts_us[piece], times_us)) / HOUR_US, rates > 0


def _run_us(rates: Floats, starts_us: Integers, ends_us: Integers) -> Floats:
    """In whole microseconds, so that the parts of a stretch add up to the whole exactly, wherever it is cut."""
    return np.floor(rates * ends_us) - np.floor(rates * starts_us)


@dataclass
class OperatingTime:
    """The running channel's last word holds until its next, and before its first the element counts as running."""

    time_us: int
    age_us: float = 0.0
    running: bool = True
    #: When it last started or stopped.
    switched_us: int | None = None
    observed: bool = False
    #: Operating and calendar time while observed: in all, and with old time fading. Both begin with one full day.
    run_us: float = DAY_US
    calendar_us: float = DAY_US
    recent_run_us: float = DAY_US
    recent_calendar_us: float = DAY_US
    #: The part of the age that no running channel has told of.
    assumed_us: float = 0.0
    #: How long it usually runs from a start to a stop.
    usual_run_us: float | None = None
    #: Whether it is doing the work of a failed twin, which leaves it no time to stand.
    standing_in: bool = False
    #: Whether the last word was a stop in an export that has ended. It then ages by its observed duty.
    stop_lapsed: bool = False
    #: Settings of `duty` that were changed at times still ahead of `time_us`, as [until, duty].
    earlier_duties: list[list[Any]] = field(default_factory=list)

    @property
    def age_h(self) -> float:
        return self.age_us / HOUR_US

    @property
    def assumed_share(self) -> float:
        return self.assumed_us / max(self.age_us, 30 * DAY_US)

    def advance(self, element: Element, until_us: int, switch: Block) -> Stretch:
        """Move on to a time, given the running channel's readings up to it."""
        on = switch.values > element.running.above if element.running else np.zeros(0, bool)
        return self.advance_by(element, until_us, switch.times_us, on)

    def advance_by(self, element: Element, until_us: int, times_us: Integers, on: Flags) -> Stretch:
        """The same, given whether it ran from each of some times on."""
        pieces = [(self.time_us, float(self.running))]
        if not self.observed:
            pieces = self._by_the_settings(element, int(times_us[0]) if len(times_us) else until_us)
        elif self.stop_lapsed:
            pieces = [(self.time_us, self.duty(element))]
        news = (on != np.concatenate([~on[:1], on[:-1]])).nonzero()[0]
        starts = np.concatenate([[start_us for start_us, _ in pieces], times_us[news]])
        rates = np.concatenate([[rate for _, rate in pieces], on[news]])
        ends = np.append(starts[1:], until_us)
        run = _run_us(rates, starts, ends)
        stretch = Stretch(starts, rates, self.age_us + np.cumsum(run) - run)
        first_observed = 0 if self.observed and not self.stop_lapsed else len(pieces)
        self.assumed_us += float(run[:first_observed].sum())
        if first_observed < len(rates):
            self._observe(rates[first_observed:], until_us - np.append(starts[first_observed:], until_us))
        for place in np.flatnonzero((rates[1:] > 0) != (rates[:-1] > 0)) + 1:
            self._switch(int(starts[place]), bool(rates[place]))
        self.time_us, self.age_us, self.running = until_us, self.age_us + float(run.sum()), bool(rates[-1])
        self.observed |= len(times_us) > 0
        if self.stop_lapsed and len(times_us):
            self.stop_lapsed, self.switched_us = False, self.switched_us or int(times_us[0])
        self.earlier_duties = [earlier for earlier in self.earlier_duties if earlier[0] > until_us]
        return stretch

    def let_stop_lapse(self) -> None:
        """Nothing tells any longer whether it stands."""
        self.stop_lapsed, self.running, self.switched_us = True, True, None

    def count_as_running(self, since_us: int) -> None:
        """A stop has turned out not to be one."""
        missed_us = float(self.time_us - since_us)
        self.age_us, self.run_us = self.age_us + missed_us, self.run_us + missed_us
        self.recent_run_us = min(self.recent_run_us + missed_us, self.recent_calendar_us)
        self.running, self.switched_us = True, None

    def change_settings(self, before: Element, after: Element, changed_us: int) -> None:
        if before.duty != after.duty and changed_us > self.time_us:
            self.earlier_duties = [*self.earlier_duties, [changed_us, before.duty]]
        if not after.running:
            self.observed, self.running, self.switched_us, self.stop_lapsed = False, True, None, False

    def _by_the_settings(self, element: Element, until_us: int) -> list[tuple[int, float]]:
        """The start of each piece of the time up to `until_us`, and its duty."""
        if self.standing_in:
            return [(self.time_us, 1.0)]
        starts_us = [self.time_us, *(end_us for end_us, _ in self.earlier_duties)]
        duties = [*(duty for _, duty in self.earlier_duties), element.duty]
        return [piece for piece in zip(starts_us, duties, strict=True) if piece[0] <= until_us]

    def _switch(self, time_us: int, on: bool) -> None:
        if not on and self.switched_us is not None:
            run_us = time_us - self.switched_us
            usual_us = run_us if self.usual_run_us is None else self.usual_run_us
            self.usual_run_us = usual_us + _LATEST_RUN_SHARE * (run_us - usual_us)
        self.switched_us = time_us

    def _observe(self, rates: Floats, ago_us: Integers) -> None:
        """The rates held between those times before now. The recent sums are ∫ rate·exp(−time ago / _RECENT_US)."""
        fading = np.exp(-ago_us / _RECENT_US)
        weights_us = _RECENT_US * np.diff(fading)
        self.run_us -= float(rates @ np.diff(ago_us))
        self.calendar_us += int(ago_us[0])
        self.recent_run_us = self.recent_run_us * float(fading[0]) + float(rates @ weights_us)
        self.recent_calendar_us = self.recent_calendar_us * float(fading[0]) + float(weights_us.sum())

    @property
    def _has_taken_over(self) -> bool:
        if not self.running or self.switched_us is None:
            return False
        return self.time_us - self.switched_us > max(_NONSTOP_H * HOUR_US, _UNUSUAL_RUN * (self.usual_run_us or 0))

    def duty(self, element: Element) -> float:
        """The share of the time that it is expected to run: the higher of its long-run and recent shares."""
        if self.standing_in or self._has_taken_over:
            return 1.0
        if not self.observed:
            return element.duty
        return max(self.run_us / self.calendar_us, self.recent_run_us / self.recent_calendar_us, _LOWEST_DUTY)

    def date_after(self, element: Element, operating_h: float) -> int:
        """When it is expected to have run for so many more hours."""
        nonstop_h = min(operating_h, _NONSTOP_H) if self.observed else 0
        return self.time_us + round((nonstop_h + (operating_h - nonstop_h) / self.duty(element)) * HOUR_US)

    def hours_by(self, element: Element, time_us: int) -> float:
        """The further operating hours expected by a time."""
        calendar_h = max(time_us - self.time_us, 0) / HOUR_US
        nonstop_h = min(calendar_h, _NONSTOP_H) if self.observed else 0
        return nonstop_h + (calendar_h - nonstop_h) * self.duty(element)
