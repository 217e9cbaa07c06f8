"""A time ahead, as a planner types it."""

from contextlib import suppress
from datetime import UTC, date, datetime, tzinfo

from nextcheck.errors import InputError
from nextcheck.times import parse_duration, parse_time, span_us, to_datetime, to_us

_NAMED_MONTHS = ("%d %B %Y", "%d %b %Y", "%B %d %Y", "%b %d %Y")
#: 29 February comes round within so many years.
_LEAP_YEARS = 9


def parse_until(text: str, zone: tzinfo, now_us: int) -> int:
    """ISO 8601, a duration from now, or a day such as "3 March", which is the next one. Raises InputError."""
    with suppress(InputError, OverflowError):
        return parse_time(text, zone)
    with suppress(InputError):
        return now_us + span_us(parse_duration(text))
    words, today = " ".join(text.replace(",", " ").split()), to_datetime(now_us).astimezone(zone).date()
    coming = (_day(f"{words} {year}") for year in range(today.year, today.year + _LEAP_YEARS))
    if day := _day(words) or next((day for day in coming if day and day >= today), None):
        return to_us(datetime.combine(day, datetime.min.time(), zone))
    raise InputError(f'{text!r} is not a time; write it like 2026-03-03, 2026-03-03T14:30, "3 March" or 10d')


def _day(text: str) -> date | None:
    for form in _NAMED_MONTHS:
        with suppress(ValueError):
            return datetime.strptime(text, form).replace(tzinfo=UTC).date()
    return None
