from functools import cache
from typing import TYPE_CHECKING, Any

import click

from nextcheck.console import json_option, print_json
from nextcheck.times import (
    HOUR_US,
    MINUTE_US,
    SECOND_US,
    describe_hours,
    describe_time,
    iso,
    now_us,
    parse_duration,
    parse_time,
    span_us,
)
from nextcheck_server.commands.common import plant_argument, print_table
from nextcheck_server.store.read_only import reading_views

if TYPE_CHECKING:
    from nextcheck_server.plant.settings import Plant


@click.command()
@plant_argument
@click.option("--within", metavar="DURATION", help="Only what is due within this time, such as 30d.")
@click.option("--asset", help="Only this asset's elements.")
@json_option
def due(plant: "Plant", within: str | None, asset: str | None, as_json: bool) -> None:
    """List the next inspections, the most urgent first: evidence of damage before the calendar."""
    conditions = {}
    if asset is not None:
        conditions["asset = ?"] = asset
    if within:
        conditions["due_at <= ?"] = _to_the_second(now_us() + span_us(parse_duration(within)))
    with reading_views(plant.server.database) as db:
        db.row_factory = None
        found = db.execute(
            f"SELECT * FROM next_inspections WHERE {' AND '.join(conditions) or 1}", [*conditions.values()]
        )
        names = [column[0] for column in found.description]
        rows = [dict(zip(names, row, strict=True)) for row in found]
    if as_json:
        print_json(rows)
    elif rows:
        print_inspections(rows, plant)
    else:
        click.echo("No inspection is listed.")


def print_inspections(rows: list[dict[str, Any]], plant: "Plant", with_reasons: bool = True) -> None:
    at_us, zone = now_us(), plant.zone

    @cache
    def in_words(minute_us: int) -> str:
        return describe_time(minute_us, zone, at_us)

    shown = []
    for row in rows:
        due_us = parse_time(row["due_at"])
        standing = ", overdue" if due_us < at_us else ", firm" if row["firm"] else ""
        cells = {
            "due": in_words(due_us - due_us % MINUTE_US) + standing,
            "index": None if row["safety_index"] is None else f"{row['safety_index']:.2f}",
            "state": row["state"] + ", never inspected" * row["never_inspected"],
            "good_for": _good_for(row, (due_us - at_us) / HOUR_US),
        }
        shown.append(row | cells)
    given = [key for key in ("location", "criticality") if any(row[key] for row in rows)]
    print_table(shown, ["element", *given, "state", "due", "index", "good_for", *["reason"] * with_reasons], ["reason"])


def _to_the_second(time_us: int) -> str:
    """As the views write a time, so that the texts can be compared."""
    return iso(time_us - time_us % SECOND_US)


def _good_for(row: dict[str, Any], left_h: float) -> str | None:
    """The guaranteed life counts from the last reading, so it may seem to outlast a date that it has set."""
    life_h = row["remaining_guaranteed_h"]
    if life_h is None or left_h < 0:
        return None
    return describe_hours(life_h if row["process"] in ("max_interval", "policy") else min(life_h, left_h))
