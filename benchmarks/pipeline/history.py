"""Whether ten times the history makes an update, a restart or the planners' main query any dearer."""

import sqlite3
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.pipeline.throughput import elements
from nextcheck.times import DAY_US, MINUTE_US
from tests.support.plants import START_US, Bench

NAMES = [f"c{number}" for number in range(20)]
DAYS, STEP_US, ROUNDS = 73, 10 * MINUTE_US, 40


class Plant:
    def __init__(self, folder: Path, days: int) -> None:
        self.bench = Bench(folder, '[defaults]\nmax_interval = "10y"\n' + elements([f"gw1/{name}" for name in NAMES]))
        self._rng, self._next_us = np.random.default_rng(1), START_US
        for _ in range(days):
            self.update()

    def update(self) -> None:
        """Store, file and assess a day's readings."""
        times_us = list(range(self._next_us, self._next_us + DAY_US, STEP_US))
        self._next_us += DAY_US
        self.bench.send(times_us, **{name: self._rng.normal(2, 0.1, len(times_us)).round(4).tolist() for name in NAMES})

    def restart(self) -> None:
        """From opening the store until every element has been assessed."""
        self.bench.restart()
        self.bench.core.settle()

    def query(self) -> None:
        with closing(sqlite3.connect(self.bench.core.plant.server.database)) as db:
            assert len(db.execute("SELECT * FROM next_inspections").fetchall()) == len(NAMES)


def measure(folder: Path) -> None:
    plants = Plant(folder / "short", DAYS), Plant(folder / "long", 10 * DAYS)
    for name, action in [("an update", Plant.update), ("a restart", Plant.restart), ("next_inspections", Plant.query)]:
        # Taking turns gives both the same share of whatever else the machine is doing.
        short, long = map(
            median, zip(*([_seconds(action, plant) for plant in plants] for _ in range(ROUNDS)), strict=True)
        )
        print(f"{name}: {short * 1000:.1f} ms at {DAYS} days, {long / short:.2f} times that at tenfold (target 1.2)")


def _seconds(action: Callable[[Plant], None], plant: Plant) -> float:
    began = time.perf_counter()
    action(plant)
    return time.perf_counter() - began
