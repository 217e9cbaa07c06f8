"""`nextcheck-agent probe opcua`."""

import asyncio
import os
from dataclasses import asdict
from typing import Any, get_args

import click

from nextcheck.console import json_option, print_json, start_logging
from nextcheck.errors import InputError
from nextcheck_agent.commands.probe.options import from_options
from nextcheck_agent.sources.opcua.browse import MOST_NODES, Listed, browse
from nextcheck_agent.sources.opcua.settings import OpcuaAccess, Security, check_node


@click.command()
@click.argument("url")
@click.option("--node", metavar="ID", help="Where to start [the Objects folder].")
@click.option("--depth", type=click.IntRange(0), default=4, show_default=True, help="How many levels to go down.")
@click.option("--security", type=click.Choice(get_args(Security)), help="The security policy [None].")
@click.option("--sign-only", is_flag=True, help="Sign messages without encrypting them.")
@click.option("--cert-file", metavar="FILE", help="The agent's certificate; made if absent [opcua-agent.der].")
@click.option("--key-file", metavar="FILE", help="Its key [opcua-agent.key].")
@click.option("--server-cert-file", metavar="FILE", help="The server's certificate; saved if absent.")
@click.option("--username", help="The password is taken from OPCUA_PASSWORD, or asked for.")
@click.option("--user-cert-file", metavar="FILE", help="To log in by certificate.")
@click.option("--user-key-file", metavar="FILE", help="Its key.")
@click.option("--timeout", metavar="DURATION", help="How long to wait for an answer [5s].")
@json_option
def opcua(node: str | None, depth: int, as_json: bool, **options: Any) -> None:
    """List the nodes of the server at URL, such as opc.tcp://plc:4840, with their ids and values."""
    start_logging()
    try:
        node = node and check_node(node)
    except ValueError as error:
        raise InputError(f"--node: {error}") from None
    if options["username"]:
        password = os.environ.get("OPCUA_PASSWORD")
        options["password"] = click.prompt("Password", hide_input=True, err=True) if password is None else password
    listed = asyncio.run(browse(from_options(OpcuaAccess, options), node, depth))
    if as_json:
        print_json([asdict(one) for one in listed])
    else:
        _print_tree(listed)
    if len(listed) == MOST_NODES:
        click.echo(f"These are the first {MOST_NODES} nodes; give --node to see the rest of a branch.", err=True)


def _print_tree(listed: list[Listed]) -> None:
    name_width = max(2 * one.depth + len(one.name) for one in listed)
    node_width = max(len(one.node) for one in listed)
    for one in listed:
        value = "" if one.type is None else f"{one.type} {one.value}" if one.quality == "Good" else one.quality
        line = f"{'  ' * one.depth + one.name:{name_width}}  {one.node:{node_width}}  {value}".rstrip()
        # The names are the server's, and must not be able to steer the terminal.
        click.echo("".join(character if character.isprintable() else "?" for character in line))
