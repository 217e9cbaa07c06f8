import time

import numpy as np
import pytest

from nextcheck.times import DAY_US, SECOND_US, now_us
from nextcheck_agent.sources.preview import Preview
from tests.support.agents import values_of
from tests.support.processes import wait_for
from tests.support.sources import make_source

LOAD = {"deviation": 10, "period": "10min"}


def simulate(channel, end="2025-01-21", position=None, **settings):
    settings = {"start": "2025-01-01", "end": end, "interval": "1h", "channels": {"v": channel}} | settings
    with Preview(make_source(type="simulated", **settings), position=position) as preview:
        wait_for(lambda: preview.ended)
    return preview


def test_a_run_that_is_split_gives_the_readings_of_one_that_is_not():
    channel = {"level": 2, "noise": 0.1, "daily_swing": 1, "load": LOAD}
    first = simulate(channel, "2025-01-04T07:00:30", interval="1min")
    rest = simulate(channel, "2025-01-08", first.position, interval="1min")
    assert first.readings["v"] + rest.readings["v"] == simulate(channel, "2025-01-08", interval="1min").readings["v"]
    assert values_of(simulate(channel, "2025-01-02", seed=1)) != values_of(simulate(channel, "2025-01-02"))


@pytest.mark.parametrize(("shape", "halfway"), [("linear", 5), ("exponential", 4)])
def test_wear_starts_at_its_onset_and_reaches_its_value_on_time(shape, halfway):
    values = values_of(simulate({"level": 2, "wear": {"onset": "10d", "reaches": 8, "after": "10d", "shape": shape}}))
    assert [values[day * 24] for day in (0, 10, 15, 20)] == [2, 2, halfway, 8]


def test_drift_and_the_daily_swing():
    values = values_of(simulate({"drift_per_day": 4, "daily_swing": 1}))
    assert [values[hour] for hour in (6, 18, 48)] == pytest.approx([2, 2, 8])


def test_a_load_is_gaussian_at_its_period_until_overloads_fatten_its_tail():
    overloads = {"onset": "20d", "after": "1d", "factor": 3}
    values = np.array(values_of(simulate({"load": LOAD | {"overloads": overloads}}, "2025-02-10", interval="1min")))
    before, after = values[: 20 * 1440], values[21 * 1440 :]
    assert before.std() == pytest.approx(10, rel=0.07)
    assert np.sum((before[:-1] < 0) & (before[1:] >= 0)) == pytest.approx(20 * 144, rel=0.05)
    assert abs(before).max() < 45 < abs(after).max()


def test_history_comes_at_once_its_last_stretch_slowly_and_then_the_present():
    fast_forward = {"last": "1d", "within": "1s"}
    source = make_source(type="simulated", interval="1h", history="3d", fast_forward=fast_forward, channels={"v": 1})
    started, started_us = time.monotonic(), now_us()
    with Preview(source) as preview:
        wait_for(lambda: len(values_of(preview)) == 73)
    assert time.monotonic() - started > 0.9
    assert preview.readings["v"][0][0] == pytest.approx(started_us - 3 * DAY_US, abs=60 * SECOND_US)
    assert preview.readings["v"][-1][0] <= now_us()
