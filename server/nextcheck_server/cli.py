"""The `nextcheck` command."""

import click

from nextcheck.console import Commands

#: Each is the function of that name in the module of that name under `commands`.
SUBCOMMANDS = [
    "demo",
    "serve",
    "due",
    "record",
    "export",
    "forecast",
    "backtest",
    "overshoot",
    "fatigue",
    "calc",
]


@click.group(
    cls=Commands,
    listed={name: f"nextcheck_server.commands.{name}:{name}" for name in SUBCOMMANDS},
    extra="server",
)
@click.version_option(package_name="nextcheck")
def main() -> None:
    """Tell a plant when each bearing, shaft and gear must next be inspected."""
