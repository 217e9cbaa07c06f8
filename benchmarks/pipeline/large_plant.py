"""A mixed plant at one reading a minute: the server's load, and how long a person waits for a command or the page."""

import subprocess
import time
from collections.abc import Callable
from itertools import count
from pathlib import Path
from statistics import median

import httpx

from benchmarks.pipeline.mixed_plant import MixedPlant
from benchmarks.pipeline.observing import serving
from nextcheck.times import MINUTE_US
from tests.support.site import NEXTCHECK, Site

ROUNDS = 5


def measure(folder: Path, seconds: int, size: int) -> None:
    with serving(folder, MixedPlant(size, MINUTE_US)) as observer:
        site = observer.site
        _time_waits(site, "while the server is busy with its start", size)
        while not observer.is_steady():
            observer.look()
            time.sleep(2)
        observer.report_start()
        while observer.elapsed_s < seconds:
            observer.look()
            time.sleep(2)
        observer.report_steady_state()
        _time_waits(site, "in the steady state", size)
        site.path.write_text(site.path.read_text().replace('id = "m1-b1"', 'id = "m1-b1"\nrisk = 0.02'))
        print(f"  a reload that changes one element: {_seconds(lambda: _run(site, 'reload')):.1f} s")
    print(f"  due --within 7d, with no server: {_seconds(lambda: _run(site, 'due', '--within', '7d')):.2f} s")


def _time_waits(site: Site, when: str, size: int) -> None:
    """Commands are timed from the start of their process to its end."""
    machines = count()

    def search() -> None:
        assert "m0-b" in httpx.get(f"http://{site.http}/?q=m0-", trust_env=False, timeout=120).raise_for_status().text

    actions: dict[str, Callable[[], object]] = {
        f"due, all {size:,} rows": lambda: _run(site, "due"),
        "due --json": lambda: _run(site, "due", "--json"),
        "due --within 7d": lambda: _run(site, "due", "--within", "7d"),
        "due --asset": lambda: _run(site, "due", "--asset", "m0"),
        "record an inspection": lambda: _run(site, "record", "inspection", f"m{next(machines)}-b1"),
        "the plant's page": lambda: httpx.get(f"http://{site.http}/", trust_env=False, timeout=120).raise_for_status(),
        "a search on it": search,
    }
    print(f"  seconds {when}, as the median and the longest of {ROUNDS} (target 1):")
    for name, action in actions.items():
        seconds = [_seconds(action) for _ in range(ROUNDS)]
        print(f"    {name:24}{median(seconds):6.2f}{max(seconds):6.2f}", flush=True)


def _run(site: Site, command: str, *words: str) -> None:
    subprocess.run([*NEXTCHECK, command, site.path, *words], check=True, stdout=subprocess.DEVNULL)


def _seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began
