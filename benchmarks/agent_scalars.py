"""The memory and processor time of a real agent with 100 scalar channels at 1 Hz.

It runs twice: on simulated channels, and polling a real Modbus TCP server. The agent sends to a real Mosquitto, and
this script acknowledges in the server's place.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.support.agents import Receiver, agent_process, memory_mib
from tests.support.devices import ModbusDevice
from tests.support.processes import mosquitto, wait_for

CHANNELS = 100
MOST_MIB, MOST_CORE_SHARE = 40, 0.02


def simulated() -> str:
    channels = "".join(f"c{number} = {{ level = 2, noise = 0.1 }}\n" for number in range(CHANNELS))
    return f'[[sources]]\ntype = "simulated"\n[sources.channels]\n{channels}'


def modbus(port: int) -> str:
    rules = 'type = "float32", valid_range = [0, 100], unit = "mm/s"'
    channels = "".join(f"c{number} = {{ address = {2 * number}, {rules} }}\n" for number in range(CHANNELS))
    head = f'[[sources]]\ntype = "modbus"\nhost = "127.0.0.1"\nport = {port}\norder = "ABCD"\n'
    return f"{head}[sources.channels]\n{channels}"


def measure(name: str, sources: str, seconds: float) -> bool:
    last = f"c{CHANNELS - 1}"
    with (
        tempfile.TemporaryDirectory() as folder,
        mosquitto(folder) as broker,
        Receiver(broker.port) as server,
        agent_process(Path(folder), broker.port, sources) as agent,
    ):
        wait_for(lambda: len(server.values(last)) >= 2, "the first readings")
        process = psutil.Process(agent.process.pid)
        rows, used_s = len(server.values(last)), sum(process.cpu_times()[:2])
        time.sleep(seconds)
        rows, share = len(server.values(last)) - rows, (sum(process.cpu_times()[:2]) - used_s) / seconds
        peak_mib = memory_mib(process.pid, "VmHWM")
    print(f"{name:10} {peak_mib:5.1f} MiB at most, {share:.2%} of a core, {rows} of {seconds:.0f} polls delivered")
    return rows >= seconds - 2 and peak_mib <= MOST_MIB and share <= MOST_CORE_SHARE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    seconds = parser.parse_args().seconds
    print(f"targets    {MOST_MIB:5.1f} MiB, {MOST_CORE_SHARE:.0%} of a core")
    with ModbusDevice({0: [0x4013, 0x1234] * CHANNELS}) as device:
        met = [measure("simulated", simulated(), seconds), measure("modbus", modbus(device.port), seconds)]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
