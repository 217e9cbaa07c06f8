"""`nextcheck-agent check`."""

import logging
from pathlib import Path
from typing import Any

import click

from nextcheck.console import json_option, print_json
from nextcheck_agent.commands.printing import echo_rows
from nextcheck_agent.settings import load_settings
from nextcheck_agent.trial import try_settings


@click.command()
@click.argument("settings_file", metavar="AGENT.toml", type=click.Path(path_type=Path))
@click.option("--seconds", type=click.FloatRange(0.1, 86_400), help="How long to wait [as the slowest channel needs].")
@json_option
def check(settings_file: Path, seconds: float | None, as_json: bool) -> None:
    """Try the broker and each source, and print live values.

    Nothing is sent or stored. The exit status is 1 when anything fails, or a channel gives no reading.
    """
    # The findings say all that the log would.
    logging.getLogger().addHandler(logging.NullHandler())
    found = try_settings(load_settings(settings_file), seconds, lambda note: click.echo(note, err=True))
    if as_json:
        print_json(found)
    else:
        _echo(found)
    if not found["ok"]:
        raise SystemExit(1)


def _echo(found: dict[str, Any]) -> None:
    echo_rows([[f"broker {node['url']}: {_verdict(node)}"] for node in found["broker"]["nodes"]])
    echo_rows([[f"outbox {found['outbox']['path']}: {_verdict(found['outbox'])}"]])
    for source in found["sources"]:
        echo_rows([[f"source {source['name']}: {_verdict(source)}"]])
        if source["channels"]:
            echo_rows([["", f"{found['gateway']}/{one['name']}", *_reading(one)] for one in source["channels"]])
        for one in source["channels"]:
            if "problem" in one and one["problem"] != source["detail"]:
                echo_rows([["", f"{one['name']}: {one['problem']}"]])
        for one in source["diagnoses"]:
            if one["fault"]:
                echo_rows([["", f"bearing fault on {one['name']}: {one['fault']} ({one['evidence']})"]])
            for fault in one["faults"]:
                if fault["evidence"] != one["evidence"]:
                    echo_rows([["", f"fault on {one['name']}: {fault['name']} ({fault['evidence']})"]])


def _verdict(part: dict[str, Any]) -> str:
    return "ok" if part["ok"] else f"FAILS: {part['detail']}"


def _reading(channel: dict[str, Any]) -> list[str]:
    value, count = channel["value"], channel["readings"]
    if value is None:
        return ["no reading", "", ""]
    if value == "NaN":
        # The agent's own mark for any bad value, which the device may never have sent.
        return ["bad reading", channel["time"] or "no time", ""]
    shown = f"unreadable: {value!r}" if isinstance(value, str) else f"{value:.7g} {channel['unit'] or ''}"
    return [shown, channel["time"] or "no time", f"the last of {count:,}" if count > 1 else ""]
