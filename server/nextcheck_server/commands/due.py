from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from nextcheck.collecting import without_collection
from nextcheck.console import json_option
from nextcheck.times import HOUR_US, describe_hours, describe_time, now_us, parse_duration, parse_time, span_us
from nextcheck_server.commands.common import plant_argument, print_columns, print_json_rows
from nextcheck_server.store.read_only import reading_views

if TYPE_CHECKING:
    from nextcheck_server.plant.settings import Plant


@click.command()
@plant_argument
@click.option("--within", metavar="DURATION", help="Only what is due within this time, such as 30d.")
@click.option("--asset", help="Only this asset's elements.")
@json_option
@without_collection()
def due(plant: "Plant", within: str | None, asset: str | None, as_json: bool) -> None:
    """List the next inspections, the most urgent first: evidence of damage before the calendar."""
    conditions: dict[str, object] = {}
    if asset is not None:
        conditions["asset = ?"] = asset
    if within:
        until_us = now_us() + span_us(parse_duration(within))
        conditions["element IN (SELECT element FROM assessments WHERE due_us <= ?)"] = until_us
    with reading_views(plant.server.database) as db:
        query = f"SELECT * FROM next_inspections WHERE {' AND '.join(conditions) or 1}"
        rows = db.execute(query, [*conditions.values()]).fetchall()
    if as_json:
        names = rows[0].keys() if rows else []
        print_json_rows([dict(zip(names, row, strict=True)) for row in rows])
    elif rows:
        print_inspections(rows, plant)
    else:
        click.echo("No inspection is listed.")


def print_inspections(rows: Sequence[Any], plant: "Plant", with_reasons: bool = True) -> None:
    """`rows` are those of next_inspections."""
    at_us, zone = now_us(), plant.zone
    dated = [(row, parse_time(row["due_at"])) for row in rows]
    named = {key: [row[key] for row in rows] for key in ("element", "location", "criticality")}
    columns = {key: texts for key, texts in named.items() if key == "element" or any(texts)} | {
        "state": [row["state"] + ", never inspected" * row["never_inspected"] for row in rows],
        "due": [
            describe_time(due_us, zone, at_us) + (", overdue" if due_us < at_us else ", firm" * row["firm"])
            for row, due_us in dated
        ],
        "index": [None if row["safety_index"] is None else f"{row['safety_index']:.2f}" for row in rows],
        "good_for": [_good_for(row, (due_us - at_us) / HOUR_US) for row, due_us in dated],
    }
    print_columns(columns | ({"reason": [row["reason"] for row in rows]} if with_reasons else {}), ["reason"])


def _good_for(row: Any, left_h: float) -> str | None:
    """The guaranteed life counts from the last reading, so it may seem to outlast a date that it has set."""
    life_h = row["remaining_guaranteed_h"]
    if life_h is None or left_h < 0:
        return None
    return describe_hours(life_h if row["process"] in ("max_interval", "policy") else min(life_h, left_h))
