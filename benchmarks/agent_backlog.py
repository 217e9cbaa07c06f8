"""A backlog of ten million readings: the agent's speed and memory as it builds, and what overtakes it as it drains.

A real agent reads a simulated CSV log with its broker down, beside one live channel. Then a real Mosquitto comes up,
and this script acknowledges in the server's place, no faster than a server that stores 500,000 readings a second.
"""

import argparse
import json
import random
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil

from nextcheck import wire
from nextcheck.mqtt import BrokerAccess, Link
from nextcheck.times import now_us
from nextcheck_agent.local_status import read_status
from tests.support.agents import agent_process, memory_mib
from tests.support.processes import free_port, mosquitto, wait_for

SERVER_READINGS_A_SECOND = 500_000
MOST_GROWTH, LONGEST_FRESH_DELAY_S = 1.1, 2


class PacedServer:
    """Counts the log's readings, and notes how old each live reading is when it first arrives."""

    def __init__(self, port: int) -> None:
        self.readings, self.fresh_delays_s = 0, []
        self._digests, self._through = {}, 0
        self._first_us = None
        access = BrokerAccess(url=f"mqtt://127.0.0.1:{port}")
        self.link = Link(access, "server", topics=[f"{wire.ROOT}/gw1/data/#"], on_message=self._take)

    def _take(self, topic: str, payload: bytes, retained: bool) -> None:
        address, started = wire.BatchAddress.from_topic(topic), time.monotonic()
        self._first_us = self._first_us or now_us()
        if address.sequence not in self._digests:
            self._digests[address.sequence] = wire.digest(payload)
            for frame in json.loads(payload)["frames"]:
                if "live" in frame["values"]:
                    self.fresh_delays_s += [(now_us() - at) / 1e6 for at in frame["times_us"] if at > self._first_us]
                    continue
                count = len(frame["times_us"]) * len(frame["values"])
                self.readings += count
                time.sleep(max(0, started + count / SERVER_READINGS_A_SECOND - time.monotonic()))
        while self._through + 1 in self._digests:
            self._through += 1
        ack = wire.Ack(sequence=self._through, digest=self._digests.get(self._through))
        self.link.publish(wire.ack_topic(address.gateway, address.outbox), ack.model_dump_json())


def write_log(path: Path, rows: int, columns: int) -> str:
    """Writes the log, and gives the sources that read it."""
    chance, start = random.Random(1), datetime(2025, 1, 1, tzinfo=UTC)
    names = [f"c{number}" for number in range(columns)]
    cells = [",".join(f"{chance.gauss(2, 0.1):.4f}" for _ in names) for _ in range(9973)]
    with path.open("w") as file:
        print("time", *names, sep=",", file=file)
        file.writelines(f"{str(start + timedelta(seconds=row))[:19]},{cells[row % 9973]}\n" for row in range(rows))
    channels = ", ".join(f'{name} = "{name}"' for name in names)
    return (
        f'[[sources]]\ntype = "csv"\npath = "{path.name}"\ntime = "time"\nchannels = {{ {channels} }}\n'
        '[[sources]]\ntype = "simulated"\ninterval = "100ms"\nchannels.live = 1\n'
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readings", type=int, default=10_000_000)
    parser.add_argument("--columns", type=int, default=4)
    options = parser.parse_args()
    total, port = options.readings // options.columns * options.columns, free_port()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        outbox, sources = folder / "outbox.db", write_log(folder / "log.csv", total // options.columns, options.columns)
        with agent_process(folder, port, sources) as agent:
            process = psutil.Process(agent.process.pid)
            wait_for(lambda: read_status(outbox, 0)["backlog_readings"] >= total / 10, "a tenth of the backlog", 600)
            early_mib = memory_mib(process.pid, "VmHWM")
            wait_for(lambda: read_status(outbox, 0)["backlog_readings"] >= total, "the backlog", 600)
            full_mib, full_bytes = memory_mib(process.pid, "VmHWM"), outbox.stat().st_size
            reading_s = sum(process.cpu_times()[:2])
            with mosquitto(folder, port):
                server = PacedServer(port)
                server.link.start()
                wait_for(lambda: server.readings, "the first batch")
                started = time.monotonic()
                wait_for(lambda: server.readings >= total, "delivery", 600)
                drain_s, delays_s = time.monotonic() - started, list(server.fresh_delays_s)
                wait_for(lambda: outbox.stat().st_size < 4e6, "the outbox to shrink")
                drained_mib, total_s = memory_mib(process.pid, "VmHWM"), sum(process.cpu_times()[:2])
                server.link.stop()

    print(f"readings delivered    {server.readings:,} of {total:,}, in {drain_s:.0f} s")
    print(f"file to outbox        {total / reading_s:,.0f} readings a second of processor time")
    print(f"file to acknowledged  {total / total_s:,.0f} readings a second of processor time")
    print(f"outbox                {full_bytes / total:.1f} bytes a reading")
    print(f"peak resident         {early_mib:.1f} MiB at a tenth, {full_mib:.1f} in full, {drained_mib:.1f} drained")
    print(f"fresh readings        {len(delays_s)} during the drain, the slowest {max(delays_s):.2f} s old on arrival")
    is_flat = max(full_mib, drained_mib) <= MOST_GROWTH * early_mib
    sys.exit(0 if server.readings == total and is_flat and max(delays_s) <= LONGEST_FRESH_DELAY_S else 1)


if __name__ == "__main__":
    main()
