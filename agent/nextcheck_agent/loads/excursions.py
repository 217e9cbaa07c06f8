"""Following a load beyond a level, and saying so within half a second."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from nextcheck.load_reports import OvershootBody
from nextcheck.models.loads.screening import Screened

_READINGS_AROUND = 64
_LONGEST_DELAY_US = 500_000


@dataclass
class _Excursion:
    start_us: int
    peak: float
    peak_us: int
    #: Since when there has been something new to report.
    news_us: int | None
    length_us: float = 0.0
    crossings: int = 1
    readings_inside: int = 0
    readings_since_peak: int = 0
    around: list[list[Any]] = field(default_factory=list)


class Excursions:
    """One side of a load. An excursion that lasts is reported again when its peak has grown, and when it has ended."""

    def __init__(self, side: Literal["upper", "lower"], level: float, saved: Any = None) -> None:
        self._side, self._level, self._sign = side, level, 1 if side == "upper" else -1
        same = saved and saved["level"] == level
        self._open = _Excursion(**saved["open"]) if same and saved["open"] else None
        self._recent: deque[list[Any]] = deque(saved["recent"] if same else (), 2 * _READINGS_AROUND + 1)

    def save(self) -> dict[str, Any]:
        recent = list(self._recent)[None if self._open else -_READINGS_AROUND :]
        return {"level": self._level, "open": self._open and dict(vars(self._open)), "recent": recent}

    def scan(self, screened: Screened) -> Iterator[tuple[int, OvershootBody]]:
        """The reports that fall due, each with the row at which it does."""
        beyond = self._sign * screened.values >= self._sign * self._level
        onsets, row = np.flatnonzero(beyond & screened.believed), 0
        while row < screened.size:
            if self._open is None:
                upcoming = onsets[onsets.searchsorted(row) :]
                skipped, row = row, int(upcoming[0]) if len(upcoming) else screened.size
                self._remember(screened.rows(slice(skipped, row)))
                if row == screened.size:
                    return
            if not screened.false[row]:
                interval_us = 0.0 if screened.gap[row] else float(screened.intervals_us[row])
                time_us, value = int(screened.times_us[row]), float(screened.values[row])
                if report := self._follow(time_us, value, interval_us, bool(beyond[row])):
                    yield row, report
            row += 1

    def finish(self) -> OvershootBody | None:
        """What has not been reported yet."""
        excursion = self._open
        return self._report(excursion) if excursion and excursion.news_us is not None else None

    def _remember(self, screened: Screened) -> None:
        times_us, values = (column[~screened.false][-_READINGS_AROUND:].tolist() for column in screened[:2])
        self._recent.extend(map(list, zip(times_us, values, strict=True)))

    def _follow(self, time_us: int, value: float, interval_us: float, beyond: bool) -> OvershootBody | None:
        if self._open is None:
            self._open = _Excursion(time_us, value, time_us, time_us, readings_since_peak=-1)
            self._recent = deque(list(self._recent)[-_READINGS_AROUND:], self._recent.maxlen)
        excursion = self._open
        self._recent.append([time_us, value])
        excursion.readings_since_peak += 1
        higher = self._sign * value > self._sign * excursion.peak
        if higher:
            excursion.peak, excursion.peak_us, excursion.readings_since_peak = value, time_us, 0
        if excursion.readings_since_peak == _READINGS_AROUND:
            excursion.around = list(self._recent)
        if beyond:
            excursion.crossings += excursion.readings_inside > 0
            excursion.length_us += interval_us
        excursion.readings_inside = 0 if beyond else excursion.readings_inside + 1
        if excursion.news_us is None:
            if beyond and not higher:
                return None
            excursion.news_us = time_us
        # The next reading would come too late, or the clock has been set back.
        overdue = not 0 <= time_us + interval_us - excursion.news_us < _LONGEST_DELAY_US
        return self._report(excursion) if overdue or excursion.readings_inside >= _READINGS_AROUND else None

    def _report(self, excursion: _Excursion) -> OvershootBody:
        excursion.news_us = None
        if excursion.readings_inside:
            self._open = None
        around = excursion.around if excursion.readings_since_peak >= _READINGS_AROUND else self._recent
        return OvershootBody.model_construct(
            v=1,
            side=self._side,
            level=self._level,
            start_us=excursion.start_us,
            peak=excursion.peak,
            peak_us=excursion.peak_us,
            length_s=excursion.length_us / 1e6,
            crossings=excursion.crossings,
            ended=self._open is None,
            offsets_s=[(time_us - excursion.peak_us) / 1e6 for time_us, _ in around],
            values=[value for _, value in around],
        )
