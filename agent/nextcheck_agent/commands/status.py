"""`nextcheck-agent status`."""

from pathlib import Path
from typing import Any

import click

from nextcheck.console import json_option, print_json
from nextcheck.times import describe_hours
from nextcheck_agent.commands.printing import echo_rows
from nextcheck_agent.local_status import read_status
from nextcheck_agent.settings import load_settings


@click.command()
@click.argument("settings_file", metavar="AGENT.toml", type=click.Path(path_type=Path))
@json_option
def status(settings_file: Path, as_json: bool) -> None:
    """Show the backlog in readings and in hours, and the health of each source."""
    settings = load_settings(settings_file)
    found = {"gateway": settings.gateway} | read_status(settings.outbox, settings.outbox_limit)
    if as_json:
        print_json(found)
    else:
        echo_rows(_rows(found))


def _rows(found: dict[str, Any]) -> list[list[str]]:
    count = found["backlog_readings"]
    backlog = f"{count:,} reading{'' if count == 1 else 's'}, spanning {describe_hours(found['backlog_h'])}"
    outbox = f"{found['used_bytes'] / 1e6:,.1f} of {found['limit_bytes'] / 1e6:,.0f} MB"
    if found["left_h"] is not None:
        outbox += f", with room for {describe_hours(found['left_h'])} more of live readings"
    rows = [
        ["gateway", found["gateway"]],
        ["agent", _agent(found)],
        ["backlog", backlog if found["backlog_batches"] else "none"],
        ["outbox", outbox],
    ]
    if found["dropped_readings"]:
        rows.append(["dropped", f"{found['dropped_readings']:,} readings, for lack of room"])
    past = "" if found["running"] else "was "
    return rows + [
        [one["name"], past + ("ok" if one["ok"] else f"FAILING: {one['detail']}")] for one in found["sources"]
    ]


def _agent(found: dict[str, Any]) -> str:
    if not found["running"]:
        return f"not running; last seen {found['seen_at'][:19]}Z" if found["seen_at"] else "has never run"
    if found["broker_problem"]:
        return f"running, without its broker: {found['broker_problem']}"
    return "running, and the server answers" if found["server_answers"] else "running, but the server does not answer"
