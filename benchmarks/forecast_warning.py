"""How long before its limit a wearing, simulated element's date turns firm, with default settings and no past units."""

import argparse
from collections.abc import Callable

import numpy as np

from benchmarks.forecast_healthy import LEAD_TIME_H, LEVEL, LIMIT, firm_age_h, healthy_element
from benchmarks.forecast_tables import print_heading, print_row
from nextcheck.models.arrays import Floats
from nextcheck.models.trend.constants import LEAD_TIMES_TO_BE_FALSE

_DAY_H = 24


def _exponential(share: Floats) -> Floats:
    return LEVEL * (LIMIT / LEVEL) ** np.maximum(share, 0) - LEVEL


#: The rise at each age in days, and the day on which it reaches the limit.
WEAR: dict[str, tuple[Callable[[Floats], Floats], float]] = {
    "linear over 100 days": (lambda days: (LIMIT - LEVEL) * days / 100, 100),
    "linear over 300 days": (lambda days: (LIMIT - LEVEL) * days / 300, 300),
    "exponential over 300 days": (lambda days: _exponential(days / 300), 300),
    "sound, then exponential over 45 days": (lambda days: _exponential((days - 100) / 45), 145),
    "sound, then exponential over 150 days": (lambda days: _exponential((days - 100) / 150), 250),
}


def wearing_element(name: str, number: int, seed: int) -> tuple[Floats, Floats]:
    """A healthy element's disturbances at half their size, on top of the wear, with hourly or daily readings."""
    rise, life_days = WEAR[name]
    _, ages, healthy = healthy_element(10 + number % 10, seed + number // 10, life_days * _DAY_H)
    return ages, LEVEL + (healthy - LEVEL) / 2 + rise(ages / _DAY_H)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--elements", type=int, default=20, help="of each kind of wear")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print("True remaining life when the date turns firm, in lead times; and how many dates were false")
    print_heading("wear", "least", "median", "90 %", "most", "false")
    for name, (_, life_days) in WEAR.items():
        firm = [firm_age_h(*wearing_element(name, number, options.seed)) for number in range(options.elements)]
        left = [0 if age is None else (life_days * _DAY_H - age) / LEAD_TIME_H for age in firm]
        false = sum(each > LEAD_TIMES_TO_BE_FALSE for each in left)
        print_row(name, *(f"{each:.1f}" for each in np.quantile(left, [0, 0.5, 0.9, 1])), false)


if __name__ == "__main__":
    main()
