from pathlib import Path

import click

from nextcheck.console import json_option, print_json
from nextcheck_server.commands.common import plant_argument
from nextcheck_server.plant.settings import Plant
from nextcheck_server.upkeep.backups import put_back


@click.command()
@plant_argument
@click.argument("backup", type=click.Path(path_type=Path))
@json_option
def restore(plant: Plant, backup: Path, as_json: bool) -> None:
    """Put a backup in place of the database. Stop the server first."""
    database = plant.server.database
    previous, last_contact_at = put_back(database, backup)
    if as_json:
        print_json(
            {"database": str(database), "previous": previous and str(previous), "last_contact_at": last_contact_at}
        )
        return
    click.echo(f"Restored {database} from {backup}.")
    if previous:
        click.echo(f"What was there is now {previous}.")
    if last_contact_at:
        click.echo(f"The backup last heard a gateway at {last_contact_at}; the server reports what it lacks as a gap.")
    click.echo("Start the server, and enter again any records that were made after the backup.")
