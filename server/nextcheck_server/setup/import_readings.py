"""Importing a historian's export of past readings, previewing that, and undoing it."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextcheck import wire
from nextcheck.errors import InputError
from nextcheck.store.screening import CLOCK_SLACK_US
from nextcheck.tables import Table
from nextcheck.tables.streamed import open_table
from nextcheck.times import now_us
from nextcheck_server.plant.settings import Plant
from nextcheck_server.runtime.command_socket import performing
from nextcheck_server.runtime.core import Core
from nextcheck_server.setup import storing_readings
from nextcheck_server.setup.historian import results
from nextcheck_server.setup.historian.channels import Sorter
from nextcheck_server.setup.historian.clashes import stored_in
from nextcheck_server.setup.historian.layout import find_layout
from nextcheck_server.setup.historian.names import Names
from nextcheck_server.setup.historian.options import DEFAULT_GATEWAY, ReadingsOptions
from nextcheck_server.setup.historian.scan import Scan
from nextcheck_server.setup.historian.series import Series
from nextcheck_server.setup.importing import Progress, unwatched, with_code_page

_READINGS_IN_TRANSACTION = 30_000


def import_readings_file(
    plant: Plant,
    path: Path,
    options: ReadingsOptions | None = None,
    *,
    preview: bool = False,
    by: str = "",
    file_name: str | None = None,
    progress: Progress = unwatched,
) -> dict[str, Any]:
    """Store an export's readings, and say what was taken and left. docs/importing.md lists the result's fields.

    Raises InputError before anything is stored. A preview stores nothing, and raises only for a file that is no table:
    any other refusal is its `problem`. `file_name` is what people call the file, where `path` is an upload's.
    """
    options, result = options or ReadingsOptions(), results.blank(file_name or path.name, preview)
    dialect = with_code_page(plant, path, options.dialect, result["notes"])
    hints = [name for name in [*options.columns.values(), *options.channels.values(), *options.where] if name]
    with open_table(path, dialect, hints, file_name) as table:
        try:
            series = _examine(plant, table, options, result, progress)
        except InputError as error:
            if not preview:
                raise
            return result | {"problem": str(error)}
    return result if preview else _store(plant, series, options, result, by, progress)


def import_readings(
    plant: Plant, table: Table, time_column: str, columns: Mapping[str, str], rows: NDArray[np.bool_]
) -> dict[str, int]:
    """Store the chosen rows of each channel's column. Doing it twice stores nothing twice. Raises InputError."""
    options, result = ReadingsOptions({"time": time_column}, channels=columns), results.blank(table.label, False)
    done = _store(plant, _examine(plant, table, options, result, unwatched, rows), options, result, "", unwatched)
    return {key: done[key] for key in ("readings", "set_aside")}


def undo(plant: Plant, import_id: int, undo_data: dict[str, Any], by: str) -> dict[str, int]:
    """Counts the readings `removed`, those `restored`, and those that stay as they are `shared` with a later import."""
    counts = Counter(removed=0, restored=0, shared=0)
    with performing(plant, settle=True) as perform:
        while some := perform(storing_readings.withdraw_some, import_id=import_id):
            counts.update(some)
    return dict(counts)


def _examine(
    plant: Plant,
    table: Table,
    options: ReadingsOptions,
    result: dict[str, Any],
    progress: Progress,
    chosen: NDArray[np.bool_] | None = None,
) -> list[Series]:
    """The table's readings. `result` is filled in step by step, so that a refusal leaves what is known by then."""
    result.update(results.of_table(table))
    try:
        wire.check_gateway(options.gateway or DEFAULT_GATEWAY)
        for channel in options.channels:
            wire.check_channel(channel)
    except ValueError as error:
        raise InputError(str(error)) from None
    layout = find_layout(table, options)
    result.update(results.of_layout(table, layout))
    scan = Scan(table, layout, dict(options.where), plant.server.zone)
    scan.run(lambda share: progress("reading", share), chosen)
    sorter = Sorter(scan, options, now_us() + CLOCK_SLACK_US)
    with stored_in(plant) as stored:
        known = {*stored.units, *(channel for element in plant.elements for channel in element.channels)}
        names = Names(layout.gateway or DEFAULT_GATEWAY, known, options.merge_alike, result["notes"])
        series = [replace(one, channel=plant.renamed.channel(one.channel)) for one in sorter.series(names)]
        result.update(results.of_scan(scan, sorter.empty), **results.of_series(series, stored))
    if result["kept"]:
        result["notes"].append(
            f"Hand readings are kept where the file has another value at the same time ({result['kept']:,} in all)."
        )
    results.check(result, table.label, options.on_clash, plant.zone)
    return series


def _store(
    plant: Plant, series: list[Series], options: ReadingsOptions, result: dict[str, Any], by: str, progress: Progress
) -> dict[str, Any]:
    units = {
        one["channel"]: one["unit"] if options.on_clash == "replace" or not one["stored_unit"] else None
        for one in result["channels"]
    }
    counts, done = Counter(added=0, replaced=0, kept=0), 0
    with performing(plant, settle=True) as perform:
        import_id = perform(storing_readings.begin, file_name=result["file"], by=by, units=units)
        for blocks, size in _transactions(series):
            counts.update(
                perform(storing_readings.store, import_id=import_id, blocks=blocks, on_clash=options.on_clash)
            )
            progress("storing", (done := done + size) / result["readings"])
        result = result | counts | {"id": import_id}
        perform(storing_readings.finish, import_id=import_id, summary=results.summary(result))
        progress("assessing", 0)
    progress("assessing", 1)
    return result


def _transactions(series: list[Series]) -> Iterator[tuple[dict[str, str], int]]:
    """All channels move forward together, or each would make the others' readings late."""
    waiting = sorted(((packed, one) for one in series for packed in one.packed), key=lambda pair: pair[0].first_us)
    blocks, size = dict[str, str](), 0
    for packed, one in waiting:
        if size >= _READINGS_IN_TRANSACTION or one.channel in blocks:
            yield blocks, size
            blocks, size = {}, 0
        blocks[one.channel], size = storing_readings.as_text(one.scratch.read(packed.extent)), size + packed.size
    yield blocks, size


def store_batch(core: Core, gateway: str, payload: str) -> dict[str, Any]:
    """Store a batch as though its gateway had sent it, outside the ledger of imports."""
    intake = core.intake
    readings, set_aside = intake.readings, intake.refusals.readings
    with core.writing() as began_us:
        intake.store(gateway, payload.encode(), began_us, time.monotonic())
        core.engine.check_limits()
    core.file(core.inbox.ripe(time.monotonic()))
    return {"readings": intake.readings - readings, "set_aside": intake.refusals.readings - set_aside}
