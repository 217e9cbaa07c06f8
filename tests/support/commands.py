"""Running `nextcheck` inside the test's own process."""

import json

from click.testing import CliRunner

from nextcheck_server.cli import main


def nextcheck(*arguments, status=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def answer(*arguments):
    return json.loads(nextcheck(*arguments, "--json").stdout)


def refusal(*arguments):
    """The message of a command that must refuse its input."""
    result = nextcheck(*arguments, status=2)
    assert result.stdout == ""
    return result.stderr
