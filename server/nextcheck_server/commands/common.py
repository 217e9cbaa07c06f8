"""What the plant's commands share: the settings argument, and tables for a terminal."""

import getpass
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from nextcheck_server.plant.on_demand import plant_on_demand

plant_argument = click.argument(
    "plant", metavar="PLANT.toml", type=click.Path(path_type=Path), callback=lambda _, __, path: plant_on_demand(path)
)

#: Rich lays out about a thousand rows a second.
_MOST_WRAPPED_ROWS = 200


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return ""


def print_table(rows: Iterable[Mapping[str, Any]], columns: Sequence[str], wrapping: Sequence[str] = ()) -> None:
    """Print the rows' values as plain text. In a short table, the `wrapping` columns give way to a narrow terminal."""
    rows = list(rows)
    cells = [[column.replace("_", " "), *(_cell(row[column]) for row in rows)] for column in columns]
    if len(rows) > _MOST_WRAPPED_ROWS:
        _print_lines(cells)
    else:
        _print_wrapped(cells, [column in wrapping for column in columns])


def _print_lines(cells: list[list[str]]) -> None:
    """`cells` holds each column, with its heading first."""
    widths = [max(map(len, column)) for column in cells[:-1]]
    line = "".join(f"%-{width}s   " for width in widths) + "%s"
    print("\n".join([line % row for row in zip(*cells, strict=True)]), flush=True)


def _print_wrapped(cells: list[list[str]], wrapping: list[bool]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column, wraps in zip(cells, wrapping, strict=True):
        table.add_column(column[0], no_wrap=not wraps, overflow="fold")
    for row in list(zip(*cells, strict=True))[1:]:
        table.add_row(*map(Text, row))
    console = Console()
    if not console.is_terminal:
        console.width = 200
    console.print(table)


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    text = f"{value:.3g}" if isinstance(value, float) and abs(value) < 1000 else str(value)
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)
