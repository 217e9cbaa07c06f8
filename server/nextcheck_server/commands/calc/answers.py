"""The one way in which a calculation answers: in words and tables, as JSON, and as a chart."""

import functools
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nextcheck.console import json_option, plain, print_json
from nextcheck_server.plots import figure_at, plot_option

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Draw = Callable[["Axes"], None]


@dataclass(frozen=True)
class Answer:
    """`summary` is a sentence or two. Among the `figures`, a list of mappings is printed as a table."""

    summary: str
    figures: Mapping[str, Any]
    draw: Draw | None = None


def calculation(*, plots: bool) -> Callable[[Callable[..., Answer]], click.Command]:
    """Make a command, with --json and perhaps --plot, of a function that returns an Answer."""

    def make(function: Callable[..., Answer]) -> click.Command:
        @functools.wraps(function)
        def run(as_json: bool, plot: Path | None = None, **arguments: Any) -> None:
            answer = function(**arguments)
            if plot:
                _draw(answer, plot)
            if as_json:
                print_json({"summary": answer.summary, **answer.figures})
            else:
                _print(answer)

        command = click.command(function.__name__.replace("_", "-"))(run)
        return json_option(plot_option(command) if plots else command)

    return make


def shown(value: Any, digits: int = 6) -> str:
    """A figure as a person would write it."""
    value = plain(value)
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if 0 < 1 - value < 10 ** (2 - digits):
            # An availability's meaning lies in its last nines.
            return f"{value:.{min(15, 2 - int(f'{1 - value:e}'.split('e')[1]))}f}"
        return f"{value:.0f}" if 10**digits <= abs(value) + 0.5 < 1e10 else f"{value:.{digits}g}"
    if isinstance(value, dict):
        return ", ".join(f"{shown(key)} {shown(item, digits)}" for key, item in value.items())
    if isinstance(value, list):
        return " to ".join(shown(item, digits) for item in value)
    return "".join(letter if letter.isprintable() else " " for letter in str(value))


def brief(value: Any) -> str:
    """A figure within a sentence."""
    return shown(value, digits=4)


def _print(answer: Answer) -> None:
    click.echo(textwrap.fill(shown(answer.summary), 100, break_on_hyphens=False))
    tables = {key: value for key, value in answer.figures.items() if isinstance(value, list)}
    single = [[_label(key), shown(value)] for key, value in answer.figures.items() if key not in tables and value != {}]
    _print_rows([row for row in single if row[1] != "-"])
    for rows in filter(None, tables.values()):
        _print_rows([[_label(key) for key in rows[0]], *([shown(cell) for cell in row.values()] for row in rows)])


def _label(key: str) -> str:
    return key.replace("_", " ")


def _print_rows(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if rows:
        click.echo()
    for row in rows:
        click.echo("  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _draw(answer: Answer, path: Path) -> None:
    with figure_at(path) as figure:
        axes = figure.subplots()
        axes.set_title(textwrap.fill(shown(answer.summary), 100), loc="left", fontsize=10)
        if answer.draw is None:
            axes.set_axis_off()
            return
        answer.draw(axes)
        if axes.get_legend_handles_labels()[0]:
            axes.legend()
