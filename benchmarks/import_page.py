"""What it costs a running server to take in a plant through the page, step by step. The exports are simulated.

The last step uploads, previews and imports one large file, for the server's peak memory.
"""

import argparse
import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import httpx
import psutil

from benchmarks.imports import NEXTCHECK, SHAPES, write_large
from nextcheck.times import now_us
from nextcheck_server.setup.sample_exports import SampleExports
from tests.support.processes import wait_for
from tests.support.web import web_plant


def is_up(client: httpx.Client) -> bool:
    with suppress(httpx.TransportError):
        return client.get("/api/v1/imports/task").is_success
    return False


def finish(client: httpx.Client, begun: httpx.Response) -> None:
    begun.raise_for_status()
    while (task := client.get("/api/v1/imports/task").json())["running"]:
        time.sleep(0.25)
    if task["problem"]:
        raise SystemExit(task["problem"])


def bring(client: httpx.Client, step: str, path: Path) -> None:
    with path.open("rb") as file:
        finish(client, client.post(f"/api/v1/uploads/import/{step}", params={"name": path.name}, content=file))
    draft = re.findall(r"drafts/\w+", client.get("/import", params={"step": step}).text)[0]
    finish(client, client.post(f"/api/v1/imports/{draft}/import"))


def measure(title: str, server: psutil.Process, step: Callable[[], None]) -> None:
    began_s, used_s = time.monotonic(), sum(server.cpu_times()[:2])
    step()
    peak_kib = int(Path(f"/proc/{server.pid}/status").read_text().split("VmHWM:")[1].split()[0])
    figures = f"{time.monotonic() - began_s:.1f} | {sum(server.cpu_times()[:2]) - used_s:.1f} | {peak_kib / 1024:.0f}"
    print(f"| {title} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, default=40, help="each has two elements and three tags")
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--megabytes", type=int, default=100)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, plant = Path(name), web_plant(name, "", 'zone = "Europe/Berlin"')
        for file, content in SampleExports(plant.zone, now_us(), options.machines, options.days).files().items():
            (folder / file).write_bytes(content)
        write_large(folder / "large.csv", SHAPES["one column"], options.megabytes)
        client = httpx.Client(base_url=f"http://{plant.server.http.local}", trust_env=False, timeout=120)
        steps = {
            "equipment list": partial(bring, client, "elements", folder / "simulated-equipment.csv"),
            "work orders": partial(bring, client, "work", folder / "simulated-work-orders.csv"),
            "hourly readings": partial(bring, client, "readings", folder / "simulated-readings.csv"),
            "matching, and assessing": lambda: finish(client, client.post("/api/v1/imports/matches", json={})),
            f"a file of {options.megabytes} MB": partial(bring, client, "readings", folder / "large.csv"),
        }
        with client, psutil.Popen([NEXTCHECK, "serve", plant.path], stderr=subprocess.DEVNULL) as server:
            try:
                wait_for(partial(is_up, client), "the server")
                print("| step | wall, s | processor, s | peak so far, MiB |\n" + "| --- " * 4 + "|")
                for title, step in steps.items():
                    measure(title, server, step)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
