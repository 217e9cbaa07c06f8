import sqlite3
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import click
import numpy as np

from nextcheck.errors import InputError
from nextcheck.store.codec import Block
from nextcheck.times import now_us, parse_duration, parse_time, span_us
from nextcheck_server.commands.common import plant_argument
from nextcheck_server.ingest.inbox import stored_blocks
from nextcheck_server.planning.exports import MEDIA_TYPES, VIEWS, export_jobs, export_plan, export_view
from nextcheck_server.planning.plan import USUAL_HORIZON_US
from nextcheck_server.planning.sheets import for_excel
from nextcheck_server.plant.settings import Plant
from nextcheck_server.store.database import reading

_OPTIONS = {"readings": ("channel", "since", "until"), "plan": ("within", "asset")}


@click.command()
@plant_argument
@click.argument("what", type=click.Choice(["readings", "plan", "jobs", *VIEWS], case_sensitive=False))
@click.option("--output", "-o", type=click.Path(path_type=Path), help="A file to write, in place of standard output.")
@click.option(
    "--format", "format_", type=click.Choice(list(MEDIA_TYPES)), help="By default, the file's ending or else csv."
)
@click.option("--channel", metavar="GATEWAY/NAME", help="For readings: the channel.")
@click.option("--since", metavar="TIME", help="For readings: leave out earlier ones.")
@click.option("--until", metavar="TIME", help="For readings: leave out those from this time on.")
@click.option("--within", metavar="DURATION", help="For the plan: how far ahead, by default 1y.")
@click.option("--asset", help="For the plan: only this asset.")
def export(plant: Plant, what: str, output: Path | None, format_: str | None, **options: str | None) -> None:
    """Write a channel's readings, the plan, its jobs or a view, as CSV, a workbook or a calendar."""
    for name, value in options.items():
        if value is not None and name not in _OPTIONS.get(what, ()):
            raise InputError(f"--{name} does not go with {what}; leave it out")
    format_ = format_ or _format_of(output)
    if output and output.resolve() in (plant.path.resolve(), plant.server.database.resolve()):
        raise InputError(f"{output}: is one of the plant's own files; give --output another name")
    if format_ == "xlsx" and not output and sys.stdout.isatty():
        raise InputError(f"a workbook cannot be shown in a terminal; add --output {what}.xlsx")
    with reading(plant.server.database) as db:
        if what == "readings":
            _write(_readings(db, plant, format_, **{name: options[name] for name in _OPTIONS[what]}), output)
            return
        if what == "plan":
            within_us = span_us(parse_duration(options["within"])) if options["within"] else USUAL_HORIZON_US
            content = export_plan(db, plant, now_us(), format_, within_us, options["asset"])
        elif what == "jobs":
            content = export_jobs(db, plant, now_us(), format_)
        else:
            content = export_view(db, plant, what, format_)
    _write([for_excel(content) if output and format_ == "csv" else content], output)


def _format_of(output: Path | None) -> str:
    ending = output.suffix.lower().removeprefix(".") if output else "csv"
    if ending not in MEDIA_TYPES:
        raise InputError(f"{output}: its ending names no format; end it in .csv, .xlsx or .ics, or add --format")
    return ending


def _readings(
    db: sqlite3.Connection, plant: Plant, format_: str, channel: str | None, since: str | None, until: str | None
) -> Iterator[bytes]:
    """Not a generator itself, so that a mistake is raised before anything is written."""
    if channel is None:
        raise InputError("readings are exported a channel at a time; add --channel GATEWAY/NAME")
    if format_ != "csv":
        raise InputError(f"readings cannot be exported as {format_}; use csv")
    blocks = stored_blocks(db, channel, parse_time(since, plant.zone) - 1 if since else 0)
    return _lines(blocks, parse_time(until, plant.zone) - 1 if until else 2**62)


def _lines(blocks: Iterable[Block], last_us: int) -> Iterator[bytes]:
    yield b"time,value\n"
    for block in blocks:
        wanted, later = block.split(last_us)
        times = np.datetime_as_string(wanted.times_us.astype("datetime64[us]")).tolist()
        text = "".join([f"{time}Z,{value!r}\n" for time, value in zip(times, wanted.values.tolist(), strict=True)])
        yield text.replace(".000000Z", "Z").encode()
        if later.size:
            return


def _write(pieces: Iterable[bytes], output: Path | None) -> None:
    if output is None:
        sys.stdout.buffer.writelines(pieces)
        sys.stdout.buffer.flush()
        return
    try:
        with output.open("wb") as file:
            file.writelines(pieces)
    except OSError as error:
        raise InputError(f"{output}: cannot be written ({error.strerror}); check the folder and the disk") from None
