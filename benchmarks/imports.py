"""What an import of history costs in time, and what the commands on files cost in memory. The data is simulated.

`speed` imports and assesses a year of hourly readings, beside a pandas script that only reads and stores the same file.
`memory` gives the peak resident memory of each command on large files of several shapes.
"""

import argparse
import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nextcheck.models.arrays import Floats

NEXTCHECK = str(Path(sys.executable).with_name("nextcheck"))
PANDAS = """
import sqlite3, sys, pandas
db = sqlite3.connect(sys.argv[2])
pandas.read_csv(sys.argv[1], parse_dates=["time"]).to_sql("readings", db, index=False)
db.commit()
"""
ELEMENT = """
[[elements]]
id = "fan-{0}-bearing"
asset = "fan-{0}"
running = {{ channel = "pi/FAN{0}.VIB", above = 0.5 }}
processes = [{{ type = "trend", channel = "pi/FAN{0}.VIB", limit = 7.1 }}]
"""
_ROWS_AT_ONCE = 2000


class Cost(NamedTuple):
    wall_s: float
    processor_s: float
    peak_mib: float


def run(folder: Path, *command: str) -> Cost:
    """The cost of a whole process, which must succeed."""
    began = time.monotonic()
    with (folder / "errors.txt").open("w") as errors:
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=errors)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise SystemExit(f"{' '.join(command)} has failed: {(folder / 'errors.txt').read_text()}")
    return Cost(time.monotonic() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def compile_programs(folder: Path) -> None:
    """An installed program starts from bytecode, which a checkout may lack. Both sides get theirs from a small run."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    write_history(folder, 1, 100)
    new_plant(folder, 1)
    run(folder, NEXTCHECK, "import", "plant.toml", "readings", "long.csv", "--gateway=pi")
    run(folder, sys.executable, "-c", PANDAS, "long.csv", "pandas.db")


def new_plant(folder: Path, elements: int) -> None:
    for path in folder.glob("*.db*"):
        path.unlink()
    settings = '[server]\ndatabase = "plant.db"\n' + "".join(map(ELEMENT.format, range(elements)))
    (folder / "plant.toml").write_text(settings)


def vibration(element: int, hours: int) -> Floats:
    """With a daily swing and noise. Every second machine stops at weekends and now and then, and every tenth wears."""
    random, hour = np.random.default_rng(element), np.arange(hours)
    level = random.uniform(1.5, 3)
    values = level * (1 + random.uniform(0, 0.1) * np.sin(2 * np.pi * hour / 24) + random.normal(0, 0.04, hours))
    if element % 10 == 0:
        values += random.uniform(1.5, 3) * np.clip((hour / hours - 0.7) / 0.3, 0, None) ** 2
    if element % 2:
        is_stopped = (hour // 24 % 7 > 4) | (random.random(hours // 24 + 1) < 0.03)[hour // 24]
        values[is_stopped] = random.uniform(0, 0.1, is_stopped.sum())
    return values


def write_history(folder: Path, elements: int, hours: int) -> None:
    """It ends an hour ago. Times are up to a minute late: each reading's in long.csv, and each row's in wide.csv."""
    values = np.char.mod("%.3f", np.transpose([vibration(element, hours) for element in range(elements)]))
    seconds = (int(time.time()) // 3600 - hours + np.arange(hours))[:, np.newaxis] * 3600
    seconds = seconds + np.random.default_rng(0).integers(0, 60, values.shape)
    times = np.char.replace(np.datetime_as_string(seconds.astype("datetime64[s]")), "T", " ")
    tags = [f"FAN{element}.VIB" for element in range(elements)]
    with (folder / "wide.csv").open("w") as file:
        file.write(",".join(["time", *tags]) + "\n")
        file.writelines(",".join([at[0], *row]) + "\n" for at, row in zip(times, values, strict=True))
    with (folder / "long.csv").open("w") as file:
        file.write("tag,time,value\n")
        for tag, own_times, own in zip(tags, times.T, values.T, strict=True):
            file.writelines(f"{tag},{at},{value}\n" for at, value in zip(own_times, own, strict=True))


def speed(folder: Path, options: argparse.Namespace) -> None:
    """The import alone is the same command in a plant with no elements. Assessing is what the elements add to that."""
    write_history(folder, options.elements, options.days * 24)
    print(f"{options.days} days of simulated hourly readings for {options.elements} elements, in seconds")
    print("| export | clock | pandas | import | assess | both | times pandas |\n" + "| --- " * 7 + "|")
    for shape in ("long", "wide"):
        costs: list[list[Cost]] = [[], [], []]
        for _ in range(options.repeats):
            for elements, own in ((0, costs[1]), (options.elements, costs[2])):
                new_plant(folder, elements)
                own.append(run(folder, NEXTCHECK, "import", "plant.toml", "readings", f"{shape}.csv", "--gateway=pi"))
            costs[0].append(run(folder, sys.executable, "-c", PANDAS, f"{shape}.csv", "pandas.db"))
        for place, clock in enumerate(("wall", "processor")):
            pandas, alone, both = (statistics.median(cost[place] for cost in own) for own in costs)
            figures = (f"{figure:.2f}" for figure in (pandas, alone, both - alone, both, both / pandas))
            print(f"| {shape}", clock, *figures, sep=" | ", end=" |\n", flush=True)


class Shape(NamedTuple):
    heading: str
    #: A line, from its number and a reading.
    line: Callable[[int, str], str]
    #: The commands that suit it, each with what it needs beside the file and `_OPTIONS`.
    commands: dict[str, str]


def _date(second: int) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(1_600_000_000 + second))


_OPTIONS = {
    "import": "",
    "forecast": "--time time --value value --limit 7.1 --json",
    "backtest": "--time time --value value --limit 7.1 --json",
    "overshoot": "--time time --value value --level 3 --json",
    "fatigue": "--time time --value value --sn-slope 3 --sn-range 90 --sn-cycles 2e6 --json",
}
SHAPES = {
    "one column": Shape("time,value", lambda row, value: f"{1_600_000_000 + row},{value}", dict.fromkeys(_OPTIONS, "")),
    "wide": Shape(
        "time,value," + ",".join(f"tag{place}" for place in range(39)),
        lambda row, value: _date(60 * row) + f",{value}" * 40,
        dict.fromkeys(["import", "forecast", "overshoot"], ""),
    ),
    "long": Shape(
        "tag,time,value",
        lambda row, value: f"FAN{row % 40}.VIB,{_date(row)},{value}",
        {"import": "", "forecast": "--unit tag"},
    ),
    "500 units": Shape(
        "tag,time,value",
        lambda row, value: f"FAN{row % 500}.VIB,{1_600_000_000 + row // 500 * 3600},{value}",
        {"import": "", "forecast": "--unit tag"},
    ),
}


def write_large(path: Path, shape: Shape, megabytes: int) -> None:
    """Of just under this size. The readings swing, and have noise."""
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write(shape.heading + "\n")
        for first in itertools.count(0, _ROWS_AT_ONCE):
            rows = np.arange(first, first + _ROWS_AT_ONCE)
            values = 2 + 0.2 * np.sin(rows / 3) + random.normal(0, 0.1, len(rows))
            pairs = zip(rows.tolist(), values.tolist(), strict=True)
            lines = "".join(shape.line(row, f"{value:.4f}") + "\n" for row, value in pairs)
            if file.tell() + len(lines) > megabytes * 1e6:
                return
            file.write(lines)


def memory(folder: Path, options: argparse.Namespace) -> None:
    print("| simulated file | MB | command | peak, MiB | processor, s |\n" + "| --- " * 5 + "|")
    for megabytes in options.megabytes:
        for name in options.shapes:
            write_large(folder / "large.csv", SHAPES[name], megabytes)
            for command, more in SHAPES[name].commands.items():
                if command in options.commands:
                    new_plant(folder, 0)
                    words = ["import", "plant.toml", "readings"] if command == "import" else [command]
                    cost = run(folder, NEXTCHECK, *words, "large.csv", *f"{_OPTIONS[command]} {more}".split())
                    figures = f"{cost.peak_mib:.0f} | {cost.processor_s:.0f}"
                    print(f"| {name} | {megabytes} | {command} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["speed", "memory"], nargs="?", default="speed")
    parser.add_argument("--elements", type=int, default=40)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--repeats", type=int, default=3, help="the median of so many runs counts")
    parser.add_argument("--megabytes", type=int, nargs="+", default=[100], help="268 is the limit of 256 MiB")
    parser.add_argument("--shapes", choices=list(SHAPES), nargs="+", default=list(SHAPES))
    parser.add_argument("--commands", choices=list(_OPTIONS), nargs="+", default=list(_OPTIONS))
    parser.add_argument("--folder", type=Path, help="keep the files here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        folder.mkdir(exist_ok=True)
        compile_programs(folder)
        (speed if options.measure == "speed" else memory)(folder, options)


if __name__ == "__main__":
    main()
