"""The engine on a plant's own signals: real and healthy records, the same with a fault added, and logged faults."""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.forecast import FEMTO, IMS, NO_DATA, PADERBORN
from benchmarks.forecast_tables import print_heading, print_row
from nextcheck.models.arrays import Floats
from nextcheck.models.trend.engine import Trend
from nextcheck.models.trend.evaluation.alarm_level import alarm_ages
from nextcheck.models.trend.evaluation.healthy import calls_of, review_ages
from nextcheck.models.trend.evaluation.unit_history import UnitHistory
from nextcheck.models.trend.spec import TrendSpec
from nextcheck.tables import read_table
from nextcheck.times import HOUR_US, parse_time
from tests.support.data import DATA

RISK, DAY_H, LEAD_TIME_H, YEAR_H = 0.01, 24.0, 14 * 24.0, 8760.0
MARGIN_C = 25
_WIND = ("power_kw", "gen_rpm", "ambient_c")
#: The channels of each of EDP's turbines that belong to each component of its logbook.
COMPONENTS = {
    "GENERATOR": ("gen_bearing1_c", "gen_bearing2_c", "gen_winding_c"),
    "GEARBOX": ("gear_bearing_c", "gear_oil_c"),
    "HYDRAULIC_GROUP": ("hyd_oil_c",),
    "TRANSFORMER": ("trafo2_c", "trafo3_c"),
}


@dataclass(frozen=True)
class Record:
    """One channel. Ages are hours from `start_us`."""

    name: str
    ages: Floats
    values: Floats
    conditions: Floats | None = None
    start_us: int = 0
    #: Only one review in so many is made, to save time.
    stride: int = 1

    def between(self, start_h: float, end_h: float) -> "Record":
        rows = (self.ages >= start_h) & (self.ages < end_h)
        conditions = None if self.conditions is None else self.conditions[rows]
        return replace(self, ages=self.ages[rows] - start_h, values=self.values[rows], conditions=conditions)

    def with_ramp(self, day: float, per_day: float) -> "Record":
        return replace(self, values=self.values + per_day * np.maximum(self.ages / DAY_H - day, 0))

    def calls(self, limit: float | None = None) -> list[float]:
        """The ages at which it is called in, by a date or by a change."""
        spec = TrendSpec(limit=limit, day=DAY_H, conditions=0 if self.conditions is None else self.conditions.shape[1])
        unit = UnitHistory(self.name, self.ages, self.values, conditions=self.conditions)
        ages = review_ages(unit, LEAD_TIME_H, self.ages[-1])[:: -self.stride][::-1]
        calls = calls_of(spec, unit, None, ages, RISK, LEAD_TIME_H)
        return sorted(calls.dates + calls.changes)


def record(file: str, time: str, value: str, conditions: tuple[str, ...] = ()) -> Record:
    table = read_table(DATA / file)
    times = table.times(time)
    start_us = 0 if times.instants_us is None else int(times.instants_us[0])
    known = np.transpose([table.numbers(name) for name in conditions]) if conditions else None
    return Record(f"{file} {value}", times.values - times.values[0], table.numbers(value), known, start_us)


def years_of(whole: Record, count: int) -> list[Record]:
    """Years that begin at even steps, so that they overlap where the record is short."""
    return [whole.between(start, start + YEAR_H) for start in np.linspace(0, whole.ages[-1] - YEAR_H, count).round()]


def transformer_years(loads: tuple[str, ...] = ()) -> list[Record]:
    return years_of(record("plant_transformer/ETTh2.csv", "date", "OT", loads), 12)


def other_years() -> list[Record]:
    """Temperatures that follow the weather, from other sets: the air at a gas turbine, and parts of a wind turbine."""
    turbine = (record("plant_wind_edp/T01.csv", "time", name) for name in ("nacelle_c", "hyd_oil_c", "gen_bearing1_c"))
    air = record("plant_gas_turbine/hourly.csv", "hours", "AT")
    return [*years_of(air, 6), *(year for whole in turbine for year in years_of(whole, 2))]


def is_called_in(year: Record) -> bool:
    return bool(year.calls(year.values.max() + MARGIN_C))


def is_warned_in_time(year: Record, day: float) -> bool:
    """With 0.5 °C a day added. A call before the fault began does not count."""
    limit, faulty = year.values.max() + MARGIN_C, year.with_ramp(day, 0.5)
    passed_h = faulty.ages[np.argmax(faulty.values >= limit)]
    calls = faulty.between(0, passed_h - LEAD_TIME_H + 1e-6).calls(limit)
    return any(age > day * DAY_H for age in calls)


def logbook() -> list[tuple[str, int, str, str]]:
    table = read_table(DATA / "plant_wind_edp/events.csv")
    columns = table.texts("machine"), map(parse_time, table.texts("time")), *map(table.texts, ("component", "remarks"))
    return list(zip(*columns, strict=True))


def edp_channel(machine: str, name: str) -> Record:
    return record(f"plant_wind_edp/{machine}.csv", "time", name, _WIND)


def edp_healthy() -> list[Record]:
    """The channels of the components that have no entry in the logbook."""
    logged = {(machine, component) for machine, _, component, _ in logbook()}
    return [
        edp_channel(machine, name)
        for machine in ("T01", "T06")
        for component, names in COMPONENTS.items()
        for name in names
        if (machine, component) not in logged
    ]


def engie_healthy() -> list[Record]:
    names = ("gen_bearing1_c", "gear_bearing1_c", "gear_oil_c", "rotor_bearing_c", "gen_winding_c")
    return [
        record(f"plant_wind_engie/{one}.csv", "time", name, _WIND) for one in ("R80711", "R80790") for name in names
    ]


def false_changes(records: list[Record]) -> tuple[int, float]:
    """How many there were, and in how many years of readings."""
    years = sum(float(np.median(np.diff(one.ages))) * len(one.ages) for one in records) / YEAR_H
    return sum(len(one.calls()) for one in records), years


def days_to_notice(whole: Record, day: float) -> float:
    """With 20 °C added over 90 days; infinite if it is not noticed in those."""
    calls = whole.between(0, (day + 90) * DAY_H).with_ramp(day, 20 / 90).calls()
    return min((age / DAY_H - day for age in calls if age > day * DAY_H), default=np.inf)


def failing_bearings() -> Iterator[tuple[TrendSpec, UnitHistory]]:
    yield from ((FEMTO.spec, unit) for unit in FEMTO.histories())
    spec = replace(IMS.spec, limit=None)
    yield from ((spec, unit) for unit in IMS.histories() if unit.name in ("test2_bearing1", "test3_bearing3"))


def first_change(spec: TrendSpec, unit: UnitHistory) -> float | None:
    """The share of its life at which the first change was confirmed, even one that went again."""
    trend, fed = Trend(spec), -np.inf
    for age in np.linspace(0, unit.ages[-1], 200)[1:].tolist():
        unit.feed(trend, fed, age)
        fed, baseline = age, trend.tracks[spec.channels[0]].baseline
        if change := ((departure := baseline.departure(1)) and departure.change) or baseline.ended_change(1):
            return change.age / float(unit.ages[-1])
    return None


def _noticed(name: str, shares: list[float | None]) -> None:
    early = [share for share in shares if share is not None and share < 1]
    print_row(name, f"{len(early)} of {len(shares)}, at a median of {100 * np.median(early):.0f} % of life")


def limits() -> None:
    sets = [("transformer", transformer_years()), ("other temperatures", other_years())]
    for name, years in [*sets, ("transformer, by its loads", transformer_years(("HUFL", "MUFL", "LUFL")))]:
        print_row(f"{name}: healthy years called in", f"{sum(map(is_called_in, years))} of {len(years)}")
        warned = [is_warned_in_time(year, day) for year in years for day in (60, 180)]
        print_row("the same with 0.5 °C a day added, firm a lead time ahead", f"{sum(warned)} of {len(warned)}")


def changes() -> None:
    for name, records in [("EDP", edp_healthy()), ("ENGIE", engie_healthy())]:
        count, years = false_changes(records)
        print_row(f"{name}: false changes", f"{count} in {years:.1f} years, {count / years:.2f} a year")
    days = [days_to_notice(one, day) for one in edp_healthy() for day in range(90, 640, 90)]
    noticed = sum(each <= 60 for each in days)
    figures = f"{noticed} of {len(days)}; median {np.median(days):.0f} days"
    print_row("EDP with 20 °C added over 90 days, noticed in 60", figures)
    years = transformer_years()
    print_row("transformer, no limit: false changes", f"{false_changes(years)[0]} in {len(years)} years")


def bearings() -> None:
    units = list(failing_bearings())
    _noticed("IMS and FEMTO bearings noticed before the end", [first_change(*each) for each in units])
    alarms = [alarm_ages(spec, unit, None, np.inf)[:1] for spec, unit in units]
    _noticed(
        "the same by twice the running median",
        [one[0] / unit.ages[-1] if one else None for one, (_, unit) in zip(alarms, units, strict=True)],
    )
    paths = replace(PADERBORN, normalise_by=("rpm", "static_load_n"))
    _noticed("Paderborn bearings, by speed and load", [first_change(paths.spec, unit) for unit in paths.histories()])


def logged() -> None:
    """The first call in the 60 days before each entry, on any channel of the component."""
    print_heading("turbine", "date", "entry", "called in before")
    calls = {
        (machine, component): [
            (one.start_us + round(age * HOUR_US), name)
            for name in COMPONENTS[component]
            for one in [edp_channel(machine, name)]
            for age in one.calls()
        ]
        for machine, component in {(machine, component) for machine, _, component, _ in logbook()}
    }
    for machine, at_us, component, remarks in logbook():
        days = [((at_us - call_us) / HOUR_US / DAY_H, name) for call_us, name in calls[machine, component]]
        first = max((each for each in days if 0 < each[0] <= 60), default=None)
        date = np.datetime64(at_us, "us").astype("datetime64[D]")
        print_row(machine, date, remarks, f"{first[0]:.0f} days, by `{first[1]}`" if first else "no")
    print(
        "\nAll calls:",
        {key: [str(np.datetime64(at, "us"))[:10] for at, _ in sorted(one)] for key, one in calls.items()},
    )


def filters() -> None:
    whole = record("plant_gas_turbine/hourly.csv", "hours", "AFDP", ("CDP", "AT"))
    unit, trend = (
        UnitHistory("", whole.ages, whole.values, conditions=whole.conditions),
        Trend(TrendSpec(day=DAY_H, conditions=2)),
    )
    falls = set()
    for age in np.arange(0, whole.ages[-1], 4 * DAY_H).tolist():
        if fall := unit.feed(trend, age - 4 * DAY_H, age).tracks["value"].baseline.fall:
            falls.add(round(fall.age))
    print(f"\nThe gas turbine's filter: lasting falls at {sorted(falls)} h.")
    print(f"Calls at {np.round(whole.calls()).astype(int).tolist()} h.")


PARTS = {part.__name__: part for part in (limits, changes, bearings, logged, filters)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} [all]")
    parts = parser.parse_args().parts or PARTS
    if not DATA.exists():
        print(NO_DATA)
        return
    for name in parts:
        PARTS[name]()


if __name__ == "__main__":
    main()
