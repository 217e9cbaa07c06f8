"""A fleet of machines of several types, from a spreadsheet."""

import re
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nextcheck.errors import InputError
from nextcheck.models import _checks as check
from nextcheck.models.fleet import STATES, Fleet
from nextcheck.settings import suggest
from nextcheck.tables import Dialect, Table, read_table
from nextcheck.tables.checks import filled
from nextcheck.tables.options import table_options
from nextcheck_server.commands.calc.answers import Answer, brief, calculation
from nextcheck_server.commands.calc.options import file_argument, naming, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOVES = {f"{source}_to_{target}": (source, target) for source, target in permutations(STATES, 2)}
_NUMBERS = [*STATES, *_MOVES, "purchases", "price", "wanted", *(f"upkeep_{state}" for state in STATES)]


@calculation(plots=True)
@file_argument
@number("--years", "How far to look ahead.")
@table_options
def fleet(file: Path, years: float, dialect: Dialect) -> Answer:
    """Machines in service over the years, and what to buy.

    The spreadsheet has a row for each type. Its columns are type; the machines now in the states stored, repair,
    service, written_off and modernising; yearly rates named like stored_to_service; and optionally purchases (a year),
    price, upkeep_STATE (a machine's year) and wanted (in service).
    """
    check.positive(number_of_years=years)
    check.between(0, 1000, number_of_years=years)
    table = read_table(file, dialect, ["type"])
    fleets, types, plans = [], [], []
    for row, (name, cells) in enumerate(zip(table.texts("type"), _rows(file, table), strict=True)):
        with naming(table.place(row)):
            one = Fleet(
                {state: cells[state] for state in STATES},
                {move: cells[column] for column, move in _MOVES.items()},
                cells["purchases"],
                cells["price"],
                {state: cells[f"upkeep_{state}"] for state in STATES},
            )
            plans += [{"type": name, **plan} for plan in _plans(one, cells["wanted"], years)] if cells["wanted"] else []
        fleets.append(one)
        types.append({"type": name, **dict(zip(STATES, one.numbers(years), strict=True)), "cost": one.cost(years)})
    total = {key: sum(row[key] for row in types) for key in [*STATES, "cost"]}

    def draw(axes: "Axes") -> None:
        span = np.linspace(0, years, 200)
        numbers = np.sum([one.numbers(span) for one in fleets], axis=0)
        axes.plot(span, numbers, label=[state.replace("_", " ") for state in STATES])
        axes.set(xlabel="years", ylabel="machines of all types", xlim=(0, years), ylim=(0, None))

    now = sum(one.machines["service"] for one in fleets)
    summary = (
        f"After {years:g} years, {brief(total['service'])} machines are in service on average, against {now:g} now."
    )
    return Answer(summary, {"total": total, "types": types, "plans": plans}, draw)


def _rows(file: Path, table: Table) -> list[dict[str, float]]:
    """Every known column for each row, with 0 for what is left out."""
    rows = [dict.fromkeys(_NUMBERS, 0.0) for _ in range(len(table))]
    for column in filter(None, table.columns):
        key = re.sub(r"[\s-]+", "_", column.lower()).replace("modernizing", "modernising")
        if key in _NUMBERS:
            for cells, value in zip(rows, filled(table, column, 0.0).tolist(), strict=True):
                cells[key] = value
        # A misspelt rate would otherwise count as 0.
        elif key not in ("type", "note", "notes") and np.isfinite(table.numbers(column, lenient=True)).any():
            raise InputError(f"{file}: the column {column!r} is unknown; {suggest(key, [*_NUMBERS, 'note'])}")
    return rows


def _plans(fleet: Fleet, wanted: float, years: float) -> list[dict[str, Any]]:
    """Three ways to have the wanted number in service, each with its cost over the years."""
    purchases, extra, steady = (
        fleet.purchases_for(wanted, years),
        fleet.machines_for(wanted, years),
        fleet.steady(wanted),
    )
    owned = sum(count for state, count in fleet.machines.items() if state != "written_off")
    stocked = {**fleet.machines, "stored": fleet.machines["stored"] + extra}
    plans = [
        ("buy steadily", replace(fleet, purchases=purchases), owned),
        ("buy now", replace(fleet, machines=stocked), owned + extra),
        ("keep for good", steady, sum(steady.machines.values())),
    ]
    return [
        {
            "plan": name,
            "in_service": plan.numbers(years)[STATES.index("service")],
            "machines": machines,
            "buy_now": max(machines - owned, 0.0),
            "buy_a_year": plan.purchases,
            "cost": plan.cost(years) + plan.price * max(machines - owned, 0.0),
        }
        for name, plan, machines in plans
    ]
