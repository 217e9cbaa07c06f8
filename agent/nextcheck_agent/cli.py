"""The `nextcheck-agent` command."""

import os

import click

from nextcheck.console import Commands

#: Each is the function of that name in the module of that name under `commands`.
SUBCOMMANDS = ["init", "check", "run", "status", "probe", "features"]

# NumPy would start a thread and its buffers for every core, which a gateway cannot spare and the agent never uses.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@click.group(cls=Commands, listed={name: f"nextcheck_agent.commands.{name}:{name}" for name in SUBCOMMANDS})
@click.version_option(package_name="nextcheck")
def main() -> None:
    """Read a gateway's sensors, PLCs and files, and deliver every reading to the nextcheck server."""
