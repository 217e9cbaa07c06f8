"""How often the bearing diagnosis is wrong: on simulated machines, and on the measured recordings cut and spoilt."""

import argparse
from collections import Counter

import numpy as np

from nextcheck.models.vibration import diagnose
from nextcheck.models.vibration.bearing import FAULTS
from tests.support.data import DATA
from tests.support.waveforms import DISTRACTIONS, RECORDINGS, Machine


def judge(machine: Machine, samples: np.ndarray) -> str | None:
    """The speed is stated up to 1 % wrong, as it is when read from a nameplate."""
    stated_hz = machine.shaft_hz * machine.random.uniform(0.99, 1.01)
    return diagnose(samples, machine.rate_hz, stated_hz, machine.bearing).fault


def false_alarms(records: int, seed: int) -> None:
    print("Simulated machines with a sound bearing: faults named")
    for place, kind in enumerate(DISTRACTIONS):
        machines = (Machine.any([seed, 0, place, number]) for number in range(records))
        named = sum(judge(machine, getattr(machine, kind)()) != "none" for machine in machines)
        print(f"  {kind:16}{named:5} of {records}")


def detections(records: int, seed: int) -> None:
    print("Simulated faults with up to 1 % slip, by the RMS of the impacts over the noise's: right / none / wrong")
    for place, fault in enumerate(FAULTS):
        cells = []
        for size in (0.25, 0.5, 1, 4):
            machines = (Machine.any([seed, 1, place, number]) for number in range(records))
            named = Counter(judge(one, one.fault(fault, size, one.random.uniform(-0.01, 0.01))) for one in machines)
            cells.append(f"{size}: {named[fault]:3} /{named['none']:3} /{records - named[fault] - named['none']:2}")
        print(f"  {fault:12}" + "    ".join(cells))


def recordings() -> None:
    if not (DATA / "waveforms").exists():
        print("Skipped the measured recordings: they are absent; set NEXTCHECK_DATA to their folder")
        return
    print("Measured recordings: whole, then in pieces of 0.5 s, 1 s and 1.5 s with the speed off by up to 1 %")
    for name, (rate_hz, rpm, bearing, _) in RECORDINGS.items():
        samples = np.loadtxt(DATA / "waveforms" / f"{name}.csv", delimiter=",", skiprows=1, usecols=1)
        named = Counter(
            diagnose(samples[start : start + length], rate_hz, rpm / 60 * error, bearing).fault
            for length in (rate_hz // 2, rate_hz, rate_hz * 3 // 2)
            for start in range(0, len(samples) - length + 1, rate_hz // 4)
            for error in (0.99, 1, 1.01)
        )
        print(f"  {name:17}{diagnose(samples, rate_hz, rpm / 60, bearing).fault:12}{dict(named.most_common())}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=500, help="simulated records of each sound kind")
    parser.add_argument("--seed", type=int, default=3)
    options = parser.parse_args()
    recordings()
    false_alarms(options.records, options.seed)
    detections(options.records // 5, options.seed)


if __name__ == "__main__":
    main()
