"""`nextcheck-agent run`."""

import logging
import signal
from pathlib import Path

import click

from nextcheck import systemd
from nextcheck.console import start_logging
from nextcheck_agent.agent import Agent
from nextcheck_agent.settings import load_settings

log = logging.getLogger(__name__)


@click.command()
@click.argument("settings_file", metavar="AGENT.toml", type=click.Path(path_type=Path))
@click.option("--until-delivered", is_flag=True, help="End once the files are read, sent and acknowledged.")
@click.option("--verbose", "-v", is_flag=True, help="Log more, with the traceback of a source that fails.")
def run(settings_file: Path, until_delivered: bool, verbose: bool) -> None:
    """Read the sources and deliver their readings, until stopped."""
    start_logging(verbose)
    settings = load_settings(settings_file)
    agent = Agent(settings, until_delivered=until_delivered, on_alive=lambda: systemd.notify("READY=1\nWATCHDOG=1"))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: agent.stop())
    log.info("gateway %s reads %s", settings.gateway, ", ".join(settings.named_sources()))
    agent.run()
    if until_delivered and not agent.delivered:
        raise click.ClickException("stopped before everything was delivered; the rest is sent by the next run")
    log.info("everything is delivered" if agent.delivered else "stopped")
