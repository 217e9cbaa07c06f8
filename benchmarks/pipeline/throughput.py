"""Readings a second, in full batches from an agent's file and one to a message; and the disk that they take."""

import json
import time
from pathlib import Path

import numpy as np

from benchmarks.pipeline.baselines import READINGS, WINDOW, windowed_rate
from nextcheck import wire
from nextcheck.times import SECOND_US, iso, now_us
from tests.support.listening import listening_to
from tests.support.plants import batch
from tests.support.processes import mosquitto, wait_for
from tests.support.site import Site

CHANNELS, ROWS = 10, 1_000_000


def elements(channels: list[str]) -> str:
    return "".join(
        f'[[elements]]\nid = "{channel}"\nasset = "{channel.partition("/")[0]}"\n'
        f'processes = [{{ type = "trend", channel = "{channel}", limit = 7.1 }}]\n'
        for channel in channels
    )


def from_source(folder: Path, plain: float) -> None:
    """The time runs from the agent's start until every element is assessed up to its last reading."""
    names = [f"c{number}" for number in range(CHANNELS)]
    seconds = now_us() // SECOND_US - ROWS + np.arange(ROWS)
    values = np.random.default_rng(1).normal(2, 0.1, (ROWS, CHANNELS))
    with (folder / "log.csv").open("w") as file:
        file.write(",".join(["time", *names]) + "\n")
        for stamp, row in zip(seconds.astype("datetime64[s]").astype(str), values, strict=True):
            file.write(stamp + ",%.5f" * CHANNELS % tuple(row) + "\n")
    channels = ", ".join(f'{name} = "{name}"' for name in names)
    source = f'[[sources]]\ntype = "csv"\npath = "log.csv"\ntime = "time"\nchannels = {{ {channels} }}'
    behind = "SELECT 1 FROM next_inspections WHERE assessed_at != ?", iso(int(seconds[-1]) * SECOND_US)
    with mosquitto(folder) as broker, Site(folder, elements([f"gw1/{n}" for n in names]), broker.port) as site:
        began = time.perf_counter()
        with site.agent(source, "--until-delivered") as agent:
            assert agent.process.wait() == 0, agent.output
        delivered = time.perf_counter()
        wait_for(lambda: not site.rows(*behind), "the assessments", 600)
        assessed = time.perf_counter()
    count = site.rows("SELECT sum(n) AS n FROM trends")[0]["n"]
    assert count == ROWS * CHANNELS
    rate = count / (assessed - began)
    print(
        f"source to assessed: {rate:,.0f} readings/s, {rate / plain:.0f} times the plain pipeline (target 100 to 500)"
    )
    print(f"  {count:,} readings in {assessed - began:.1f} s, of which {assessed - delivered:.1f} s after delivery")
    print(
        f"disk: {site.database.stat().st_size / count:.1f} bytes a reading, for the whole database (target 10 or less)"
    )


def single_readings(folder: Path, plain: float, node_red: float | None) -> None:
    start_us = now_us() - (READINGS + WINDOW) * SECOND_US
    values = np.random.default_rng(1).normal(2, 0.1, READINGS + WINDOW + 1).tolist()
    with (
        mosquitto(folder) as broker,
        Site(folder, elements(["gw1/vibration"]), broker.port) as site,
        listening_to(site.url, wire.ack_topic("gw1", "box")) as (link, acks),
    ):
        rate = windowed_rate(
            lambda number: link.publish(
                wire.BatchAddress("gw1", "box", number).topic,
                batch([start_us + number * SECOND_US], vibration=[values[number]]),
            ),
            lambda: json.loads(acks[-1][1])["sequence"] if acks else 0,
        )
    assert site.rows("SELECT sum(n) AS n FROM trends")[0]["n"] == READINGS + WINDOW
    against_node_red = f", {rate / node_red:.1f} times Node-RED (target 1)" if node_red else ""
    print(f"one reading a message: {rate:,.0f} readings/s, {rate / plain:.1f} times plain (target 2){against_node_red}")
