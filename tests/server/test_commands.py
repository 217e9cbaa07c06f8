"""Every command has help, and a place in the docs."""

import re

import click
import pytest

from nextcheck_agent.cli import main as agent
from nextcheck_server.cli import main as server
from tests.support.data import ROOT


def commands(group, path):
    for name in group.list_commands(click.Context(group)):
        command = group.get_command(click.Context(group), name)
        yield [*path, name], command
        if isinstance(command, click.Group):
            yield from commands(command, [*path, name])


@pytest.mark.parametrize(("program", "group"), [("nextcheck", server), ("nextcheck-agent", agent)])
def test_every_command_has_help_and_docs(program, group):
    docs = "".join(page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")])
    for path, command in commands(group, [program]):
        assert command.help, path
        assert all(option.help for option in command.params if isinstance(option, click.Option)), path
        assert re.search(r" (\S+ )?".join(map(re.escape, path[-2:])), docs), f"{path} is not in the docs"
