"""Instants and durations. In messages and in the store, an instant is whole microseconds since 1970 in UTC."""

import re
import time
from datetime import UTC, datetime, timedelta, tzinfo

from nextcheck.errors import InputError

SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
HOUR_US = 60 * MINUTE_US
DAY_US = 24 * HOUR_US
YEAR_US = 365 * DAY_US

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_UNIT_SECONDS = {
    name: seconds
    for names, seconds in [
        ("ms", 0.001),
        ("s sec second seconds", 1),
        ("m min minute minutes", 60),
        ("h hr hour hours", 3600),
        ("d day days", 86400),
        ("w week weeks", 7 * 86400),
        ("y year years", 365 * 86400),
    ]
    for name in names.split()
}
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_DURATION_PART = r"(\d+(?:\.\d+)?)\s*([a-z]+)\s*"
_LONGEST_DURATION_S = 200 * _UNIT_SECONDS["y"]


def now_us() -> int:
    """The wall clock."""
    return time.time_ns() // 1000


def to_us(moment: datetime, zone: tzinfo = UTC) -> int:
    """The instant of a datetime, taken to be in `zone` when it has none."""
    return ((moment if moment.tzinfo else moment.replace(tzinfo=zone)) - _EPOCH) // _MICROSECOND


def to_datetime(time_us: int) -> datetime:
    return _EPOCH + int(time_us) * _MICROSECOND


def span_us(duration: timedelta) -> int:
    return duration // _MICROSECOND


def iso(time_us: int) -> str:
    """ISO 8601 in UTC, with a fraction of a second only where there is one."""
    return to_datetime(time_us).isoformat().replace("+00:00", "Z")


def parse_time(text: str, zone: tzinfo = UTC) -> int:
    """The instant that ISO 8601 text names. Raises InputError for anything else."""
    try:
        return to_us(datetime.fromisoformat(text.strip()), zone)
    except ValueError:
        raise InputError(f"{text!r} is not a time; write it like 2026-03-01 or 2026-03-01T14:30:00Z") from None


def parse_duration(text: str) -> timedelta:
    """A duration such as "14d", "1.5h" or "1h 30min". Raises InputError for anything else."""
    cleaned = text.strip().lower()
    parts = re.findall(_DURATION_PART, cleaned) if re.fullmatch(f"(?:{_DURATION_PART})+", cleaned) else []
    if not parts or any(unit not in _UNIT_SECONDS for _, unit in parts):
        raise InputError(f'{text!r} is not a duration; write a number and a unit (ms, s, min, h, d, w, y), like "14d"')
    seconds = sum(float(number) * _UNIT_SECONDS[unit] for number, unit in parts)
    if seconds > _LONGEST_DURATION_S:
        raise InputError(f"{text!r} is too long; write 200 years or less")
    return timedelta(seconds=seconds)


def describe_time(time_us: int, zone: tzinfo = UTC, now_us: int | None = None, *, hour: bool = True) -> str:
    """An instant as a person would say it: "20 December at 14:30". The year is left out if it is that of `now_us`."""
    moment = to_datetime(time_us).astimezone(zone)
    text = f"{moment.day} {_MONTHS[moment.month - 1]}"
    if now_us is None or to_datetime(now_us).astimezone(zone).year != moment.year:
        text += f" {moment.year}"
    return f"{text} at {moment.hour:02}:{moment.minute:02}{' UTC' * (moment.tzname() == 'UTC')}" if hour else text


def describe_hours(hours: float) -> str:
    """A duration as a person would say it: "40 min", "13 h", "2.5 days"."""
    for unit, size_h, below in [("s", 1 / 3600, 90), ("min", 1 / 60, 90), ("h", 1, 72), ("days", 24, 730)]:
        count = hours / size_h
        if abs(count) < below:
            return f"{round(count, 4):.2g} {unit}" if abs(count) < 10 else f"{count:.0f} {unit}"
    years = float(f"{hours / 8760:.3g}")
    return f"{years:,g} years"
