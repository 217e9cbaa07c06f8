"""What the plant's commands share: the settings argument, and tables for a terminal."""

import getpass
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from nextcheck_server.plant.settings import load_plant

plant_argument = click.argument(
    "plant", metavar="PLANT.toml", type=click.Path(path_type=Path), callback=lambda _ctx, _param, path: load_plant(path)
)


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return ""


def print_table(rows: Iterable[Mapping[str, Any]], columns: Sequence[str], wrapping: Sequence[str] = ()) -> None:
    """Print the rows' values as plain text. Only the `wrapping` columns give way to a narrow terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column in columns:
        table.add_column(column.replace("_", " "), no_wrap=column not in wrapping, overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(row[column])) for column in columns))
    console = Console()
    if not console.is_terminal:
        console.width = 200
    console.print(table)


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    text = f"{value:.3g}" if isinstance(value, float) and abs(value) < 1000 else str(value)
    return "".join(letter if letter.isprintable() else " " for letter in text)
