from typing import Any

import click

from nextcheck.errors import InputError
from nextcheck_server.actions.maintenance import correct_record, withdraw_record
from nextcheck_server.commands.audit_options import why_option
from nextcheck_server.commands.common import plant_argument
from nextcheck_server.commands.record import KINDS, print_outcome, record_fields, record_options
from nextcheck_server.plant.settings import Plant
from nextcheck_server.runtime.command_socket import perform


@click.command()
@plant_argument
@click.argument("record_id", type=int)
@click.option("--withdraw", is_flag=True, help="Take the record back altogether.")
@why_option
@click.option("--kind", type=KINDS, help="What it really was.")
@record_options
def correct(plant: Plant, record_id: int, withdraw: bool, why: str, author: str, as_json: bool, **options: Any) -> None:
    """Correct or withdraw a record, by its id in the maintenance log."""
    changes = record_fields(plant, **options)
    if withdraw and changes:
        raise InputError("--withdraw takes the whole record back; leave out either it or the changes")
    action = withdraw_record if withdraw else correct_record
    outcome = perform(plant, action, record_id=record_id, by=author, why=why, **changes)
    print_outcome("Withdrew" if withdraw else "Corrected", outcome, as_json, plant.zone)
