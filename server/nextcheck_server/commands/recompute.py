from dataclasses import asdict

import click

from nextcheck.console import json_option, print_json
from nextcheck.errors import InputError
from nextcheck.times import parse_time
from nextcheck_server.actions import recomputing
from nextcheck_server.commands.audit_options import author_option, why_option
from nextcheck_server.commands.common import plant_argument, print_table
from nextcheck_server.commands.reload import preview_option, print_preview
from nextcheck_server.plant.settings import Plant
from nextcheck_server.runtime.command_socket import is_served, performing
from nextcheck_server.setup.preview import preview_settings
from nextcheck_server.setup.reloading import reload_settings


@click.command()
@plant_argument
@click.argument("elements", metavar="[ELEMENT]...", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Every element.")
@click.option("--from", "since", metavar="TIME", help="Leave the past before this time as it is.")
@why_option
@author_option
@preview_option
@json_option
def recompute(
    plant: Plant,
    elements: tuple[str, ...],
    everything: bool,
    since: str | None,
    why: str,
    author: str,
    preview: bool,
    as_json: bool,
) -> None:
    """Work out the past again, as if the settings in the file had always held. Firm dates and passings may go."""
    if everything == bool(elements):
        raise InputError("name the elements to recompute, or else give --all")
    names = list(plant.by_id) if everything else [plant.element(name).id for name in dict.fromkeys(elements)]
    since_us = None if since is None else parse_time(since, plant.zone)
    if preview:
        foreseen = preview_settings(plant, names, since_us)
        if as_json:
            print_json(asdict(foreseen))
        else:
            print_preview(foreseen)
            click.echo("Nothing has been changed.")
        return
    served = is_served(plant)
    with performing(plant, settle=True) as perform:
        if served:
            perform(reload_settings)
        rows = perform(recomputing.recompute, elements=names, since_us=since_us, by=author, why=why)
    if as_json:
        print_json(rows)
    else:
        print_table(rows, ["element", "state", "due_at", "reason"], ["reason"])
