"""Recomputing a year of live readings, one a minute, beside version 0.1.0 on the same readings.

The plant is simulated. Every machine swings with the day. A third stop each night and say so on a running channel, a
third follow a changing load, and one in ten wears in its last two months.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
import numpy as np

from nextcheck import wire
from nextcheck.times import DAY_US, MINUTE_US, now_us

FIRST_RELEASE = "7076919"
ROOT = Path(__file__).parents[1]
MINUTES, BATCH = 365 * 24 * 60, 7 * 24 * 60


def settings(count: int) -> str:
    text = ""
    for number in range(count):
        running = f'running = {{ channel = "gw{number}/speed", above = 100 }}\n' * (number % 3 == 1)
        load = f'normalise_by = ["gw{number}/load"]\n' * (number % 3 == 2)
        text += f'[[elements]]\nid = "e{number}"\nasset = "a{number}"\nmax_interval = "2y"\n{running}'
        text += f'[[elements.processes]]\ntype = "trend"\nchannel = "gw{number}/rms"\nlimit = 7.1\n{load}'
    return text


def readings(number: int) -> dict[str, np.ndarray]:
    rng, days = np.random.default_rng(number), np.arange(MINUTES) / (24 * 60)
    rms = 2 + 0.15 * np.sin(2 * np.pi * days) + rng.normal(0, 0.08, MINUTES)
    if number % 10 == 0:
        rms += 2 * np.expm1(np.clip(days - 305, 0, None) / 75)
    if number % 3 == 1:
        runs = days % 1 < 2 / 3
        return {"rms": np.where(runs, rms, rms / 20), "speed": runs * rng.normal(1480, 2, MINUTES)}
    if number % 3 == 2:
        load = np.repeat(rng.uniform(40, 100, 365 * 6), 240) + rng.normal(0, 1, MINUTES)
        return {"rms": rms + (load - 70) / 100, "load": load}
    return {"rms": rms}


def opened(folder: Path):
    """The names are those that both versions know."""
    from nextcheck_server.core import Core

    from nextcheck_server.plant.settings import load_plant
    from nextcheck_server.store.database import open_for_writing

    plant = load_plant(folder / "plant.toml")
    return Core(open_for_writing(plant.server.database), plant)


def store(folder: Path, count: int) -> None:
    from nextcheck_server.ingest.intake import Incoming

    (folder / "plant.toml").write_text(settings(count))
    core, began_us = opened(folder), now_us() - 365 * DAY_US
    for number in range(count):
        jitter_us = 1000 * np.random.default_rng(number).integers(0, 2000, MINUTES)
        times_us, channels = began_us + np.arange(MINUTES) * MINUTE_US + jitter_us, readings(number)
        for sequence, start in enumerate(range(0, MINUTES, BATCH), 1):
            part = slice(start, start + BATCH)
            values = {name: column[part].round(3).tolist() for name, column in channels.items()}
            batch = json.dumps({"v": 1, "frames": [{"times_us": times_us[part].tolist(), "values": values}]})
            core.receive([Incoming(wire.BatchAddress(f"gw{number}", "box", sequence).topic, batch.encode())])
            core.file([f"gw{number}"])


def replay(folder: Path, is_first_release: bool) -> None:
    """Version 0.1.0 has no `recompute`. It does the same for an element that has no saved state."""
    core = opened(folder)
    before_s, began_s = processor_s(), time.perf_counter()
    if not is_first_release:
        from nextcheck_server.actions.recomputing import recompute

        recompute(core, list(core.plant.by_id))
    core.settle()
    print(time.perf_counter() - began_s, processor_s() - before_s)


def processor_s() -> float:
    return sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))


def measured(folder: Path, source: Path, count: int) -> list[float]:
    """The seconds for each element, on the clock and of the processors."""
    folder.mkdir()
    path = os.pathsep.join(map(str, [source / "shared", source / "server", ROOT]))
    for call in (f"store(folder, {count})", f"replay(folder, {source != ROOT})"):
        code = f"import sys; from benchmarks.recompute import *; folder = Path(sys.argv[1]); {call}"
        output = subprocess.check_output([sys.executable, "-c", code, folder], env=os.environ | {"PYTHONPATH": path})
    return [float(seconds) / count for seconds in output.split()]


@click.command()
@click.option("--elements", default=30, show_default=True)
@click.option("--elements-before", default=3, show_default=True, help="For version 0.1.0, which takes one at a time.")
def main(elements: int, elements_before: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "shared", "server"], cwd=ROOT)
        (folder / "source").mkdir()
        subprocess.run(["tar", "-x", "-C", folder / "source"], input=archive, check=True)
        before = measured(folder / "before", folder / "source", elements_before)
        present = measured(folder / "present", ROOT, elements)
    print(f"version 0.1.0: {before[0]:.2f} s an element-year, {before[1]:.2f} s of processor time")
    print(f"this version, on {os.cpu_count()} cores: {present[0]:.2f} s, {present[1]:.2f} s of processor time")
    print(f"ratio: {present[0] / before[0]:.3f} (target 0.1); of processor time {present[1] / before[1]:.3f}")


if __name__ == "__main__":
    main()
