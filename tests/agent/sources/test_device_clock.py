import os

import pytest

from nextcheck.times import HOUR_US, SECOND_US, YEAR_US, now_us
from nextcheck_agent.feed import Feed, FeedContext
from nextcheck_agent.sources._device_clock import DeviceClock
from tests.support.sources import good, running, wait_for_trouble, wait_for_value

NOW_US = 1_800_000_000 * SECOND_US
HOUR_S = 3600


def told(arrivals_and_stamps_s):
    """What the health says after each time."""
    feed = Feed("source", {}, FeedContext())
    clock, details = DeviceClock(feed, "source", "the fan"), []
    for arrived_s, stamp_s in arrivals_and_stamps_s:
        clock.observe(NOW_US + round(stamp_s * SECOND_US), NOW_US + round(arrived_s * SECOND_US))
        details.append(feed.health().detail)
    return details


@pytest.mark.parametrize(
    ("offset_s", "words"),
    [(HOUR_S, "60 min ahead of"), (-7 * HOUR_S, "7 h behind"), (-15 * YEAR_US / SECOND_US, "15 years behind")],
)
def test_a_wrong_clock_is_told_from_its_first_time_until_it_is_set(offset_s, words):
    *wrong, right = told([*((at, at + offset_s + at % 3) for at in range(20)), (20, 21)])
    assert all(words in detail and 'timestamps = "agent"' in detail for detail in wrong)
    assert "unless" not in wrong[-1]
    assert right == ""


def test_a_backlog_is_not_taken_for_a_wrong_clock():
    backlog = [(10 + n / 50, n - HOUR_S) for n in range(3000)]
    assert not any(told([(0, 0), *backlog]))
    assert not any(told(backlog)[5:])


@pytest.mark.parametrize("pace", [1, 0])
def test_a_clock_that_is_put_back_or_stands_still_is_told_once_that_is_sure(pace):
    details = told([(0, 0), *((at, pace * at - 2 * HOUR_S) for at in (10, 20))])
    assert details[:2] == ["", ""]
    assert "2 h behind" in details[2]


def write_log(path, rows):
    with path.open("a") as file:
        file.writelines(f"{time_s},{value}\n" for time_s, value in rows)


def test_a_followed_log_tells_of_its_clock_by_its_new_rows_alone(tmp_path):
    path, now_s = tmp_path / "log.csv", now_us() // SECOND_US
    write_log(path, [("t", "v"), (1_300_000_000, 1)])
    with running(type="csv", path=str(path), time="t", channels={"v": "v"}, interval="10ms") as preview:
        wait_for_value(preview, "v", 1)
        assert preview.health.ok
        # A row that comes while the file is first read still counts as history.
        for value in (2, 3, 4):
            write_log(path, [(now_s + 2 * HOUR_S + value, value)])
            wait_for_value(preview, "v", value)
        wait_for_trouble(preview, "the clock of the logger of log.csv is 2 h ahead")


def test_the_agents_time_puts_a_logs_old_rows_by_the_files_last_change(tmp_path):
    path, changed_s = tmp_path / "log.csv", now_us() // SECOND_US - HOUR_S
    write_log(path, [("t", "v"), (1_300_000_000, 1), (1_300_000_060, 2)])
    os.utime(path, (changed_s, changed_s))
    table = {"type": "csv", "path": str(path), "time": "t", "channels": {"v": "v"}, "interval": "10ms"}
    with running(**table, timestamps="agent") as preview:
        wait_for_value(preview, "v", 2)
        write_log(path, [(1_300_003_660, 3)])
        wait_for_value(preview, "v", 3)
        assert preview.health.ok
    first_us, second_us, third_us = (time_us for time_us, _ in good(preview, "v"))
    assert (first_us, second_us) == ((changed_s - 60) * SECOND_US, changed_s * SECOND_US)
    assert second_us + HOUR_US <= third_us <= now_us()
