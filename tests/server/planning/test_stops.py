from itertools import islice

import pytest

from nextcheck.errors import InputError
from nextcheck.settings import zone_named
from nextcheck.times import iso, parse_time
from nextcheck_server.planning.dates import parse_until
from nextcheck_server.plant.settings import load_plant
from tests.support.alerts import SHAFT
from tests.support.plants import write_plant


def stop_of(tmp_path, keys):
    text = f'[server]\nzone = "Europe/Berlin"\n{SHAFT}\n[[stops]]\nname = "s"\n{keys}'
    return load_plant(write_plant(tmp_path, text)).stops[0]


def spans(tmp_path, keys, after="2025-01-01"):
    found = stop_of(tmp_path, keys).spans_us(zone_named("Europe/Berlin"), parse_time(after))
    return [(iso(start)[:16], iso(end)[:16]) for start, end in islice(found, 3)]


def test_a_bare_last_day_is_included(tmp_path):
    assert spans(tmp_path, "start = 2025-02-03\nend = 2025-02-04") == [("2025-02-02T23:00", "2025-02-04T22:59")]


def test_a_stop_counts_until_it_is_over(tmp_path):
    assert len(spans(tmp_path, "start = 2025-02-03", after="2025-02-03T22:00")) == 1
    assert spans(tmp_path, "start = 2025-02-03", after="2025-02-03T23:00") == []


def test_a_weekly_stop_keeps_its_hour_when_the_clocks_change(tmp_path):
    keys = 'start = 2001-01-06T06:00:00\nduration = "8h"\nevery = "1w"\nuntil = 2025-04-05'
    expected = [("2025-03-29T05:00", "2025-03-29T13:00"), ("2025-04-05T04:00", "2025-04-05T12:00")]
    assert spans(tmp_path, keys, after="2025-03-29T12:00") == expected


def test_a_monthly_stop_keeps_its_day_where_the_month_has_it(tmp_path):
    starts = [start[:10] for start, _ in spans(tmp_path, 'start = 2025-01-31T12:00:00\nevery = "1 month"')]
    assert starts == ["2025-01-31", "2025-02-28", "2025-03-31"]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("", r"stops\['s'\].start: missing"),
        ("start = 2025-02-03\nend = 2025-02-01", "end: must be after start"),
        ('start = 2025-02-03\nend = 2025-02-05\nduration = "1d"', "keep one of the two"),
        ('start = 2025-02-03\nevery = "3m"', "every: must be whole days, weeks, months or years"),
        ('start = 2025-02-03\nend = 2025-12-31\nevery = "1w"', "lasts longer than this"),
        ("start = 2025-02-03\nuntil = 2025-03-01", "add every"),
        ('start = 2025-02-03\nassets = ["mil"]', "did you mean 'mill'"),
    ],
)
def test_mistakes_are_named(tmp_path, keys, said):
    with pytest.raises(InputError, match=said):
        stop_of(tmp_path, keys)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("3 March", "2026-03-02T23:00:00Z"),
        ("dec 24", "2025-12-23T23:00:00Z"),
        ("March 3, 2027", "2027-03-02T23:00:00Z"),
        ("29 Feb", "2028-02-28T23:00:00Z"),
        ("2026-03-03T14:30", "2026-03-03T13:30:00Z"),
        ("10d", "2025-06-11T00:00:00Z"),
    ],
)
def test_times_as_planners_type_them(text, meant):
    assert iso(parse_until(text, zone_named("Europe/Berlin"), parse_time("2025-06-01"))) == meant


def test_a_date_that_could_be_read_two_ways_is_refused():
    with pytest.raises(InputError, match="write it like 2026-03-03"):
        parse_until("03/04/2026", zone_named("UTC"), 0)
