"""What a trend costs the server, in processor time and in saved state, as its history grows. The data is simulated."""

import json
import time

import numpy as np

from benchmarks.forecast_tables import print_heading, print_row
from nextcheck.models.arrays import Floats
from nextcheck.models.safety import hours_until
from nextcheck_server.processes.base import Experience, Moment, PastLife, ProcessInput, Series
from nextcheck_server.processes.trend import TrendProcess, TrendSettings

SETTINGS = TrendSettings(type="trend", channel="gw/vibration", limit=7.1)
_BLOCK, _REPEATS, _LIFE_H = 8192, 200, 5000.0


def _feed(ages: Floats, values: Floats) -> ProcessInput:
    return ProcessInput({"gw/vibration": Series((ages * 3.6e9).astype(np.int64), ages, values)})


def _fed(readings: int, rise: float, seed: int = 0, hours: float = _LIFE_H) -> tuple[TrendProcess, float]:
    """A process after so many readings, and how many it took in a second."""
    ages = np.linspace(0, hours, readings)
    values = 2 + rise * (ages / hours) ** 4 + np.random.default_rng(seed).normal(0, 0.05, readings)
    process, start = TrendProcess(SETTINGS), time.process_time()
    for first in range(0, readings, _BLOCK):
        process.feed(_feed(ages[first : first + _BLOCK], values[first : first + _BLOCK]))
    return process, readings / (time.process_time() - start)


def _assessment_ms(process: TrendProcess, experience: Experience) -> float:
    """Load, take in one reading, find the guaranteed life, and save."""
    saved, moment = json.dumps(process.save()), Moment(0, _LIFE_H, 0, 0.01, experience)
    feed = _feed(np.array([_LIFE_H]), np.array([process.outlook(moment).figures["level"]]))
    start = time.process_time()
    for _ in range(_REPEATS):
        loaded = TrendProcess(SETTINGS, json.loads(saved))
        loaded.feed(feed)
        if probability := loaded.outlook(moment).probability:
            hours_until(probability, moment.risk)
        loaded.tripwires()
        json.dumps(loaded.save())
    return (time.process_time() - start) / _REPEATS * 1000


def main() -> None:
    lives_h = _LIFE_H * np.random.default_rng(0).lognormal(0.2, 0.2, 20)
    life_histories = [_fed(2000, 5.3, seed, life_h)[0].life_history() for seed, life_h in enumerate(lives_h)]
    kind = Experience(
        [PastLife(life_h, True, {"trend": each}) for life_h, each in zip(lives_h, life_histories, strict=True)]
    )
    print_heading("readings", "state, kB", "intake, million a second", "steady, ms", "degrading, ms", "with a kind, ms")
    for readings in (1_000, 100_000, 10_000_000):
        (steady, speed), (degrading, _) = _fed(readings, 0), _fed(readings, 3)
        costs = [
            _assessment_ms(*case) for case in [(steady, Experience()), (degrading, Experience()), (degrading, kind)]
        ]
        figures = [len(json.dumps(degrading.save())) / 1000, speed / 1e6, *costs]
        print_row(f"{readings:,}", *(f"{figure:.1f}" for figure in figures))


if __name__ == "__main__":
    main()
