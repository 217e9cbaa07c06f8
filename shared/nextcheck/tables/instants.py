"""Turning a column of dates or epochs into instants."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from itertools import repeat
from operator import floordiv, sub
from typing import Literal

from nextcheck.tables.dates import is_date, parse_date
from nextcheck.tables.dialect import DateOrder, Dialect, EpochUnit
from nextcheck.tables.numbers import AmbiguousCell, is_missing, parse_number
from nextcheck.tables.stated_zones import zone_of
from nextcheck.times import HOUR_US, to_us

#: How a time column is written. "none" is a plain number, such as cycles or hours of a test.
TimeForm = EpochUnit | Literal["date"]

_PER_SECOND: dict[EpochUnit, int] = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_YEARS_2000_TO_2100_S = (946_684_800, 4_102_444_800)
_YEARS_1990_TO_2060_IN_SPREADSHEETS = (32_874, 58_441)
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)  # noqa: DTZ001
_LARGEST_US = 2**62
_MICROSECOND = timedelta(microseconds=1)


def detect_form(heading: str, sample: Sequence[str], dialect: Dialect) -> TimeForm:
    """How the times in a sample of a column are written. Raises AmbiguousCell."""
    cells = [cell.strip() for cell in sample if not is_missing(cell)]
    numbers = sorted(
        number
        for cell in cells
        if (number := parse_number(cell, ".")) is not None or (number := parse_number(cell, ",")) is not None
    )
    if len(numbers) <= len(cells) / 2:
        return "date"
    if dialect.epoch_unit:
        return dialect.epoch_unit
    if all(re.fullmatch(r"(19|20)\d{6}(\d{4}|\d{6})?", cell) and is_date(cell) for cell in cells):
        return "date"
    # A few rows may come from a clock that was not yet set.
    low, high = numbers[len(numbers) // 4], numbers[-1 - len(numbers) // 4]
    counts_use = re.search("cycle|rev|count", heading, re.IGNORECASE)
    for unit, per_second in _PER_SECOND.items():
        if _YEARS_2000_TO_2100_S[0] <= low / per_second <= high / per_second <= _YEARS_2000_TO_2100_S[1]:
            return "none" if counts_use else unit
    if _YEARS_1990_TO_2060_IN_SPREADSHEETS[0] <= low <= high <= _YEARS_1990_TO_2060_IN_SPREADSHEETS[1]:
        if re.search(r"(?<![a-z])dat(e|um)", heading, re.IGNORECASE):
            return "excel"
        if "stamp" in heading.lower():
            raise AmbiguousCell(cells[0], "may be a spreadsheet's date or a plain number")
    return "none"


def epochs_us(
    cells: Sequence[str], unit: EpochUnit, numbers: Callable[[Sequence[str]], Sequence[float | None]]
) -> Sequence[int | None]:
    """Counts of a unit since 1970 as instants, with None for what is no such count.

    `numbers` reads the cells unless they are all whole, which a float could not hold to the nanosecond.
    """
    per_second = _PER_SECOND[unit]
    try:
        counts = list(map(int, cells))
        instants = counts if unit == "us" else [count * 1_000_000 // per_second for count in counts]
        if not instants or -_LARGEST_US < min(instants) <= max(instants) < _LARGEST_US:
            return instants
    except ValueError:
        pass
    return scaled_us(numbers(cells), 1e6 / per_second)


def scaled_us(numbers: Sequence[float | None], unit_us: float, start_us: int = 0) -> list[int | None]:
    """Counts of a unit since a start as instants."""
    most = _LARGEST_US / unit_us
    return [None if number is None or abs(number) > most else start_us + round(number * unit_us) for number in numbers]


def are_spreadsheet_days(cells: Sequence[str]) -> bool:
    """Whether most of the cells could be a spreadsheet's numbers for the days of our time."""
    low, high = _YEARS_1990_TO_2060_IN_SPREADSHEETS
    days = [parse_number(cell.replace(",", "."), ".") or 0 for cell in cells if not is_missing(cell)]
    return sum(low <= day <= high for day in days) > len(days) / 2


def _time_of(day: float) -> timedelta:
    """A whole second, if the day was rounded from one, as 46370.41667 is from 10:00:00."""
    second, decimals = round(day * 86_400), len(repr(day).partition(".")[2])
    if round(second / 86_400, decimals) == day:
        return timedelta(seconds=second)
    return timedelta(milliseconds=round(day * 86_400_000))


class Calendar:
    """Reads dates in a zone. It goes by the row before to tell the two passes of the hour that autumn repeats."""

    def __init__(self, zone: str | None, previous_us: int | None = None) -> None:
        self.previous_us = previous_us
        self._zone_given = zone is not None
        self._zone = zone_of(zone or "UTC")
        #: Where this is set, rows are not followed. A repeated time is its first pass, and its second is noted here.
        self.second_passes_us: dict[int, int] | None = None
        self._step_us = 0
        #: Whether any time has had to be worked out by itself, which takes ten times as long.
        self.is_slow = False

    def dates_us(self, cells: Sequence[str], order: DateOrder | None) -> Sequence[int | None]:
        """The instants of dates, with None for what is no date. Raises AmbiguousCell."""
        try:
            moments = list(map(datetime.fromisoformat, cells))
            if moments and (moments[0].tzinfo or self._zone is UTC):
                epoch = datetime(1970, 1, 1, tzinfo=moments[0].tzinfo and UTC)
                return list(map(floordiv, map(sub, moments, repeat(epoch)), repeat(_MICROSECOND)))
            return list(map(self._instant_us, moments))
        except (ValueError, TypeError):
            return [self._instant_us(parse_date(cell, order, any_zone=self._zone_given)) for cell in cells]

    def spreadsheet_days_us(self, days: Sequence[float | None]) -> list[int | None]:
        """The instants of a spreadsheet's day numbers, which are local times good to a millisecond."""
        return [
            self._instant_us(_SPREADSHEET_DAY_ZERO + _time_of(day)) if day is not None and 0 <= day < 1e6 else None
            for day in days
        ]

    def _instant_us(self, moment: datetime | None) -> int | None:
        if moment is None:
            return None
        instant_us, self.is_slow = to_us(moment, self._zone), True
        if self.second_passes_us is not None:
            if (second_us := to_us(moment.replace(fold=1), self._zone)) > instant_us:
                self.second_passes_us[instant_us] = second_us
        elif self.previous_us is not None:
            behind_us = self.previous_us - instant_us
            if 0 < behind_us < 2 * HOUR_US or (behind_us == 0 and self._step_us >= HOUR_US):
                instant_us = max(instant_us, to_us(moment.replace(fold=1), self._zone))
            self._step_us = instant_us - self.previous_us
        self.previous_us = instant_us
        return instant_us
