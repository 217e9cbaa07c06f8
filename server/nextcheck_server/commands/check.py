import click

from nextcheck.console import json_option, print_json
from nextcheck_server.commands.common import plant_argument
from nextcheck_server.plant.settings import Plant
from nextcheck_server.setup.checks import check_plant


@click.command()
@plant_argument
@json_option
def check(plant: Plant, as_json: bool) -> None:
    """Check the settings, the database, the disk, the broker and the channels. A problem gives status 1."""
    checks = list(check_plant(plant))
    if as_json:
        print_json([one._asdict() for one in checks])
    else:
        for one in checks:
            click.echo(f"{one.outcome:<8}{one.subject}: {one.text}")
    if any(one.outcome == "problem" for one in checks):
        raise click.exceptions.Exit(1)
