"""What an import shows on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import tzinfo
from typing import Any

import click

from nextcheck_server.commands.common import print_table
from nextcheck_server.setup.historian.results import local
from nextcheck_server.setup.importing import Progress, unwatched

_ZONE_SOURCES = {"option": "as you said", "file": "as the file states", "plant": "the plant's zone"}


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """On standard error, and only if that is a terminal."""
    if not sys.stderr.isatty():
        yield unwatched
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("opening", total=1)
        yield lambda stage, share: bar.update(task, description=stage, completed=share)


def print_readings(result: dict[str, Any], zone: tzinfo) -> None:
    if result["preview"] and result["layout"]:
        _print_preview(result, zone)
    for one in result["left_out"]:
        examples = f", such as {', '.join(map(repr, one['examples']))}" * bool(one["examples"])
        click.echo(f"Left out {one['count']:,}: {one['why']}{examples} (first on line {one['line']}).")
    if unused := result["unused_columns"]:
        click.echo("Columns left out: " + ", ".join(f"{one['column']!r} ({one['why']})" for one in unused) + ".")
    for note in result["notes"]:
        click.echo(note)
    words = {
        "already_stored": "were stored already",
        "replaced": "replaced other values",
        "kept": "gave way to stored values",
    }
    more = "".join(f" {result[key]:,} {text}." for key, text in words.items() if result[key])
    count, channels = result["added"], len(result["channels"])
    what = f"{count:,} reading{'s' * (count != 1)} in {channels:,} channel{'s' * (channels != 1)}.{more}"
    if result["problem"]:
        click.echo(f"The import would stop: {result['problem']}")
    else:
        click.echo(f"Would add {what}" if result["preview"] else f"Stored {what} {undo_hint(result)}")


def undo_hint(result: dict[str, Any]) -> str:
    return f"This is import {result['id']}; `undo {result['id']}` takes it back."


def _print_preview(result: dict[str, Any], zone: tzinfo) -> None:
    click.echo(f"Layout: {result['layout']}.")
    for field, names in result["columns"].items():
        if names:
            click.echo(
                f"  {field}: {', '.join(map(repr, names[:8]))}{f' and {len(names) - 8} more' * (len(names) > 8)}"
            )
    if result["zone"]:
        click.echo(f"Times with no zone are read in {result['zone']}, {_ZONE_SOURCES[result['zone_from']]}.")
    for key, columns in [
        ("first_rows", ["line", "time", "channel", "value"]),
        ("channels", ["channel", "readings", "first", "last", "min", "max", "unit"]),
        ("clashes", ["channel", "count", "time", "stored", "value"]),
    ]:
        if result[key]:
            click.echo(f"\n{key.replace('_', ' ').capitalize()}:")
            print_table(
                [{name: _shown(name, row[name], zone) for name in columns} for row in result[key]], columns, ["channel"]
            )
    click.echo()


def _shown(name: str, value: Any, zone: tzinfo) -> Any:
    return (
        local(value, zone) if name in ("time", "first", "last") else repr(value) if isinstance(value, float) else value
    )
