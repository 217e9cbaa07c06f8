from pathlib import Path
from typing import Any

import click

from nextcheck.console import json_option, print_json
from nextcheck.errors import InputError
from nextcheck.tables import Dialect
from nextcheck.tables.options import table_options
from nextcheck.times import now_us, parse_time
from nextcheck_server.actions.completions import complete
from nextcheck_server.alerts.wording import counted, local, one_line
from nextcheck_server.commands.audit_options import author_option, why_option
from nextcheck_server.commands.common import plant_argument, print_table
from nextcheck_server.commands.import_options import file_argument, pairs, report
from nextcheck_server.commands.record import OUTCOMES
from nextcheck_server.planning import handover, moving
from nextcheck_server.planning.completion_files import read_completions
from nextcheck_server.planning.dates import parse_until
from nextcheck_server.planning.job_sheets import job_sheets
from nextcheck_server.planning.jobs import cancel_job, edit_jobs
from nextcheck_server.plant.settings import Plant
from nextcheck_server.runtime.command_socket import perform, performing
from nextcheck_server.store.database import reading
from nextcheck_server.store.jobs import WORK_KINDS
from nextcheck_server.web.jobs.printing import as_document

_DAY = 'such as 2027-03-03, "3 March", or 10d from now'


@click.group()
@plant_argument
@click.pass_context
def jobs(context: click.Context, plant: Plant) -> None:
    """Move, assign, print and hand over the plan's jobs, and take completions back."""
    context.obj = plant


@jobs.command("list")
@click.option("--all", "ended_too", is_flag=True, help="Also those that are done or cancelled.")
@json_option
@click.pass_obj
def list_(plant: Plant, ended_too: bool, as_json: bool) -> None:
    """List the jobs about which something has been decided."""
    with reading(plant.server.database) as db:
        rows = [dict(row) for row in db.execute("SELECT * FROM planned_jobs WHERE ? OR status = 'open'", (ended_too,))]
    if as_json:
        print_json(rows)
        return
    shown = [row | {key: _local(row[f"{key}_at"], plant) for key in ("planned", "handed_over")} for row in rows]
    print_table(shown, ["element", "status", "stop", "planned", "assignee", "order_number", "handed_over", "outcome"])


@jobs.command()
@click.argument("element")
@click.option("--day", metavar="DAY", help=f"Also this day, {_DAY}.")
@json_option
@click.pass_obj
def choices(plant: Plant, element: str, day: str | None, as_json: bool) -> None:
    """Show the stops to which a job could move, each with the risk of waiting until then."""
    offered = perform(plant, moving.choices, element=element, day_us=_ahead(day, plant))
    if as_json:
        print_json(offered)
    elif not offered:
        click.echo("No stop is planned for its asset. Ask for a day with --day.")
    else:
        rows = [
            {"stop": one["name"], "start": _local(one["start"], plant), "can_it_wait": one["answer"]} for one in offered
        ]
        print_table(rows, ["stop", "start", "can_it_wait"], ["can_it_wait"])


@jobs.command()
@click.argument("element")
@click.option("--stop", metavar="NAME", help="The stop: its next repeat, or the first from the day of --on.")
@click.option("--on", metavar="DAY", help=f"A day, {_DAY}.")
@click.option("--back", is_flag=True, help="Let the plan choose again.")
@click.option("--accept-risk", is_flag=True, help="Move it past its date even if it cannot wait.")
@why_option
@author_option
@json_option
@click.pass_obj
def move(plant: Plant, /, element: str, on: str | None, back: bool, author: str, as_json: bool, **options: Any) -> None:
    """Move a job to a stop or a day. The element's date stays."""
    if back == bool(options["stop"] or on):
        raise InputError("say where the job goes: give --stop, --on or both, or else --back")
    job = perform(plant, moving.move_job, element=element, on_us=_ahead(on, plant), by=author, **options)
    planned = job["planned"]
    text = f"is planned for {planned['name']}, {_local(planned['start'], plant)}" if planned else "has no stop"
    risk = f" Can it wait? {job['choice']['answer']}" if job["choice"] else ""
    report(job, one_line(f"The job of {element} {text}.{risk}"), as_json)


@jobs.command("set")
@click.argument("elements", nargs=-1, required=True)
@click.option("--assignee", metavar="NAME", help='Who does it; "" for nobody.')
@click.option("--order", "order_number", metavar="NUMBER", help='Its order number; "" for none.')
@click.option("--note", help="A note for the job sheet.")
@author_option
@json_option
@click.pass_obj
def set_(plant: Plant, /, elements: tuple[str, ...], author: str, as_json: bool, **options: str | None) -> None:
    """Give jobs an assignee, an order number or a note."""
    changes = {key: value for key, value in options.items() if value is not None}
    ids = perform(plant, edit_jobs, elements=elements, by=author, **changes)
    report({"jobs": ids}, f"Changed {counted(len(ids), 'job')}.", as_json)


@jobs.command()
@click.argument("element")
@why_option
@author_option
@json_option
@click.pass_obj
def cancel(plant: Plant, element: str, why: str, author: str, as_json: bool) -> None:
    """Drop all that was decided about a job. The element's date stays."""
    job = perform(plant, cancel_job, element=element, by=author, why=why)
    report({"job": job}, one_line(f"Cancelled the job of {element}. Its date stays."), as_json)


@jobs.command()
@click.argument("elements", nargs=-1, required=True)
@click.option("--by-asset", is_flag=True, help="One sheet for each asset, and not for each job.")
@json_option
@click.pass_obj
def sheets(plant: Plant, elements: tuple[str, ...], by_asset: bool, as_json: bool) -> None:
    """Write job sheets to standard output, as a web page to print."""
    with reading(plant.server.database) as db:
        made = job_sheets(db, plant, now_us(), elements, by_asset=by_asset)
    if as_json:
        print_json([job for sheet in made for job in sheet])
    else:
        click.echo(as_document(plant, now_us(), made).encode())


@jobs.command("hand-over")
@click.argument("elements", nargs=-1)
@author_option
@json_option
@click.pass_obj
def hand_over(plant: Plant, elements: tuple[str, ...], author: str, as_json: bool) -> None:
    """Hand jobs to the maintenance system, and send all that waits."""
    if not (elements or plant.maintenance_system):
        raise InputError(f"{plant.path}: there is no [maintenance_system]; add it, or name elements for the file")
    with performing(plant) as call:
        ids = call(handover.queue_jobs, elements=elements, by=author) if elements else []
        result = call(handover.hand_over, at_once=True)
    text = " ".join([f"Sent: {result['sent']}.", *(f"Not sent: {problem}." for problem in result["problems"])])
    in_file = f"Handed over {counted(len(ids), 'job')}. Write the file with `nextcheck export PLANT.toml jobs`."
    report(result | {"jobs": ids}, text if plant.maintenance_system else in_file, as_json)
    if result["problems"]:
        raise SystemExit(1)


@jobs.command()
@click.argument("order_number")
@click.option("--at", metavar="TIME", help="When it was done; by default now.")
@click.option("--outcome", type=OUTCOMES, help="Nothing found, wear that can run on, or a defect.")
@click.option("--defect", help="What the defect is.")
@click.option("--kind", type=click.Choice(WORK_KINDS, case_sensitive=False), help="By default, an inspection.")
@click.option("--element", help="Only this one of the order's elements.")
@click.option("--note", help="Free text.")
@author_option
@json_option
@click.pass_obj
def done(plant: Plant, /, at: str | None, author: str, as_json: bool, **fields: str | None) -> None:
    """Report an order as done. Repeating it changes nothing."""
    at_us = parse_time(at, plant.zone) if at else now_us()
    result = perform(plant, complete, completions=[fields | {"at_us": at_us}], by=author)
    if result["unknown"] or result["refused"]:
        raise InputError(result["answer"])
    report(result, one_line(result["answer"]), as_json)


@jobs.command()
@file_argument
@click.option("--column", "columns", multiple=True, metavar="FIELD=COLUMN", help="The column that holds a field.")
@author_option
@table_options
@json_option
@click.pass_obj
def completions(
    plant: Plant, file: Path, columns: tuple[str, ...], author: str, dialect: Dialect, as_json: bool
) -> None:
    """Take finished orders from a file. Repeating it changes nothing."""
    rows = read_completions(plant, file, pairs(columns, "--column FIELD=COLUMN"), dialect)
    result = perform(plant, complete, completions=rows, by=author)
    report(result, one_line(result["answer"]), as_json)


def _ahead(text: str | None, plant: Plant) -> int | None:
    return parse_until(text, plant.zone, now_us()) if text else None


def _local(time: str | None, plant: Plant) -> str | None:
    return time and local(parse_time(time), plant.zone)
