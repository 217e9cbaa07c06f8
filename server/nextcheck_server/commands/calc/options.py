"""Options that several calculations take."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from nextcheck.errors import InputError
from nextcheck.models.lives import Life, parse_life
from nextcheck.models.risk.classes import ACCEPTED_ODDS, probability_from_odds

Decorator = Callable[[Any], Any]

file_argument = click.argument("file", type=click.Path(path_type=Path))


def number(flag: str, meaning: str, default: float | None = None, *, optional: bool = False) -> Decorator:
    """An option that takes a number. It is required unless it has a default, or is `optional`."""
    settings: dict[str, Any] = {"required": not optional} if default is None else {"default": default}
    return click.option(flag, type=float, metavar="X", show_default=True, help=meaning, **settings)


def count(flag: str, meaning: str, default: int | None = None, *, optional: bool = False) -> Decorator:
    """The same for a whole number."""
    settings: dict[str, Any] = {"required": not optional} if default is None else {"default": default}
    return click.option(flag, type=_Parsed("N", _whole), show_default=True, help=meaning, **settings)


def pair(flag: str, form: str, meaning: str, **settings: Any) -> Decorator:
    """An option that takes two numbers with a comma between, in the `form` "MEAN,SD" or the like."""

    def parse(text: str) -> tuple[float, float]:
        try:
            first, second = map(float, text.split(","))
        except ValueError:
            raise InputError(f"{text!r} is not two numbers; write {form}, with a point as the decimal mark") from None
        return first, second

    return click.option(
        flag, type=_Parsed(form, parse), help=meaning, required=settings.pop("required", True), **settings
    )


def together(*options: Decorator) -> Decorator:
    """Several options as one, in the order that the help lists them."""

    def add(command: Any) -> Any:
        for option in reversed(options):
            option(command)
        return command

    return add


def life_option(flag: str = "--life", meaning: str = "The life", *, required: bool = True) -> Decorator:
    meaning += ", such as weibull:scale=4000,shape=2.5, or a system's .toml file."
    return click.option(flag, type=_Parsed("LIFE", _life), required=required, help=meaning)


def risk_option(default: float = 0.01) -> Decorator:
    meaning = f"The accepted probability of failure, or a class: {', '.join(ACCEPTED_ODDS)}."
    return click.option("--risk", type=_Parsed("Q", _risk), default=str(default), show_default=True, help=meaning)


aversion_option = number("--aversion", "Aversion to risk, for a unit of money. 0 weighs a gamble by its mean.", 0.0)


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Begin the message of an InputError with the file, row or key that caused it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


class _Parsed(click.ParamType[Any]):
    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except InputError as error:
            raise InputError(f"{param.opts[0]}: {error}" if param else str(error)) from None


def _whole(text: str) -> int:
    if not (text.isdecimal() and len(text) < 10):
        raise InputError(f"{text!r} is not a count; write a whole number, 0 or more")
    return int(text)


def _life(text: str) -> Life:
    if not text.lower().endswith(".toml"):
        return parse_life(text)
    from nextcheck_server.commands.calc.system_file import read_life

    return read_life(Path(text))


def _risk(text: str) -> float:
    if text.lower() in ACCEPTED_ODDS:
        return probability_from_odds(ACCEPTED_ODDS[text.lower()])
    try:
        if 1e-15 <= float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a risk; write a probability like 0.01, or one of {', '.join(ACCEPTED_ODDS)}")
