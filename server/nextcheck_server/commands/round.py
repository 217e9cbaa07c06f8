from pathlib import Path
from typing import Any

import click

from nextcheck.console import json_option, print_json
from nextcheck.errors import InputError
from nextcheck.tables import Dialect
from nextcheck.tables.options import table_options
from nextcheck.times import now_us, parse_time
from nextcheck_server.actions import hand_readings
from nextcheck_server.alerts import wording
from nextcheck_server.commands.audit_options import author_option
from nextcheck_server.commands.common import plant_argument, print_table
from nextcheck_server.commands.import_options import file_argument, pairs, report
from nextcheck_server.planning import round_sheets, rounds
from nextcheck_server.plant.settings import Plant
from nextcheck_server.runtime.command_socket import perform
from nextcheck_server.store.database import is_current, reading

_name_option = click.option("--name", help="Only the round with this name.")


@click.group("round")
@plant_argument
@click.pass_context
def round(ctx: click.Context, plant: Plant) -> None:
    """List the points that are read by hand, write a sheet of them, and enter a filled one."""
    ctx.obj = plant


def _rounds(plant: Plant, name: str | None) -> list[dict[str, Any]]:
    with reading(plant.server.database) as db:
        if not is_current(db):
            raise InputError(f"{plant.server.database}: an older nextcheck wrote it; `nextcheck serve` updates it")
        return rounds.named(rounds.rounds(db, plant, now_us()), name)


@round.command("list")
@_name_option
@json_option
@click.pass_obj
def list_(plant: Plant, name: str | None, as_json: bool) -> None:
    """List the points that are due, in walking order. The JSON has the others too."""
    listed = _rounds(plant, name)
    if as_json:
        print_json(listed)
        return
    for one in listed:
        click.echo(wording.one_line(f"{one['name']}: {one['due']} of {len(one['points'])} due."))
        for pattern in one["unmatched"]:
            click.echo(f"No point that is read by hand fits {pattern!r}; correct it in [[rounds]].")
        if due := [point for point in one["points"] if point["due"]]:
            print_table(due, ["location", "asset", "element", "point", "last_value", "limit", "unit"])


@round.command()
@file_argument
@_name_option
@click.pass_obj
def sheet(plant: Plant, file: Path, name: str | None) -> None:
    """Write a sheet to fill in, as FILE.xlsx or FILE.csv."""
    content = round_sheets.blank_sheet(_rounds(plant, name), plant.zone, file.suffix.lower() == ".xlsx")
    try:
        # A file of that name may hold readings that have not been entered yet.
        with file.open("xb") as written:
            written.write(content)
    except OSError as error:
        raise InputError(f"{file}: cannot be written ({error.strerror}); choose another name or folder") from None
    click.echo(f"Wrote {file}. Fill in the columns value and read_at.")


@round.command()
@file_argument
@click.option("--at", metavar="TIME", help="The time of rows that have none, such as 2026-03-03T06:00.")
@author_option
@click.option("--correct", is_flag=True, help="Replace values that differ from those stored for their time.")
@click.option("--column", multiple=True, metavar="FIELD=COLUMN", help="The column of point, value, read_at or author.")
@table_options
@json_option
@click.pass_obj
def enter(
    plant: Plant,
    file: Path,
    at: str | None,
    author: str,
    correct: bool,
    column: list[str],
    dialect: Dialect,
    as_json: bool,
) -> None:
    """Enter a filled sheet: all of its rows, or none. Repeating is safe."""
    at_us, columns = parse_time(at, plant.zone) if at else None, pairs(column, "--column FIELD=COLUMN")
    rows = round_sheets.read_sheet(plant, file, dialect, at_us=at_us, by=author, columns=columns)
    done = perform(plant, hand_readings.enter_sheet, rows=rows, correct=correct)
    rest = f"{done['skipped']} not running, {done['corrected']} corrected, {done['repeated']} stored before"
    report(done, f"Stored {wording.counted(done['readings'], 'new reading')}; {rest}.", as_json)
