"""One stream of windows from a load channel, whether it comes as an agent's summaries or as raw readings."""

import logging
from typing import Any, NamedTuple

import numpy as np

from nextcheck import load_reports
from nextcheck.load_reports import OvershootBody
from nextcheck.models.arrays import Floats, pack, unpack_floats
from nextcheck.models.loads.screening import LARGEST_READING, Screen, Screened
from nextcheck.models.loads.summary import Levels, Summary
from nextcheck.times import HOUR_US
from nextcheck_server.processes.base import ProcessInput, Reported, Series
from nextcheck_server.processes.loads.regimes import UNKNOWN, Regimes

log = logging.getLogger(__name__)

_READINGS_IN_WINDOW = 256


class Window(NamedTuple):
    summary: Summary
    end_h: float
    #: How much of the window's believed time was operating time.
    ran_h: float
    #: The operating time since the previous window, or since the life began.
    elapsed_h: float
    by_regime: dict[float, Levels]
    summarised: bool = False
    #: Whether the machine stood for some of it. Raw readings come only from one that runs; summaries always do.
    stood: bool = False


class WindowStream:
    def __init__(
        self,
        channel: str,
        shortest_overload_s: float,
        regimes: Regimes,
        saved: Any = None,
        longest_hold_s: float | None = None,
    ) -> None:
        state = saved or {}
        self._channel, self._regimes = channel, regimes
        self._screen = Screen(shortest_overload_s, state.get("screen"), longest_hold_s)
        self._rows = Screened.load(state["rows"]) if state else Screened.empty()
        # For the judged rows, and then for those that the screen holds back.
        self._ages_h, self._labels = (unpack_floats(state.get(key, "")) for key in ("ages_h", "labels"))
        self._last_label: float = state.get("last_label", UNKNOWN)
        self._closed_h: float = state.get("closed_h", 0.0)
        #: The highest share of a summary's time that was operating time, which a stated duty keeps below 1.
        self._duty: float = state.get("duty", 0.0)
        self._summary_us: int | None = state.get("summary_us")
        self.refused: int = state.get("refused", 0)
        #: Whether any summary of this life was one that retention had merged.
        self.has_merged: bool = state.get("has_merged", False)

    def save(self) -> dict[str, Any]:
        return {
            "screen": self._screen.save(),
            "rows": self._rows.save(),
            "ages_h": pack(self._ages_h),
            "labels": pack(self._labels),
            "last_label": self._last_label,
            "closed_h": self._closed_h,
            "summary_us": self._summary_us,
            "duty": self._duty,
            "refused": self.refused,
            "has_merged": self.has_merged,
        }

    def forget_duty(self) -> None:
        """A lower duty from now on must not look like a stop."""
        self._duty = 0.0

    @property
    def undecided(self) -> bool:
        """Whether a leap awaits the readings that will show if it was real."""
        return self._screen.held > 0

    def feed(self, feed: ProcessInput) -> list[Window | OvershootBody]:
        """The windows that this completes and the overshoots that it reports, in the order of time."""
        self._regimes.feed(feed)
        news = [(window.summary.end_us, window) for window in self._from_readings(feed.series[self._channel])]
        reported = ((report.time_us, self._read(report)) for report in feed.reports if report.channel == self._channel)
        return [item for _, item in sorted([*news, *reported], key=lambda pair: pair[0]) if item is not None]

    @property
    def open(self) -> bool:
        """Whether there are raw readings that do not fill a window yet."""
        return self._rows.size > 0

    def close(self) -> Window:
        return self._window(self._rows.size)

    def _from_readings(self, series: Series) -> list[Window]:
        usable = np.abs(series.values) <= LARGEST_READING
        if not usable.any():
            return []
        self._ages_h = np.append(self._ages_h, series.age_h[usable])
        self._labels = np.append(self._labels, self._regimes.at(series.times_us[usable]))
        self._rows = self._rows.joined(self._screen.feed(series.times_us[usable], series.values[usable]))
        return [self._window(_READINGS_IN_WINDOW) for _ in range(self._rows.size // _READINGS_IN_WINDOW)]

    def _window(self, size: int) -> Window:
        rows, self._rows = self._rows.rows(slice(size)), self._rows.rows(slice(size, None))
        end_h, labels = float(self._ages_h[size - 1]), self._labels[:size]
        self._ages_h, self._labels = self._ages_h[size:], self._labels[size:]
        summary, elapsed_h = Summary.of(rows), self._advance(end_h)
        ran_h = min(summary.seconds / 3600, elapsed_h)
        return Window(summary, end_h, ran_h, elapsed_h, self._by_regime(rows, labels, summary))

    def _by_regime(self, rows: Screened, labels: Floats, summary: Summary) -> dict[float, Levels]:
        changed = np.diff(labels, prepend=self._last_label) != 0
        self._last_label = float(labels[-1])
        if not changed.any():
            return {self._last_label: summary.levels} if summary.levels else {}
        # The step from one regime to the next is a crossing in neither.
        rows = rows._replace(before=np.where(changed, np.nan, rows.before))
        parts = {label: Levels.of(rows.rows(labels == label)) for label in dict.fromkeys(labels.tolist())}
        return {label: levels for label, levels in parts.items() if levels}

    def _read(self, report: Reported) -> Window | OvershootBody | None:
        try:
            if report.kind == load_reports.OVERSHOOT:
                return OvershootBody.model_validate(report.body)
            if report.kind != load_reports.SUMMARY:
                return None
            summary = load_reports.read_summary(report.body, report.time_us)
        except ValueError as error:
            log.debug("a %s report of %r is unusable: %s", report.kind, report.channel, error)
            self.refused += 1
            return None
        self.has_merged |= load_reports.MERGED_KEY in report.body
        elapsed_h = self._advance(report.age_h)
        ran_h = min(summary.seconds / 3600, elapsed_h)
        stood = self._stood(report.time_us, elapsed_h)
        label = self._regimes.midway(summary.start_us, report.time_us)
        return Window(
            summary, report.age_h, ran_h, elapsed_h, {label: summary.levels} if summary.levels else {}, True, stood
        )

    def _stood(self, time_us: int, elapsed_h: float) -> bool:
        earlier_us, self._summary_us = self._summary_us, time_us
        if earlier_us is None or time_us <= earlier_us:
            return False
        share = elapsed_h * HOUR_US / (time_us - earlier_us)
        self._duty = max(share, self._duty)
        return share <= 0.999 * self._duty

    def _advance(self, age_h: float) -> float:
        earlier_h, self._closed_h = self._closed_h, max(age_h, self._closed_h)
        return self._closed_h - earlier_h
