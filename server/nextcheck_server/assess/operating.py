"""Operating time: how old an element is, and how its hours turn into calendar time."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nextcheck.times import DAY_US, HOUR_US
from nextcheck_server.plant.elements import Element
from nextcheck_server.store.codec import Block

#: Whatever its duty, a machine may run this long without a stop.
_NONSTOP_H = 24
_RECENT_US = 30 * DAY_US
_LOWEST_DUTY = 0.01


@dataclass(frozen=True)
class Stretch:
    """A stretch of time, cut wherever the running channel has a reading."""

    starts_us: NDArray[np.int64]
    #: Operating time for each unit of calendar time, from each start on.
    rates: NDArray[np.float64]
    ages_us: NDArray[np.float64]

    def at(self, times_us: NDArray[np.int64]) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The age in hours, and whether the element ran, at each time."""
        piece = self.starts_us.searchsorted(times_us, "right") - 1
        rates = self.rates[piece]
        return (self.ages_us[piece] + rates * (times_us - self.starts_us[piece])) / HOUR_US, rates > 0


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

    @property
    def age_h(self) -> float:
        return self.age_us / HOUR_US

    def advance(self, element: Element, until_us: int, switch: Block) -> Stretch:
        """Move on to a time, given the running channel's readings up to it."""
        starts = np.concatenate([[self.time_us], switch.times_us])
        rates = np.array([float(self.running) if self.observed else element.duty])
        if element.running:
            rates = np.concatenate([rates, switch.values > element.running.above])
        spans = np.append(starts[1:], until_us) - starts
        run = spans * rates
        stretch = Stretch(starts, rates, self.age_us + np.cumsum(run) - run)
        first_observed = 0 if self.observed else 1
        self._observe(float(run[first_observed:].sum()), float(spans[first_observed:].sum()))
        if (switches := np.flatnonzero((rates[1:] > 0) != (rates[:-1] > 0))).size:
            self.switched_us = int(switch.times_us[switches[-1]])
        self.time_us, self.age_us, self.running = until_us, self.age_us + float(run.sum()), bool(rates[-1])
        self.observed |= switch.size > 0
        return stretch

    def _observe(self, run_us: float, calendar_us: float) -> None:
        fading = math.exp(-calendar_us / _RECENT_US)
        self.run_us += run_us
        self.calendar_us += calendar_us
        self.recent_run_us = self.recent_run_us * fading + run_us
        self.recent_calendar_us = self.recent_calendar_us * fading + calendar_us

    def duty(self, element: Element) -> float:
        """The share of the time that it is expected to run: the higher of its long-run and recent shares."""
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
