"""Plain text for a terminal."""

import re
from collections.abc import Sequence

import click

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def echo_rows(rows: Sequence[Sequence[str]]) -> None:
    """Print rows with their columns lined up. What a device or a file has said cannot steer the terminal."""
    rows = [[_CONTROL.sub(" ", cell) for cell in row] for row in rows]
    widths = [max(len(row[index]) for row in rows if len(row) > index + 1) for index in range(max(map(len, rows)) - 1)]
    for row in rows:
        click.echo(
            "  ".join([*(cell.ljust(width) for cell, width in zip(row[:-1], widths, strict=False)), row[-1]]).rstrip()
        )
