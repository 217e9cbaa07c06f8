from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nextcheck.errors import InputError
from nextcheck.times import describe_hours, iso, parse_duration, parse_time


@given(st.integers(0, 4 * 10**15))
def test_an_instant_survives_its_text(time_us):
    assert parse_time(iso(time_us)) == time_us


def test_a_time_without_a_zone_is_in_the_given_one():
    berlin = ZoneInfo("Europe/Berlin")
    assert iso(parse_time("2026-07-01 12:00", berlin)) == "2026-07-01T10:00:00Z"
    assert iso(parse_time("2026-07-01T12:00Z", berlin)) == "2026-07-01T12:00:00Z"


@pytest.mark.parametrize(
    ("text", "hours"), [("14d", 336), ("1.5 H", 1.5), ("1h 30min", 1.5), ("2 weeks", 336), ("0s", 0)]
)
def test_durations(text, hours):
    assert parse_duration(text) == timedelta(hours=hours)


@pytest.mark.parametrize("text", ["14", "", "-1d", "3 fortnights", "1,5h", "99999y"])
def test_what_is_no_duration_is_refused(text):
    with pytest.raises(InputError, match="write"):
        parse_duration(text)


@pytest.mark.parametrize(("hours", "text"), [(0.5, "30 min"), (13.2, "13 h"), (84, "3.5 days"), (26280, "3 years")])
def test_hours_as_people_say_them(hours, text):
    assert describe_hours(hours) == text
