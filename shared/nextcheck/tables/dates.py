"""Dates as people write them."""

import functools
import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone

from nextcheck.tables.dialect import DateOrder
from nextcheck.tables.numbers import AmbiguousCell

# English, German, French, Spanish, Italian, Portuguese and Dutch, by their first letters.
_MONTHS = {
    start: month
    for month, starts in enumerate(
        [
            "jan jän ene gen",
            "feb fév fev",
            "mar mär mrz mrt maa",
            "apr avr abr",
            "may mai mag mei",
            "jun juin giu",
            "jul juil lug",
            "aug aoû ago",
            "sep set",
            "oct okt ott out",
            "nov",
            "dec dez déc dic",
        ],
        start=1,
    )
    for start in starts.split()
}
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|t|at|of|de|[年月日년월일]")
# CST, IST and BST are left out: each names several zones.
_ZONE_HOURS = {
    name: hours
    for hours, names in [
        (0, "z utc gmt wet"), (1, "cet mez west"), (2, "cest mesz eet"), (3, "eest msk"), (9, "jst kst"),
        (-4, "edt"), (-5, "est cdt"), (-6, "mdt"), (-7, "mst pdt"), (-8, "pst"),
    ]
    for name in names.split()
}  # fmt: skip
_CLOCK = re.compile(
    r"(?<!\d)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?)?\s*(?P<zone>[a-z]{1,5})?\s*"
    r"(?:(?P<sign>[-+])(?P<zone_hours>\d{1,2})(?::?(?P<zone_minutes>\d\d))?)?"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t_ -]?(\d\d)(\d\d)(\d\d)?)?")
_LONGEST = 64


def parse_date(cell: str, order: DateOrder | None, *, any_zone: bool = False) -> datetime | None:
    """The date and time in a cell, with its zone if it names one, or None.

    With `any_zone`, an abbreviation that is not known is taken for the table's own zone.
    Raises AmbiguousCell when the order of day and month matters and is not given.
    """
    if len(cell) > _LONGEST:
        return None
    text = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).strip().lower()
    clock = _CLOCK.search(text)
    try:
        if clock is None:
            return _day(text, order)
        day = _day(f"{text[: clock.start()]} {text[clock.end() :]}".strip(), order)
        return day and _at_clock(day, clock, any_zone)
    except AmbiguousCell as error:
        raise AmbiguousCell(cell, str(error)) from None
    except (ValueError, OverflowError):
        return None


def is_date(cell: str) -> bool:
    return any(parse_date(cell, order, any_zone=True) for order in ("dmy", "mdy"))


def detect_order(cells: Iterable[str]) -> DateOrder | None:
    """The order of day and month, from the first cell that can be read in only one way."""
    for cell in cells:
        day_first, month_first = (parse_date(cell, order, any_zone=True) for order in ("dmy", "mdy"))
        if (day_first is None) != (month_first is None) and not re.match(r"\s*\d\d-\d\d-\d\d(?!\d)", cell):
            return "dmy" if day_first else "mdy"
    return None


@functools.lru_cache(maxsize=64)
def _day(text: str, order: DateOrder | None) -> datetime | None:
    if compact := _COMPACT.fullmatch(text):
        return _from_fields([field for field in compact.groups() if field])
    numbers = re.findall(r"\d+", text)
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not _FILLER.fullmatch(word)]
    if words:
        month = _MONTHS.get(words[0][:4]) or _MONTHS.get(words[0][:3])
        if month is None or len(words) > 1 or len(numbers) != 2:
            return None
        year, day = numbers if len(numbers[0]) == 4 or order == "ymd" else reversed(numbers)
        return _from_fields([year, str(month), day])
    if len(numbers) not in (3, 5, 6) or re.search(r"\d,\d|[:+]", text):
        return None
    first, second, third, *clock = numbers
    if len(first) == 4 or order == "ymd":
        return _from_fields(numbers)
    # Nobody writes the month first between points.
    if order is None and not re.match(r"\d+\.", text) and int(first) != int(second):
        if _day_exists(text):
            raise AmbiguousCell(text, "does not show the order of its day, month and year")
        return None
    return _from_fields([third, first, second, *clock] if order == "mdy" else [third, second, first, *clock])


def _day_exists(text: str) -> bool:
    return is_date(text) or parse_date(text, "ymd") is not None


def _from_fields(fields: list[str]) -> datetime | None:
    if len(fields[0]) not in (2, 4):
        return None
    year, month, day, hour, minute, second = [*map(int, fields), 0, 0, 0][:6]
    if len(fields[0]) == 2:
        year += 1900 if year >= 70 else 2000
    return datetime(year, month, day, hour, minute, second)  # noqa: DTZ001


def _at_clock(day: datetime, clock: re.Match[str], any_zone: bool) -> datetime | None:
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), int(clock["second"] or 0)
    if hour > (12 if clock["half"] else 24) or minute > 59 or second > 60 or (hour == 24 and minute + second):
        return None
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    microsecond = int((clock["fraction"] or "").ljust(6, "0")[:6])
    moment = day + timedelta(0, hour * 3600 + minute * 60 + second, microsecond)
    if clock["sign"]:
        offset = timedelta(hours=int(clock["zone_hours"]), minutes=int(clock["zone_minutes"] or 0))
        return moment.replace(tzinfo=timezone(-offset if clock["sign"] == "-" else offset))
    if clock["zone"] in _ZONE_HOURS:
        return moment.replace(tzinfo=timezone(timedelta(hours=_ZONE_HOURS[clock["zone"]])))
    return None if clock["zone"] and not any_zone else moment
