"""A simulated shaft's fast torque, through agent, broker and server."""

import json

import numpy as np
import pytest

from nextcheck.models.loads.fatigue import SNCurve
from nextcheck.models.loads.rainflow import count_cycles
from nextcheck.times import now_us
from tests.support.loads import gaussian_load, times_us, with_pulse
from tests.support.processes import wait_for
from tests.support.site import Site

ELEMENT = """
[[elements]]
id = "shaft"
asset = "mill"
processes = [
    { type = "overshoot", channel = "gw1/torque", limit = 900 },
    { type = "fatigue", channel = "gw1/torque", sn_slope = 3, sn_range = 400, sn_cycles = 1e8, learning = "0s" },
]
"""
AGENT = """
[[sources]]
type = "csv"
path = "torque.csv"
time = "time_ms"
channels = { torque = "torque" }

[[loads]]
channel = "torque"
window = "10s"
upper_level = 600
"""


def test_a_false_reading_is_left_out_and_a_real_overload_makes_the_shaft_due(tmp_path):
    load = with_pulse(300 + 30 * gaussian_load(30_000), 25_000, 700).round(2)
    load[7000] = 5000
    times = times_us(len(load), 100, now_us() - 400_000_000)
    rows = [f"{time // 1000},{value}\n" for time, value in zip(times, load, strict=True)]

    def run_agent(count):
        with (tmp_path / "torque.csv").open("a") as file:
            file.writelines(rows[:count])
        del rows[:count]
        with site.agent(AGENT, "--until-delivered") as agent:
            assert agent.process.wait(60) == 0, agent.output

    def fatigue_once(cycles):
        details = [json.loads(row["details"]) for row in site.rows("SELECT details FROM assessments")]
        figures = details[0].get("processes", {}).get("fatigue", {}).get("figures", {}) if details else {}
        return figures if figures.get("cycles") == cycles.total else None

    (tmp_path / "torque.csv").write_text("time_ms,torque\n")
    with Site(tmp_path, ELEMENT) as site:
        run_agent(15_555)
        wait_for(lambda: fatigue_once(count_cycles(np.delete(load[:15_555], 7000))), "the first cycles")
        assert site.rows("SELECT firm FROM next_inspections") == [{"firm": 0}]

        run_agent(len(rows))
        cycles = count_cycles(np.delete(load, 7000))
        figures = wait_for(lambda: fatigue_once(cycles), "all the cycles")
        watched = figures["damage"] * (1 - figures["unwatched_h"] / (figures["unwatched_h"] + 300 / 3600))
        assert watched == pytest.approx(SNCurve(3, 400, 1e8).damage(cycles), rel=0.05)
        assert site.rows("SELECT state, firm FROM next_inspections") == [{"state": "emergency", "firm": 1}]
        peak = f"reached {load[25_000:].max():.4g}"
        wait_for(lambda: [row for row in site.rows("SELECT message FROM open_alerts") if peak in row["message"]])
        sent = {row["channel"] for row in site.rows("SELECT DISTINCT channel FROM trends")}
        assert "gw1/torque" not in sent
