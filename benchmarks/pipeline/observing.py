"""Serving a mixed plant, and following the server's load and the age of its figures from outside."""

import json
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

from benchmarks.pipeline.gateways import sending
from benchmarks.pipeline.mixed_plant import MixedPlant, settings
from nextcheck.times import SECOND_US, now_us
from tests.support.processes import mosquitto
from tests.support.site import Site

_WEARING = "element IN (SELECT value FROM json_each(?))"


class Observer:
    """Each report covers the time since the one before."""

    def __init__(self, site: Site, plant: MixedPlant, unacknowledged: Callable[[], int]) -> None:
        self.site, self._plant, self._unacknowledged = site, plant, unacknowledged
        self._server, self._wearing = psutil.Process(site.server.process.pid), json.dumps(plant.wearing)
        self._fresh_s, self._started_us = math.inf, now_us()
        self._begin()

    def _begin(self) -> None:
        self._began_s, self._cpu_s = time.monotonic(), sum(self._server.cpu_times()[:2])
        self._most_bytes = self._most_behind = self._oldest_s = 0

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._began_s

    def look(self) -> None:
        assert self.site.server.running, self.site.server.output
        (row,) = self.site.rows(f"SELECT min(assessed_us) AS us FROM assessments WHERE {_WEARING}", self._wearing)
        if row["us"] > self._started_us:
            self._fresh_s = min(self._fresh_s, self.elapsed_s)
        if self._fresh_s < math.inf:
            self._oldest_s = max(self._oldest_s, (now_us() - row["us"]) / SECOND_US)
        self._most_bytes = max(self._most_bytes, self._server.memory_info().rss)
        self._most_behind = max(self._most_behind, self._unacknowledged())

    def is_steady(self) -> bool:
        """Whether every element has been assessed since the start, and each wearing one on a live reading."""
        query = "SELECT 1 FROM assessments WHERE clock_us <= ? LIMIT 1"
        return self._fresh_s < math.inf and not self.site.rows(query, self._plant.ended_us)

    def report_start(self) -> None:
        print(
            f"  then {self._fresh_s:.0f} s until the wearing elements are current, {self.elapsed_s:.0f} s until all are"
        )
        self._report("meanwhile")

    def report_steady_state(self) -> None:
        self._report(f"steady, for {self.elapsed_s:.0f} s")
        (row,) = self.site.rows(
            f"SELECT total(damage AND {_WEARING}) AS found, total(damage) AS shown, min(assessed_us) AS oldest_us "
            "FROM assessments WHERE element GLOB 'm*'",
            self._wearing,
        )
        print(
            f"  {row['found']:,.0f} of {len(self._plant.wearing):,} wearing elements show damage, and "
            f"{row['shown'] - row['found']:,.0f} others; the oldest figures of any element are "
            f"{(now_us() - row['oldest_us']) / SECOND_US:.0f} s old"
        )

    def _report(self, name: str) -> None:
        share = (sum(self._server.cpu_times()[:2]) - self._cpu_s) / self.elapsed_s
        print(
            f"  {name}: {share:.0%} of a core, {self._most_bytes >> 20} MiB, "
            f"wearing figures {self._oldest_s:.0f} s old at most, a gateway {self._most_behind} batches behind at most",
            flush=True,
        )
        self._begin()


@contextmanager
def serving(folder: Path, plant: MixedPlant, more_settings: str = "") -> Iterator[Observer]:
    """The server starts on the plant's stored past, and the gateways send what has been measured since."""
    plant.store_past(folder)
    with mosquitto(folder) as broker:
        site = Site(folder, settings(plant.machines) + more_settings, broker.port, web=True)
        began_s = time.monotonic()
        with site, sending(plant, site.url) as unacknowledged:
            print(
                f"{plant.elements:,} simulated elements, each read every {plant.step_us / SECOND_US:g} s: "
                f"the server starts in {time.monotonic() - began_s:.1f} s",
                flush=True,
            )
            yield Observer(site, plant, unacknowledged)
