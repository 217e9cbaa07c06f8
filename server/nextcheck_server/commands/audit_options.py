"""The options that say who made a change, and why."""

import click

from nextcheck_server.commands.common import login_name

author_option = click.option("--author", default=login_name, help="Who does it. By default, your log-in name.")
why_option = click.option("--why", default="", help="The reason, for the audit trail.")
