"""A mixed plant at 1 Hz: the server's load, the age of the wearing elements' figures, and the delay of an alert."""

import json
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from benchmarks.pipeline.mixed_plant import MixedPlant
from benchmarks.pipeline.observing import serving
from benchmarks.pipeline.throughput import elements
from nextcheck.mqtt import BrokerAccess, Link
from nextcheck.times import SECOND_US, iso, now_us
from tests.support.site import Site

PROBES = [f"p{number}" for number in range(100)]
PROBE_SOURCE = '[[sources]]\ntype = "csv"\npath = "probes.csv"\ntime = "time"\n[sources.channels]\n'


def measure(folder: Path, seconds: int, size: int) -> None:
    """Half of the probes pass their limit while the server is starting, and half in the steady state."""
    plant = MixedPlant(size, SECOND_US)
    probe_elements = elements([f"probe/{probe}" for probe in PROBES])
    with serving(folder, plant, probe_elements) as observer, _probing(observer.site) as probes:
        while not observer.is_steady():
            probes.read(failing=probes.failed < len(PROBES) // 2)
            observer.look()
        observer.report_start()
        while (share := observer.elapsed_s / seconds) < 1:
            probes.read(failing=probes.failed < len(PROBES) * min(0.5 + 0.6 * share, 1))
            observer.look()
        observer.report_steady_state()
    delays = np.array([probes.alerted.get(element, np.inf) - at for element, at in probes.passed.items()])
    print(
        f"  limit to alert: median {np.median(delays):.2f} s, longest {delays.max():.2f} s, "
        f"{np.mean(delays <= 2):.0%} of {len(delays)} within 2 s (target 99); "
        f"{len(probes.alerted.keys() - probes.passed.keys())} alerts of a limit that was not passed"
    )


class _Probes:
    """Further elements, behind a real agent. A delay runs from a row in the file that it follows to the alert."""

    def __init__(self, path: Path) -> None:
        self._path, self._rng = path, np.random.default_rng(1)
        self.failed = 0
        self.passed: dict[str, float] = {}
        self.alerted: dict[str, float] = {}
        path.write_text(",".join(["time", *PROBES]) + "\n")

    def read(self, failing: bool) -> None:
        """Write a row, in which one more probe may be past its limit, and wait about a second."""
        if failing:
            self.passed[f"probe/{PROBES[self.failed]}"] = time.monotonic()
            self.failed += 1
        values = self._rng.normal(2, 0.1, len(PROBES)) + 6 * (np.arange(len(PROBES)) < self.failed)
        with self._path.open("a") as log:
            log.write(iso(now_us()) + ",%.3f" * len(PROBES) % tuple(values) + "\n")
        time.sleep(self._rng.uniform(0.5, 1.5))

    def hear(self, _topic: str, payload: bytes, _retained: bool) -> None:
        if payload and (alert := json.loads(payload))["condition"] == "limit":
            self.alerted.setdefault(alert["element"], time.monotonic())


@contextmanager
def _probing(site: Site) -> Iterator[_Probes]:
    probes = _Probes(site.folder / "probes.csv")
    with ExitStack() as stack:
        link = Link(BrokerAccess(url=site.url), "listener", topics=["nextcheck/_alerts/#"], on_message=probes.hear)
        link.start()
        stack.callback(link.stop)
        stack.enter_context(site.agent(PROBE_SOURCE + "".join(f'{p} = "{p}"\n' for p in PROBES), gateway="probe"))
        while not site.rows("SELECT 1 FROM channels WHERE name = ?", f"probe/{PROBES[0]}"):
            probes.read(failing=False)
        yield probes
