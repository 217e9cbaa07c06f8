from collections.abc import Callable
from datetime import UTC, tzinfo
from typing import TYPE_CHECKING, Any, get_args

import click

from nextcheck.console import json_option, print_json
from nextcheck.record_kinds import RecordKind
from nextcheck.times import HOUR_US, describe_time, now_us, parse_duration, parse_time, span_us
from nextcheck_server.commands.common import login_name, plant_argument
from nextcheck_server.runtime.command_socket import perform
from nextcheck_server.store.outcomes import Outcome

if TYPE_CHECKING:
    from nextcheck_server.plant.settings import Plant

_ADD_RECORD = "nextcheck_server.actions.maintenance:add_record"

KINDS = click.Choice(get_args(RecordKind), case_sensitive=False)
OUTCOMES = click.Choice(get_args(Outcome), case_sensitive=False)


def record_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in [
        json_option,
        click.option("--author", default=login_name, help="Who says so. By default, the name you are logged in with."),
        click.option("--downtime", metavar="DURATION", help="How long the asset stood still for it, such as 4h."),
        click.option("--order", "order_number", metavar="NUMBER", help="The number of its work order."),
        click.option("--defect", help="What was found, if a defect was."),
        click.option("--outcome", type=OUTCOMES, help="Nothing found, wear that can run on, or a defect."),
        click.option("--process", help="The trend that the value is for, where the element has several."),
        click.option("--value", type=float, help="A value measured by hand."),
        click.option("--note", help="Free text."),
        click.option("--at", metavar="TIME", help="When it happened, such as 2026-03-01T14:30."),
    ]:
        command = option(command)
    return command


def record_fields(plant: "Plant", at: str | None, downtime: str | None, **others: Any) -> dict[str, Any]:
    """The options that were given, as fields of a record."""
    at_us = None if at is None else parse_time(at, plant.zone)
    downtime_h = None if downtime is None else span_us(parse_duration(downtime)) / HOUR_US
    fields = {"at_us": at_us, "downtime_h": downtime_h, **others}
    return {key: value for key, value in fields.items() if value is not None}


def print_outcome(done: str, outcome: dict[str, Any], as_json: bool, zone: tzinfo = UTC) -> None:
    if as_json:
        print_json(outcome)
        return
    when = describe_time(parse_time(outcome["at"]), zone, now_us())
    click.echo(f"{done} the {outcome['kind']} of {outcome['element']} on {when} (record {outcome['id']}).")
    click.echo(f"Next{' (a firm date)' if outcome['next']['firm'] else ''}: {outcome['next']['reason']}")


@click.command()
@plant_argument
@click.argument("kind", type=KINDS)
@click.argument("element")
@record_options
def record(plant: "Plant", kind: str, element: str, as_json: bool, **options: Any) -> None:
    """Record an inspection, repair, replacement or failure, or release a firm date."""
    outcome = perform(plant, _ADD_RECORD, element=element, kind=kind, **record_fields(plant, **options))
    print_outcome(
        "Changed nothing: this order already has" if outcome.get("repeated") else "Recorded",
        outcome,
        as_json,
        plant.zone,
    )
