"""The bytes that the whole database takes, table by table. All readings are simulated.

    python -m benchmarks.disk [CASE ...] [--scale 1] [--values decimal|single|double]

Each reading is up to 2 % of its interval late, to the microsecond. Each channel has a trend, and one in ten wears.
"""

import argparse
import logging
import sqlite3
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

from nextcheck import wire
from nextcheck.times import DAY_US, HOUR_US, MINUTE_US, SECOND_US, now_us
from nextcheck_agent.loads.settings import LoadSettings
from nextcheck_agent.loads.stage import LoadStage
from tests.support.loads import gaussian_load
from tests.support.plants import Bench, batch, write_plant

VALUES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "decimal": lambda values: values.round(4),
    "single": lambda values: values.astype(np.float32).astype(float),
    "double": lambda values: values,
}
ELEMENT = """
[[elements]]
id = "bearing-{0}"
asset = "fan-{0}"
processes = [{{ type = "trend", channel = "gw1/c{0}", limit = 7.1 }}]
"""
SHAFT = """
[retention]
reports = "1d"

[[elements]]
id = "shaft"
asset = "mill"
processes = [
    { type = "fatigue", channel = "gw1/torque", sn_slope = 5, sn_range = 900, sn_cycles = 2e6 },
    { type = "overshoot", channel = "gw1/torque", limit = 1000 },
]
"""


def simulated(channels: int, every_us: int, days: float, form: str) -> tuple[np.ndarray, np.ndarray]:
    """Times and values, with a row for each channel."""
    rng, count = np.random.default_rng(1), round(days * DAY_US / every_us)
    ticks_us = now_us() - (count - np.arange(count) + 1) * every_us
    swing = 0.15 * np.sin(2 * np.pi * (ticks_us / DAY_US + rng.random((channels, 1))))
    wear = np.clip(np.linspace(-3, 1, count), 0, None) ** 2 * (np.arange(channels) % 10 == 0)[:, np.newaxis]
    values = rng.uniform(1.5, 3, (channels, 1)) + swing + wear + rng.normal(0, 0.08, (channels, count))
    return ticks_us + rng.integers(0, every_us // 50, (channels, count)), VALUES[form](values)


def plant_of(channels: int) -> str:
    return "".join(map(ELEMENT.format, range(channels)))


def sent(folder: Path, times_us: np.ndarray, values: np.ndarray, in_batch: int) -> None:
    """Through the server's intake, which files and assesses after each batch."""
    with Bench(folder, plant_of(len(values)), int(times_us.min())) as bench:
        for first in range(0, values.shape[1], in_batch):
            part = slice(first, first + in_batch)
            bench.now_us = int(times_us[:, part].max())
            for number, (times, row) in enumerate(zip(times_us[:, part], values[:, part], strict=True)):
                bench.deliver(batch(times.tolist(), **{f"c{number}": row.tolist()}))
            bench.published.clear()
            bench.core.file(["gw1"])
            bench.core.assess(stale_too=False)
        bench.core.settle()


def imported(folder: Path, times_us: np.ndarray, values: np.ndarray) -> None:
    tags = np.repeat([f"c{number}" for number in range(len(values))], values.shape[1])
    table = pd.DataFrame({"time": times_us.ravel().astype("M8[us]"), "tag": tags, "value": values.ravel()})
    table.sort_values("time").to_csv(folder / "history.csv", index=False)
    words = ["import", write_plant(folder, plant_of(len(values))), "readings", folder / "history.csv"]
    words += ["--time", "time", "--tag", "tag", "--value", "value", "--gateway", "gw1"]
    subprocess.run([sys.executable, "-m", "nextcheck_server", *words], check=True, capture_output=True)


def table_bytes(database: Path) -> dict[str, int]:
    """Each table with its indexes, the free pages, and the file as a whole."""
    with closing(sqlite3.connect(database)) as db:
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        tables = dict(
            db.execute(
                "SELECT coalesce(tbl_name, name), sum(pgsize) FROM dbstat LEFT JOIN sqlite_master USING (name) "
                "GROUP BY 1 ORDER BY 2 DESC"
            )
        )
    whole = database.stat().st_size
    return tables | {"free pages": whole - sum(tables.values()), "whole": whole}


def show(title: str, tables: dict[str, int], per: float, unit: str) -> None:
    whole = tables.pop("whole")
    large = {name: size for name, size in tables.items() if abs(size) > whole / 100}
    print(f"{title}: {whole / per:.1f} {unit}")
    for name, size in (large | {"all others": whole - sum(large.values())}).items():
        print(f"    {name:<20}{size:>12,} bytes{size / per:>8.2f}")


def readings(folder: Path, title: str, options: argparse.Namespace) -> None:
    channels, every_us, days, in_batch = READINGS[title]
    times_us, values = simulated(channels, every_us, days * options.scale, options.values)
    sent(folder, times_us, values, in_batch) if in_batch else imported(folder, times_us, values)
    size = f"{channels} channels for {days * options.scale:g} days"
    show(f"{title}, {size}", table_bytes(folder / "plant.db"), values.size, "bytes a reading")


def damage_and_life(bench: Bench) -> np.ndarray:
    damage = bench.details("shaft")["processes"]["fatigue"]["figures"]["damage"]
    return np.array([damage, bench.next("shaft")["remaining_guaranteed_h"]], float)


def load(folder: Path, title: str, options: argparse.Namespace) -> None:
    """At 50 Hz in windows of a minute, with its four plain channels whole. The growth leaves out two days."""
    hours, samples = 48 + round(192 * options.scale), 50 * 3600
    start_us, stage = now_us() // HOUR_US * HOUR_US - hours * HOUR_US, LoadStage(LoadSettings(channel="torque"))
    with Bench(folder, SHAFT, start_us) as bench:
        for hour in range(hours):
            if hour == 48:
                before = table_bytes(folder / "plant.db")
            times_us = start_us + hour * HOUR_US + np.arange(samples) * (SECOND_US // 50)
            bench.now_us = int(times_us[-1])
            emitted = stage.feed(times_us, 400 + 60 * gaussian_load(samples, seed=hour))
            bench.deliver(wire.encode_batch(emitted.frames, emitted.reports))
            bench.core.settle()
            bench.tidy()
        growth = {name: size - before[name] for name, size in table_bytes(folder / "plant.db").items()}
        whole = damage_and_life(bench)
        bench.core.db.execute("DELETE FROM checkpoints")
        bench.restart()
        bench.core.settle()
        damage, life = damage_and_life(bench) / whole
    growth["whole"] -= growth.pop("free pages")
    show(f"{title}, over {hours - 48} hours", growth, (hours - 48) / 8760 * 1e6, "MB a year")
    print(f"    a replay after merging gives {damage:.5f} times the damage, {life:.3f} times the guaranteed life")


#: Channels, the time between readings, days, and the readings in a batch; None for an import.
READINGS = {
    "1-hz": (10, SECOND_US, 2, 120),
    "10-minutes": (20, 10 * MINUTE_US, 365, 36),
    "10-minutes-imported": (20, 10 * MINUTE_US, 365, None),
    "hourly-imported": (40, HOUR_US, 365, None),
}
CASES = dict.fromkeys(READINGS, readings) | {"load": load}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--scale", type=float, default=1, help="of each case's length of time")
    parser.add_argument("--values", choices=VALUES, default="decimal", help="four decimals, or all 32 or 64 bits")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}; choose from {', '.join(CASES)}")
    logging.disable()
    for title in options.cases or CASES:
        with tempfile.TemporaryDirectory() as folder:
            CASES[title](Path(folder), title, options)


if __name__ == "__main__":
    main()
