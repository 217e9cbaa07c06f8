from pathlib import Path

import click

from nextcheck.console import json_option, print_json
from nextcheck_server.broker import enrolment
from nextcheck_server.broker.credentials import server_name, with_table
from nextcheck_server.broker.register import Register, Role, load_register
from nextcheck_server.commands.common import plant_argument, print_table
from nextcheck_server.plant.settings import Plant

_LISTED = ["name", "role", "site", "login", "enrolled_at"]


@click.command()
@plant_argument
@click.argument("name", metavar="[GATEWAY]", required=False)
@click.option("--host", help="The name or IP address by which the gateway reaches the broker; for a cluster, A,B,C.")
@click.option(
    "--write-to",
    metavar="AGENT.toml",
    type=click.Path(path_type=Path),
    help="Put the [broker] table into this settings file, and the credentials beside it.",
)
@click.option("--subscriber", is_flag=True, help="Enrol a client that may only read alerts, in place of a gateway.")
@click.option("--server", is_flag=True, help="Enrol this plant's server, on a broker that is not embedded.")
@click.option("--renew", is_flag=True, help="Replace its credentials. The old ones stop working.")
@click.option("--revoke", is_flag=True, help="Withdraw its credentials.")
@click.option("--list", "listing", is_flag=True, help="Show who is enrolled.")
@json_option
def enrol(
    plant: Plant,
    name: str | None,
    host: str | None,
    write_to: Path | None,
    subscriber: bool,
    server: bool,
    renew: bool,
    revoke: bool,
    listing: bool,
    as_json: bool,
) -> None:
    """Give a gateway its credentials, and the broker its access rules."""
    if listing and not (name or server or renew or revoke):
        _list(plant, as_json)
        return
    if listing or bool(name) == server or (server and subscriber):
        raise click.UsageError("give one of GATEWAY, --server and --list")
    if revoke and (renew or host or write_to):
        raise click.UsageError("--revoke makes no credentials; leave out --renew, --host and --write-to")
    if subscriber and write_to:
        raise click.UsageError("a subscriber has no settings file of nextcheck's; leave out --write-to")
    role: Role = "server" if server else "subscriber" if subscriber else "gateway"
    name = name or server_name(plant)
    answer: dict[str, object] = {"name": name, "mosquitto": str(plant.broker.enrolment / "mosquitto")}
    if revoke:
        enrolment.revoke(plant, name)
        lines = [f"{name} is revoked."]
    else:
        folder, table = enrolment.enrol(plant, name, role, host=host, write_to=write_to, renew=renew)
        answer |= {"credentials": str(folder), "broker": table}
        lines = [f"{name} is enrolled as a {role}. Its credentials are in {folder}."]
        if subscriber:
            lines.append("Give its MQTT client the values below, and let it subscribe to nextcheck/_alerts/#.")
        elif write_to:
            lines.append(f"{write_to} now names them; keep the two side by side.")
        else:
            lines.append("Move that folder beside its settings file, and give the file this table for its broker.")
        if plant.broker.embedded and plant.broker.embedded.is_loopback:
            lines.append(
                'Only this machine can reach the broker. For others, set embedded = "0.0.0.0:8883", and renew.'
            )
    if as_json:
        print_json(answer)
        return
    click.echo("\n".join([*lines, _taking_effect(plant)]), err=True)
    if not (revoke or write_to):
        click.echo(with_table("", table), nl=False)


def _taking_effect(plant: Plant) -> str:
    if plant.broker.embedded:
        return "The embedded broker admits only those who are enrolled. If it is running, it knows within a second."
    if len(plant.broker.urls) > 1:
        return f"Copy the files in {plant.broker.enrolment / 'nats'} to each NATS node, and reload it."
    return f"Copy the files in {plant.broker.enrolment / 'mosquitto'} to Mosquitto, and reload it."


def _list(plant: Plant, as_json: bool) -> None:
    members = (load_register(plant.broker.enrolment) or Register()).members
    rows = [{key: getattr(members[name], key) for key in _LISTED} for name in sorted(members)]
    if as_json:
        print_json(rows)
    elif rows:
        print_table(rows, _LISTED)
    else:
        click.echo("Nobody is enrolled.")
