"""A large plant: 100 real agents with 100 channels each at 1 Hz, and how soon a reading past its limit is an alert."""

import json
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

from benchmarks.pipeline.throughput import elements
from nextcheck.mqtt import BrokerAccess, Link
from nextcheck.times import iso, now_us
from tests.support.processes import mosquitto, wait_for
from tests.support.site import Site

AGENTS, CHANNELS, PROBES = 100, 100, 200
PROBE_SOURCE = '[[sources]]\ntype = "csv"\npath = "probes.csv"\ntime = "time"\n[sources.channels]\n'


def measure(folder: Path, seconds: int) -> None:
    """Alarms come through one more agent, from the moment that a row is written to the file that it follows."""
    probes = [f"p{number}" for number in range(PROBES)]
    channels = [f"gw{agent}/c{number}" for agent in range(AGENTS) for number in range(CHANNELS)]
    simulated = "".join(f"c{number} = {{ level = 2, noise = 0.1 }}\n" for number in range(CHANNELS))
    alerted: dict[str, float] = {}

    def hear(_topic: str, payload: bytes, _retained: bool) -> None:
        if payload:
            alerted.setdefault(json.loads(payload)["element"], time.monotonic())

    with ExitStack() as stack:
        broker = stack.enter_context(mosquitto(folder))
        site = stack.enter_context(
            Site(folder, elements(channels + [f"probe/{p}" for p in probes]), broker.port, web=True)
        )
        link = Link(BrokerAccess(url=site.url), "listener", topics=["nextcheck/_alerts/#"], on_message=hear)
        link.start()
        stack.callback(link.stop)
        log = stack.enter_context((folder / "probes.csv").open("w", buffering=1))
        log.write(",".join(["time", *probes]) + "\n")
        for number in range(AGENTS):
            source = f'[[sources]]\ntype = "simulated"\nseed = {number}\n[sources.channels]\n{simulated}'
            agent = stack.enter_context(site.agent(source, gateway=f"gw{number}"))
            wait_for(lambda agent=agent: "connected" in agent.output, "an agent")
        stack.enter_context(site.agent(PROBE_SOURCE + "".join(f'{p} = "{p}"\n' for p in probes), gateway="probe"))

        server, rng = psutil.Process(site.server.process.pid), np.random.default_rng(1)
        raised: dict[str, float] = {}
        began, cpu_before, most_bytes = time.monotonic(), sum(server.cpu_times()[:2]), 0
        while (elapsed := time.monotonic() - began) < seconds + 5:
            # The probes are healthy for the first tenth of the time, and then fail one after another.
            failed = int(np.clip((elapsed / seconds - 0.1) / 0.9, 0, 1) * PROBES)
            values = rng.normal(2, 0.1, PROBES) + 6 * (np.arange(PROBES) < failed)
            log.write(iso(now_us()) + ",%.3f" * PROBES % tuple(values) + "\n")
            raised = {f"probe/{probe}": time.monotonic() for probe in probes[:failed]} | raised
            most_bytes = max(most_bytes, server.memory_info().rss)
            time.sleep(rng.uniform(0.5, 1.5))
        share = (sum(server.cpu_times()[:2]) - cpu_before) / (time.monotonic() - began)
        backlog = max(row["backlog_readings"] for row in site.rows("SELECT * FROM gateway_status"))
        oldest = site.rows("SELECT min(assessed_at) AS at FROM next_inspections")[0]["at"]
        ended = iso(now_us())

    delays = np.array([alerted.get(element, np.inf) - at for element, at in raised.items()])
    false_alarms = len(alerted.keys() - raised.keys() - {None})
    print(f"{len(channels):,} elements: {share:.0%} of a core (target 100), {most_bytes >> 20} MiB (target 500)")
    print(f"  at {ended[11:19]}: largest backlog {backlog} readings, oldest figures from {oldest[11:19]}")
    print(
        f"limit to alert: median {np.median(delays):.2f} s, longest {delays.max():.2f} s, "
        f"{np.mean(delays <= 2):.1%} of {len(delays)} within 2 s (target 99); {false_alarms} healthy elements alerted"
    )
