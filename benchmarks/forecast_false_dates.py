"""How often a date turns firm needlessly on measured paths, beside how often the guarantees hold on the same units."""

import argparse
from dataclasses import dataclass

import numpy as np

from benchmarks import forecast as sets
from benchmarks.forecast_tables import print_heading, print_row
from nextcheck.models.trend.constants import LEAD_TIMES_TO_BE_FALSE
from nextcheck.models.trend.evaluation.backtest import ALL_SHARES, Look, left_out_in_turn, looks_at, score, scored_looks
from nextcheck.models.trend.evaluation.plans import warning_time
from tests.support.data import DATA

RISKS = (0.01, 0.05)
#: The lead time as a share of the median life, and the looks in one lead time: the defaults of `nextcheck backtest`.
LEAD_SHARE, LOOKS_IN_A_LEAD_TIME = 0.05, 2
SETS = {
    "cracks": sets.VIRKLER,
    "lasers": sets.LASERS,
    "cells": sets.CELLS,
    "engines": sets.ENGINES,
    "femto": sets.FEMTO,
    "paderborn": sets.PADERBORN,
    "ims": sets.IMS,
    "milling": sets.MILLING,
    "metal": sets.METAL,
    "cracks-alone": sets.by_itself(sets.VIRKLER),
    "lasers-alone": sets.by_itself(sets.LASERS),
    "cells-alone": sets.by_itself(sets.CELLS),
    "femto-alone": sets.FEMTO_ALONE,
}


@dataclass(frozen=True)
class Replays:
    """The units of a set that reached their end: the scored looks of all, and each one's looks at every `step`."""

    lead_time: float
    step: float
    scored: list[Look]
    units: list[list[Look]]

    def cells(self, risk: float) -> list[str]:
        warnings = np.array([warning_time(looks, self.step, risk, self.lead_time) for looks in self.units])
        lives = np.array([looks[0].age + looks[0].remaining for looks in self.units])
        counts = warnings < self.lead_time, warnings > LEAD_TIMES_TO_BE_FALSE * self.lead_time, warnings > lives / 2
        return [
            sets.share(score(self.scored, risk).held),
            *(str(count.sum()) for count in counts),
            sets.share(float(np.median(1 - warnings / lives))),
        ]


def replayed(paths: sets.PathSet) -> Replays:
    spec, units = paths.spec, paths.histories()
    turns = [turn for turn in left_out_in_turn(spec, units, [] if paths.alone else units) if turn[1]]
    lead_time = LEAD_SHARE * float(np.median([life for _, life, _ in turns]))
    step = lead_time / LOOKS_IN_A_LEAD_TIME
    return Replays(
        lead_time,
        step,
        [look for turn in turns for look in scored_looks(spec, *turn, ALL_SHARES)],
        [looks_at(spec, unit, life, kind, np.arange(0, life, step).tolist(), lead_time) for unit, life, kind in turns],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help=f"any of {', '.join(SETS)} [all]")
    names = parser.parse_args().sets or SETS
    if unknown := set(names) - set(SETS):
        parser.error(f"there is no set {min(unknown)!r}; choose from {', '.join(SETS)}")
    if not DATA.exists():
        print(sets.NO_DATA)
        return
    print("Each cell is at a risk of", " / of ".join(map(str, RISKS)))
    print_heading("set", "units", "held", "late", "false", "in the first half", "firm at")
    for name in names:
        replays = replayed(SETS[name])
        pairs = zip(*map(replays.cells, RISKS), strict=True)
        print_row(SETS[name].name, len(replays.units), *map(" / ".join, pairs))


if __name__ == "__main__":
    main()
