"""`nextcheck-agent init`."""

import importlib
import json
import re
import socket
from pathlib import Path

import click
from pydantic import ValidationError

from nextcheck.errors import InputError
from nextcheck.mqtt import BrokerAccess
from nextcheck.wire import check_gateway
from nextcheck_agent.sources import BUILT_IN, source_class

_HEAD = """\
# The settings of a nextcheck agent. Paths are relative to this file.
# Try them with `nextcheck-agent check`, then start it with `nextcheck-agent run`.

# The server knows each channel as GATEWAY/NAME.
gateway = {gateway}

broker = {broker}
# With a log-in and TLS, write this in place of the line above:
# broker.url = "mqtts://broker.plant:8883"
# broker.username = {gateway}
# broker.password = {{ file = "broker-password" }}    # or {{ env = "VARIABLE" }}
# broker.ca_file = "ca.pem"

# Readings wait here until the server has stored them. Past the limit the oldest are dropped.
outbox = "outbox.db"
outbox_limit = "1GB"
"""


@click.command()
@click.argument("settings_file", metavar="[AGENT.toml]", type=click.Path(path_type=Path), default="agent.toml")
@click.option("--gateway", metavar="NAME", help="The gateway's name [this machine's].")
@click.option("--broker", metavar="URL", default="mqtt://127.0.0.1:1883", show_default=True, help="Where to send.")
@click.option(
    "--source",
    "types",
    multiple=True,
    type=click.Choice([*BUILT_IN, "loads"]),
    help="A source to write sample settings for; give it again for more. By default, simulated and a remark on csv.",
)
def init(settings_file: Path, gateway: str | None, broker: str, types: tuple[str, ...]) -> None:
    """Write commented settings to start from."""
    text = sample_settings(gateway or _machine_name(), broker, types)
    try:
        with settings_file.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{settings_file}: it is there already; give another name, or remove it first") from None
    except OSError as error:
        raise InputError(f"{settings_file}: cannot be written ({error.strerror}); check its folder") from None
    click.echo(f"Wrote {settings_file}. Edit it, then try it with: nextcheck-agent check {settings_file}")


def sample_settings(gateway: str, broker: str, types: tuple[str, ...]) -> str:
    """The text of a settings file. Raises InputError."""
    try:
        check_gateway(gateway)
        BrokerAccess(url=broker)
    except ValidationError as error:
        raise InputError(f"--broker: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None
    except ValueError as error:
        raise InputError(f"--gateway: {error}") from None
    parts = [_HEAD.format(gateway=json.dumps(gateway), broker=json.dumps(broker, ensure_ascii=False))]
    chosen = [name for name in dict.fromkeys(types) if name != "loads"]
    parts += [source_class(name).sample for name in chosen or ["simulated"]]
    if not chosen:
        parts.append(_as_remark(source_class("csv").sample))
        parts.append(f"# `nextcheck-agent init --source TYPE` writes a sample of any type:\n# {', '.join(BUILT_IN)}.\n")
    if "loads" in types:
        parts.append("# Remove the marks below, and name a channel of one of the sources above.")
        parts.append(_as_remark(importlib.import_module("nextcheck_agent.loads.settings").SAMPLE))
    return "\n".join(part.strip("\n") + "\n" for part in parts)


def _as_remark(sample: str) -> str:
    return re.sub(r"(?m)^(?=[^#\n])", "# ", sample)


def _machine_name() -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "-", socket.gethostname().partition(".")[0]).strip("-_")[:64] or "gw1"
