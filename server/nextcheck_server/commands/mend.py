from collections.abc import Callable
from typing import Any

import click

from nextcheck.console import json_option, print_json
from nextcheck.times import now_us, parse_time
from nextcheck_server.actions.mending import add_correction, undo_correction
from nextcheck_server.commands.audit_options import author_option, why_option
from nextcheck_server.commands.common import plant_argument, print_table
from nextcheck_server.planning.dates import parse_end
from nextcheck_server.plant.settings import Plant
from nextcheck_server.runtime.command_socket import perform
from nextcheck_server.store.database import is_current, reading

_since = click.option("--from", "since", required=True, metavar="TIME", help="The time of the first such reading.")
_until = click.option(
    "--until", metavar="TIME", help="That of the last. Without it, all later ones, until it is undone."
)


def _signed(command: Callable[..., None]) -> Callable[..., None]:
    return why_option(author_option(json_option(click.pass_obj(command))))


@click.group()
@plant_argument
@click.pass_context
def mend(ctx: click.Context, plant: Plant) -> None:
    """Correct what a channel's readings count as. The stored readings stay, and each correction can be undone."""
    ctx.obj = plant


@mend.command()
@click.argument("channel")
@_since
@_until
@_signed
def exclude(plant: Plant, **options: Any) -> None:
    """Leave out a stretch of bad readings."""
    _add(plant, kind="exclude", **options)


@mend.command()
@click.argument("channel")
@_since
@_until
@click.option("--factor", type=float, default=1.0, help="Multiply the readings by this.")
@click.option("--offset", type=float, default=0.0, help="Then add this.")
@_signed
def rescale(plant: Plant, **options: Any) -> None:
    """Bring a stretch of readings to the scale that the limits are in."""
    _add(plant, kind="rescale", **options)


@mend.command("sensor-change")
@click.argument("channel")
@click.option("--at", "since", metavar="TIME", help="When the new sensor began. By default, now.")
@_signed
def sensor_change(plant: Plant, **options: Any) -> None:
    """Say that the sensor was changed or moved, so that trends start afresh. The part keeps its age."""
    _add(plant, kind="sensor-change", **options)


@mend.command()
@click.argument("correction_id", metavar="ID", type=int)
@_signed
def undo(plant: Plant, correction_id: int, author: str, why: str, as_json: bool) -> None:
    """Take a correction back."""
    _report("Undid", perform(plant, undo_correction, correction_id=correction_id, by=author, why=why), as_json)


@mend.command("list")
@json_option
@click.pass_obj
def list_(plant: Plant, as_json: bool) -> None:
    """List the corrections, those that were undone too."""
    with reading(plant.server.database) as db:
        rows = [dict(row) for row in db.execute("SELECT * FROM data_corrections")] if is_current(db) else []
    if as_json:
        print_json(rows)
    else:
        columns = ["id", "kind", "channel", "since", "until", "factor", "offset", "author", "why", "undone_at"]
        print_table(rows, columns, ["why"])


def _add(plant: Plant, since: str | None, as_json: bool, until: str | None = None, **fields: Any) -> None:
    since_us = now_us() if since is None else parse_time(since, plant.zone)
    until_us = None if until is None else parse_end(until, plant.zone)
    _report("Made", perform(plant, add_correction, since_us=since_us, until_us=until_us, **fields), as_json)


def _report(done: str, outcome: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(outcome)
        return
    click.echo(f"{done} correction {outcome['id']} ({outcome['kind']}) of {outcome['channel']}.")
    if outcome["next"]:
        print_table(outcome["next"], ["element", "state", "due_at", "reason"], ["reason"])
