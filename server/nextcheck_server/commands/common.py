"""What the plant's commands share: the settings argument, and tables for a terminal."""

import getpass
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from nextcheck.console import plain
from nextcheck_server.plant.on_demand import plant_on_demand

plant_argument = click.argument(
    "plant", metavar="PLANT.toml", type=click.Path(path_type=Path), callback=lambda _, __, path: plant_on_demand(path)
)

#: Rich lays out about a thousand rows a second.
_MOST_WRAPPED_ROWS = 200
_ROWS_AT_ONCE = 200


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return ""


def print_json_rows(rows: Sequence[Mapping[str, Any]]) -> None:
    """What `print_json` prints, for rows of plain values, in a tenth of the time."""
    # Python's fast encoder cannot indent. But it escapes a line break in a text, so each one left is a separator.
    encode = json.JSONEncoder(separators=(",\n    ", ": "), allow_nan=False).encode
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        some = rows[start : start + _ROWS_AT_ONCE]
        try:
            text = encode(some)
        except ValueError:
            text = encode(plain(some))
        text = text[2:-2].replace("},\n    {", "\n  },\n  {\n    ")
        print("," if start else "[", "  {", f"    {text}", "  }", sep="\n", end="")
    print("\n]" if rows else "[]", flush=True)


def print_table(rows: Iterable[Mapping[str, Any]], columns: Sequence[str], wrapping: Sequence[str] = ()) -> None:
    """Print these values of each row, as `print_columns` does."""
    rows = list(rows)
    print_columns({column: [row[column] for row in rows] for column in columns}, wrapping)


def print_columns(columns: Mapping[str, Sequence[Any]], wrapping: Sequence[str] = ()) -> None:
    """Print a table as plain text. In a short one, the `wrapping` columns give way to a narrow terminal."""
    cells = [[name.replace("_", " "), *map(_cell, values)] for name, values in columns.items()]
    if len(cells[0]) > _MOST_WRAPPED_ROWS:
        _print_lines(cells)
    else:
        _print_wrapped(cells, [name in wrapping for name in columns])


def _print_lines(cells: list[list[str]]) -> None:
    """`cells` holds each column, with its heading first."""
    widths = [max(map(len, column)) for column in cells[:-1]]
    line = "".join(f"%-{width}s   " for width in widths) + "%s\n"
    sys.stdout.writelines(line % row for row in zip(*cells, strict=True))
    sys.stdout.flush()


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
