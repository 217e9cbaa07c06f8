"""The share of guaranteed lives that simulated units miss, by their kind and by how many past units there are."""

import argparse

import numpy as np
from numpy.random import Generator

from benchmarks.forecast_fleets import LIMIT, MATCHED, UNMATCHED, simulated_path
from benchmarks.forecast_tables import print_heading, print_row
from nextcheck.models.trend.evaluation.backtest import Look, left_out_in_turn, score, scored_looks
from nextcheck.models.trend.evaluation.unit_history import UnitHistory
from nextcheck.models.trend.spec import ModelName, TrendSpec

RISKS = (0.05, 0.01)


def fleet(kind: str, units: int, rng: Generator) -> list[UnitHistory]:
    paths = (simulated_path(kind, rng) for _ in range(units))
    return [UnitHistory(str(number), ages, values[:, None]) for number, (ages, values) in enumerate(paths)]


def fleet_looks(kind: str, past: int, fleets: int, units: int, seed: int, model: ModelName = "auto") -> list[Look]:
    """Each of some fleets learns from its own `past` units, and forecasts `units` new ones."""
    rng, spec = np.random.default_rng([seed, past]), TrendSpec(limit=LIMIT, model=model)
    return [
        look
        for _ in range(fleets)
        for unit, life, learned in left_out_in_turn(spec, fleet(kind, units, rng), fleet(kind, past, rng))
        if life
        for look in scored_looks(spec, unit, life, learned)
    ]


def _cell(looks: list[Look]) -> str:
    """A mark follows a share that is over the risk by more than two standard errors, counting units and not looks."""
    units = len({place // 4 for place, look in enumerate(looks) if look.life})
    shares = [1 - (score(looks, risk).held or 0) for risk in RISKS]
    marks = [
        "!" * bool(miss > risk + 2 * np.sqrt(risk * (1 - risk) / units))
        for miss, risk in zip(shares, RISKS, strict=True)
    ]
    missed = " / ".join(f"{miss:.3f}{mark}" for miss, mark in zip(shares, marks, strict=True))
    return f"{missed} ({score(looks, RISKS[0]).used:.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=16)
    parser.add_argument("--units", type=int, default=10, help="new units in each fleet")
    parser.add_argument("--seed", type=int, default=11)
    options = parser.parse_args()
    size = options.fleets, options.units, options.seed
    print("Misses at a risk of 0.05 / of 0.01 (used, at 0.05)")
    print_heading("kind", "30 past units", "5 past units", "none", "none, model named")
    for kind in MATCHED | UNMATCHED:
        cells = [_cell(fleet_looks(kind, past, *size)) for past in (30, 5, 0)]
        named = _cell(fleet_looks(kind, 0, *size, model=kind)) if kind in MATCHED else ""
        print_row(kind, *cells, named)


if __name__ == "__main__":
    main()
