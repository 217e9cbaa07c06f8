"""How true the forecasts are on measured paths, beside what age alone would give."""

import argparse
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.forecast_tables import print_heading, print_row
from nextcheck.models.trend.evaluation.backtest import ALL_SHARES, Look, left_out_in_turn, looks_at, score, scored_looks
from nextcheck.models.trend.evaluation.unit_history import UnitHistory
from nextcheck.models.trend.population.kind import learn_kind
from nextcheck.models.trend.spec import TrendSpec
from nextcheck.tables import read_table
from tests.support.data import DATA

RISK = 0.05
NO_DATA = "Skipped: the measured data is absent; set NEXTCHECK_DATA to its folder."
_DAY_IN = {"seconds": 86400, "minutes": 1440, "hours": 24, "days": 1}
_CAP = 125


@dataclass(frozen=True)
class PathSet:
    """Without a limit, each unit's last row is its failure. Units that are `alone` learn from no other."""

    name: str
    files: tuple[str, ...]
    time: str
    values: tuple[str, ...]
    limit: float | None = None
    lower_limit: float | None = None
    normalise_by: tuple[str, ...] = ()
    alone: bool = False

    @property
    def spec(self) -> TrendSpec:
        day, conditions = _DAY_IN.get(self.time), len(self.normalise_by)
        return TrendSpec(self.values, self.limit, self.lower_limit, day=day, conditions=conditions)

    def histories(self) -> list[UnitHistory]:
        histories = []
        for file in self.files:
            table = read_table(DATA / file)
            units = np.array(table.texts("unit") if table.has("unit") else [file] * len(table))
            ages = table.numbers(self.time)
            columns = np.transpose([table.numbers(name) for name in self.values + self.normalise_by])
            for name in dict.fromkeys(units.tolist()):
                values, conditions = np.hsplit(columns[units == name], [len(self.values)])
                histories.append(UnitHistory(name, ages[units == name], values, not self.spec.sides, conditions))
        return histories

    def looks(self) -> list[Look]:
        units = self.histories()
        turns = left_out_in_turn(self.spec, units, [] if self.alone else units)
        return [
            look for unit, life, kind in turns if life for look in scored_looks(self.spec, unit, life, kind, ALL_SHARES)
        ]


VIRKLER = PathSet("Virkler cracks, limit 49.8", ("virkler_cracks/paths.csv",), "cycles", ("crack_mm",), 49.8)
LASERS = PathSet("lasers, limit 6", ("gaas_laser/paths.csv",), "hours", ("current_increase_pct",), 6)
ENGINES = PathSet("C-MAPSS `s11`, to failure", ("cmapss_fd001/run_to_failure.csv",), "cycles", ("s11",))
FEMTO = PathSet("FEMTO `rms_h_g`, to failure", ("femto_bearings/trends.csv",), "seconds", ("rms_h_g",))
ALL_SENSORS = replace(ENGINES, name="C-MAPSS, 21 sensors fused", values=tuple(f"s{n}" for n in range(1, 22)))
PADERBORN = PathSet("Paderborn, to failure", ("paderborn_bearings/trends.csv",), "hours", ("vibration_au",))
IMS = PathSet("IMS `rms_g`, limit 0.3", ("ims_bearings/test2.csv", "ims_bearings/test3.csv"), "hours", ("rms_g",), 0.3)
MILLING = PathSet("milling tools, limit 0.6", ("milling_tools/wear.csv",), "minutes", ("flank_wear_mm",), 0.6)
METAL = PathSet("metal wear, limit 20", ("metal_wear/paths.csv",), "cycles", ("wear_um",), 20)
BATTERIES = PathSet(
    "batteries, lower limit 1.4", ("nasa_batteries/capacity.csv",), "cycles", ("capacity_ah",), None, 1.4
)
CELLS = PathSet("HUST cells, lower limit 0.9", ("hust_batteries/capacity.csv",), "cycles", ("capacity_ah",), None, 0.9)


def by_itself(paths: PathSet) -> PathSet:
    return replace(paths, name=f"{paths.name}, alone", alone=True)


FEMTO_ALONE = by_itself(replace(FEMTO, name="FEMTO `rms_h_g`, limit 1", limit=1))
WITH_PAST_UNITS = [
    VIRKLER,
    LASERS,
    CELLS,
    ENGINES,
    replace(ENGINES, name="C-MAPSS `s4`, to failure", values=("s4",)),
    replace(ENGINES, name="C-MAPSS `s12`, to failure", values=("s12",)),
    ALL_SENSORS,
    FEMTO,
    replace(FEMTO, name="FEMTO `rms_v_g`, to failure", values=("rms_v_g",)),
    replace(FEMTO, name="FEMTO `peak_h_g`, to failure", values=("peak_h_g",)),
    PADERBORN,
    replace(PADERBORN, name="Paderborn, by speed and load", normalise_by=("rpm", "static_load_n")),
    IMS,
    MILLING,
    METAL,
]
ALONE = [
    *map(by_itself, (VIRKLER, LASERS, CELLS)),
    by_itself(replace(ENGINES, name="C-MAPSS `s11`, limit 48", limit=48)),
    FEMTO_ALONE,
    *map(by_itself, (MILLING, METAL, BATTERIES)),
]


def truncated_engines(folder: str, paths: PathSet = ALL_SENSORS) -> list[Look]:
    """Engines that were cut off before their failure, judged by the 50 of FD001 that ran to theirs."""
    spec, truth = paths.spec, read_table(DATA / folder / "truncated_truth.csv")
    kind = learn_kind(spec, [unit.as_past(spec) for unit in paths.histories()])
    left = dict(zip(truth.texts("unit"), truth.numbers("remaining_cycles"), strict=True))
    units = replace(paths, files=(f"{folder}/truncated.csv",)).histories()
    return [looks_at(spec, unit, unit.ages[-1] + left[unit.name], kind, [unit.ages[-1]])[0] for unit in units]


def capped_rmse(looks: list[Look]) -> float:
    """Of the median, with lives capped as is usual for C-MAPSS."""
    errors = [min(look.life.quantile(0.5), _CAP) - min(look.remaining, _CAP) for look in looks if look.life]
    return float(np.sqrt(np.mean(np.square(errors))))


def relative_loss(looks: list[Look], risk: float = RISK) -> float:
    """The quantile loss in thousandths of the mean life. A guarantee of nothing scores about 25."""
    return 1000 * (score(looks, risk).quantile_loss or 0) / np.mean([look.age + look.remaining for look in looks])


def share(value: float | None, digits: int = 2) -> str:
    return "–" if value is None else f"{value:.{digits}f}"


def _row(name: str, looks: list[Look], young: list[Look]) -> None:
    got, by_age = score(looks, RISK), [look.by_age_alone for look in looks]
    cells = [*map(share, (got.given, got.held, score(young, RISK).held, score(looks, 0.01).held, got.used))]
    cells.append(share(relative_loss(looks), 1))
    if any(look.by_age for look in looks):
        cells += [share(score(by_age, RISK).held), share(score(by_age, RISK).used), share(relative_loss(by_age), 1)]
    print_row(name, len({look.unit for look in looks}), *cells)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    if not DATA.exists():
        print(NO_DATA)
        return
    columns = ["set", "units", "given", "held", "young", "at 0.01", "used", "loss"]
    for sets, more in [(ALONE, []), (WITH_PAST_UNITS, ["age: held", "used", "loss"])]:
        print_heading(*columns, *more)
        for paths in sets:
            looks = paths.looks()
            _row(paths.name.removesuffix(", alone"), looks, looks[len(ALL_SHARES) - 1 :: len(ALL_SHARES)])
    _row("C-MAPSS FD003, cut short, 21 sensors", truncated_engines("cmapss_fd003"), [])
    _row("C-MAPSS FD003, cut short, `s12`", truncated_engines("cmapss_fd003", replace(ENGINES, values=("s12",))), [])
    _row("C-MAPSS FD001, cut short, 21 sensors", looks := truncated_engines("cmapss_fd001"), [])
    print(f"\nThe last has an RMSE of {capped_rmse(looks):.1f} cycles.")


if __name__ == "__main__":
    main()
