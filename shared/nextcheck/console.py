"""What the two commands share: lazily loaded subcommands, JSON output, logging and the exit status for bad input."""

import atexit
import gc
import importlib
import json
import logging
import math
import sys
from collections.abc import Mapping
from typing import Any

import click

from nextcheck.errors import OUT_OF_MEMORY, InputError
from nextcheck.messages import called_from

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else, on standard output.")


class Refusal(click.ClickException):
    """One message on standard error, and exit status 2."""

    exit_code = 2


class Commands(click.Group):
    """A group that imports a subcommand, listed as "module:attribute", only when it is asked for.

    `extra` names the install extra that brings the subcommands' libraries.
    """

    def __init__(self, *args: Any, listed: Mapping[str, str], extra: str | None = None, **kwargs: Any) -> None:
        super().__init__(*args, context_settings={"help_option_names": ["-h", "--help"]}, **kwargs)
        self._listed = listed
        self._extra = extra

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Run as a program. At its end, a search of the libraries for garbage would take a quarter of a second."""
        atexit.register(gc.freeze)
        return super().__call__(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self._listed)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self._listed:
            return None
        module, attribute = self._listed[cmd_name].split(":")
        try:
            return getattr(importlib.import_module(module), attribute)
        except ModuleNotFoundError as error:
            if self._extra is None or str(error.name).startswith("nextcheck"):
                raise
            raise Refusal(
                f"{cmd_name} needs {error.name}, which is not installed; install nextcheck with its "
                f"[{self._extra}] extra"
            ) from None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with called_from("command"):
                return super().invoke(ctx)
        except InputError as error:
            raise Refusal(str(error)) from None
        except MemoryError:
            pass
        # Here the traceback has let go of what filled the memory.
        raise Refusal(OUT_OF_MEMORY)


def plain(value: Any) -> Any:
    """The value in JSON's own types, with None for NaN and infinity."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    click.echo(json.dumps(plain(value), indent=2, allow_nan=False))


def start_logging(verbose: bool = False) -> None:
    """Log nextcheck's own messages, and other libraries' warnings, to standard error."""
    logging.basicConfig(stream=sys.stderr, level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    for package in ("nextcheck", "nextcheck_agent", "nextcheck_server"):
        logging.getLogger(package).setLevel(logging.DEBUG if verbose else logging.INFO)
