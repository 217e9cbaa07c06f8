from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, get_args

import click

from nextcheck.console import json_option, print_json
from nextcheck.errors import InputError
from nextcheck.settings import suggest
from nextcheck.times import describe_time, now_us, parse_time
from nextcheck_server.actions import alert_handling
from nextcheck_server.alerts import listing, notices, sending, wording
from nextcheck_server.alerts.listing import AlertFilter, AlertState
from nextcheck_server.commands.audit_options import author_option
from nextcheck_server.commands.common import plant_argument, print_table
from nextcheck_server.planning.dates import parse_until
from nextcheck_server.planning.plan import check_asset
from nextcheck_server.plant.alerts import SEVERITIES
from nextcheck_server.plant.settings import Plant
from nextcheck_server.runtime.command_socket import perform
from nextcheck_server.store.database import reading


class _ListingByDefault(click.Group):
    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        return super().resolve_command(ctx, ["list", *args] if args[0].lower().endswith(".toml") else args)


@click.group(cls=_ListingByDefault)
def alerts() -> None:
    """List, acknowledge, shelve and clear alerts, and test their routes."""


def _filter_options(command: Callable[..., None]) -> Callable[..., None]:
    for decorate in [
        click.option("--text", "q", default="", help="Only those with all of these words in their message."),
        click.option("--condition", help="Only those with this condition, such as overdue."),
        click.option("--element", help="Only this element's alerts."),
        click.option("--asset", help="Only this asset's alerts."),
        click.option("--state", type=click.Choice(get_args(AlertState), False), help="Only those in this state."),
        click.option("--severity", type=click.Choice(SEVERITIES, False), help="Only those of this severity."),
    ]:
        command = decorate(command)
    return command


def _matching(plant: Plant, wanted: dict[str, Any]) -> list[dict[str, Any]]:
    """A name that finds nothing may be misspelt, and is refused if the plant has no such name."""
    if len(wanted["q"]) > listing.LONGEST_SEARCH:
        raise InputError(f"--text has over {listing.LONGEST_SEARCH} characters; give only a few words")
    with reading(plant.server.database) as db:
        rows = listing.matching(db, AlertFilter(**wanted))
    if not rows and wanted["element"]:
        plant.element(wanted["element"])
    if not rows:
        check_asset(plant, wanted["asset"])
    return rows


def _local(time: str, plant: Plant) -> str:
    return describe_time(parse_time(time), plant.zone, now_us())


@alerts.command("list")
@plant_argument
@_filter_options
@click.option("--cleared", is_flag=True, help="The last 100 that were cleared, in place of the open ones.")
@json_option
def list_(plant: Plant, cleared: bool, as_json: bool, **wanted: Any) -> None:
    """List the open alerts, the most severe first."""
    rows = _matching(plant, wanted | ({"state": "cleared"} if cleared else {}))
    if as_json:
        print_json(rows)
    elif rows:
        shown = [row | {"raised": _local(row["raised_at"], plant)} for row in rows]
        print_table(shown, ["id", "severity", "state", "raised", "message"], ["message"])
    elif any(wanted.values()):
        click.echo("No alert matches.")
    else:
        click.echo("No alert has been cleared." if cleared else "No alert is open.")


@alerts.command()
@plant_argument
@click.argument("alert_id", metavar="ID", type=int)
@json_option
def show(plant: Plant, alert_id: int, as_json: bool) -> None:
    """Show an alert, what has happened to it, and who was told."""
    with reading(plant.server.database) as db:
        alert = listing.one_alert(db, alert_id)
    if as_json:
        print_json(alert)
        return
    click.echo(f"Alert {alert['id']} ({alert['severity']}, {alert['state']}): {alert['message']}\n")
    print_table(alert["log"], ["at", "event", "condition", "author", "note"], ["note"])
    if alert["deliveries"]:
        click.echo()
        print_table(alert["deliveries"], ["route", "event", "state", "sent_at", "attempts", "problem"], ["problem"])


def _note_options(command: Callable[..., None]) -> Callable[..., None]:
    note_option = click.option("--note", default="", help="Free text, for the alert's log.")
    return note_option(author_option(json_option(command)))


def _command_on_one_alert(command: Callable[..., None]) -> click.Command:
    return alerts.command()(plant_argument(click.argument("alert_id", metavar="ID", type=int)(_note_options(command))))


def _act(plant: Plant, action: Callable[..., Any], as_json: bool, author: str, **arguments: Any) -> None:
    alert = perform(plant, action, by=author, **arguments)
    if as_json:
        print_json(alert)
        return
    until = f" until {_local(alert['shelved_until'], plant)}" if alert["shelved_until"] else ""
    click.echo(wording.one_line(f"Alert {alert['id']} is {alert['state']}{until}: {alert['place']}: {alert['what']}."))


@alerts.command()
@plant_argument
@click.argument("alert_id", metavar="[ID]...", type=int, nargs=-1)
@click.option("--all", "every", is_flag=True, help="In place of ids: all open alerts, or all that match the filters.")
@_filter_options
@_note_options
def acknowledge(
    plant: Plant, alert_id: tuple[int, ...], every: bool, as_json: bool, author: str, note: str, **wanted: Any
) -> None:
    """Say that alerts have been seen, so that they are not escalated."""
    if every == bool(alert_id) or (alert_id and any(wanted.values())):
        raise InputError("give either the ids of alerts, or --all with any filters, such as --all --severity low")
    if len(alert_id) == 1:
        _act(plant, alert_handling.acknowledge, as_json, author, alert_id=alert_id[0], note=note)
        return
    ids = list(alert_id) or [row["id"] for row in _matching(plant, wanted)]
    done = perform(plant, alert_handling.acknowledge_many, alert_ids=ids, by=author, note=note)
    if as_json:
        print_json(done)
    else:
        left = f" {len(done['left'])} had been acknowledged or cleared before." * bool(done["left"])
        click.echo(f"Acknowledged {wording.counted(len(done['acknowledged']), 'alert')}.{left}")


@_command_on_one_alert
@click.option("--until", required=True, metavar="TIME", help="A time such as 2026-03-03T06:00, or a duration: 8h.")
def shelve(plant: Plant, until: str, **options: Any) -> None:
    """Keep an alert quiet until a time, unless it gets more severe."""
    _act(plant, alert_handling.shelve, until_us=parse_until(until, plant.zone, now_us()), **options)


@_command_on_one_alert
def unshelve(plant: Plant, **options: Any) -> None:
    """Bring a shelved alert back early."""
    _act(plant, alert_handling.unshelve, **options)


@_command_on_one_alert
def clear(plant: Plant, **options: Any) -> None:
    """Close an alert about a gateway, a channel, a sensor or the server by hand."""
    _act(plant, alert_handling.clear, **options)


@alerts.command("test")
@plant_argument
@click.option("--route", "name", help="Only the route with this name.")
@json_option
def try_routes(plant: Plant, name: str | None, as_json: bool) -> None:
    """Send a test message by each route. The exit status is 1 if any fails."""
    routes = [route for route in plant.alerts.routes if name in (None, route.name)]
    if not plant.alerts.routes:
        raise InputError(f"{plant.path}: there is no route to test; add [[alerts.routes]] with a name and a url")
    if not routes:
        known = [route.name for route in plant.alerts.routes]
        raise InputError(f"{plant.path}: there is no route {name!r}; {suggest(str(name), known)}")
    with ThreadPoolExecutor(len(routes)) as pool:
        problems = list(pool.map(lambda route: sending.send(route, notices.trial(plant, route)), routes))
    rows = [{"route": r.name, "sent": not why, "problem": why} for r, why in zip(routes, problems, strict=True)]
    if as_json:
        print_json(rows)
    else:
        for row in rows:
            click.echo(f"{row['route']}: " + ("sent" if row["sent"] else f"not sent, as {row['problem']}"))
    if any(problems):
        raise click.exceptions.Exit(1)
