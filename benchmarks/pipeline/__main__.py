"""Measure the server against its targets: `python -m benchmarks.pipeline [PART ...]`."""

import argparse
import logging
import os
import tempfile
from pathlib import Path

from benchmarks.pipeline import baselines, history, large_plant, plant, throughput

PARTS = ["throughput", "single", "plant", "large", "history"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--node-red", type=Path, help="a folder where npm has installed node-red and better-sqlite3")
    parser.add_argument("--seconds", type=int, default=180, help="how long a plant's steady state is measured")
    parser.add_argument("--elements", type=int, help="in place of 10,000 for plant and 50,000 for large")
    parser.add_argument("--dir", help="where the databases go; it should be a real disk")
    arguments = parser.parse_args()
    parts = arguments.parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}")
    print(f"{os.cpu_count()} cores")
    # The alerts of a simulated past are no news.
    logging.disable(logging.WARNING)

    with tempfile.TemporaryDirectory(dir=arguments.dir) as name:

        def folder(part: str) -> Path:
            (Path(name) / part).mkdir()
            return Path(name) / part

        if "throughput" in parts or "single" in parts:
            plain = baselines.plain(folder("plain"))
            print(f"plain pipeline: {plain:,.0f} readings/s")
        if "throughput" in parts:
            throughput.from_source(folder("throughput"), plain)
        if "single" in parts:
            node_red = arguments.node_red and baselines.node_red(folder("node-red"), arguments.node_red)
            print(f"Node-RED: {node_red:,.0f} readings/s" if node_red else "Node-RED: skipped; give --node-red")
            throughput.single_readings(folder("single"), plain, node_red)
        if "plant" in parts:
            plant.measure(folder("plant"), arguments.seconds, arguments.elements or 10_000)
        if "large" in parts:
            large_plant.measure(folder("large"), arguments.seconds, arguments.elements or 50_000)
        if "history" in parts:
            history.measure(folder("history"))


main()
