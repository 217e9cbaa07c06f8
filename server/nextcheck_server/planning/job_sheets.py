"""What somebody needs to have in hand to do a job."""

import sqlite3
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from nextcheck.errors import InputError
from nextcheck.times import HOUR_US, iso
from nextcheck_server.ingest.inbox import stored_blocks
from nextcheck_server.planning.plan import Row, job_rows
from nextcheck_server.planning.units import unit_of
from nextcheck_server.plant.elements import Element
from nextcheck_server.plant.settings import Plant
from nextcheck_server.processes.trend.settings import TrendSettings
from nextcheck_server.store import rollups
from nextcheck_server.store.corrections import Corrections

_VALUES = 3
_LAST_WORK = "SELECT * FROM maintenance_log WHERE element = ? AND kind != 'release' ORDER BY at DESC, id DESC LIMIT 1"


def job_sheets(
    db: sqlite3.Connection, plant: Plant, now_us: int, elements: Iterable[str], *, by_asset: bool = False
) -> list[list[Row]]:
    """The jobs on each sheet, with their last values and limits, faults and last work. Raises InputError."""
    sheets: dict[str, list[Row]] = {}
    corrections = Corrections.load(db)
    for row in job_rows(db, plant, now_us, elements):
        element = plant.element(row["element"])
        last_work = db.execute(_LAST_WORK, (element.id,)).fetchone()
        faults = db.execute("SELECT fault, part, evidence FROM present_faults WHERE element = ?", (element.id,))
        sheets.setdefault(element.asset if by_asset else element.id, []).append(
            row
            | {
                "asset_description": next((one.description for one in plant.assets if one.id == element.asset), ""),
                "faults": [dict(fault) for fault in faults],
                "points": _points(db, corrections, element),
                "last_work": last_work and dict(last_work),
            }
        )
    return list(sheets.values())


def _points(db: sqlite3.Connection, corrections: Corrections, element: Element) -> list[Row]:
    """Each thing that is measured on the element."""
    points = []
    for process in element.processes:
        trend = process if isinstance(process, TrendSettings) else None
        for channel in (trend.watched or [None]) if trend else process.channels:
            own = ((limit.sign, limit.level) for limit in process.limits if limit.channel == channel)
            limits = dict(trend.spec.sides if trend else own)
            point = {
                "name": channel or process.label,
                "unit": unit_of(db, channel, trend),
                "limit": limits.get(1),
                "lower_limit": limits.get(-1),
                "pre_failure": trend and trend.warning_level,
                "values": _readings(db, corrections, channel) if channel else _by_hand(db, element, process.label),
            }
            points.append(point)
    return points


def _readings(db: sqlite3.Connection, corrections: Corrections, channel: str) -> list[dict[str, Any]]:
    """The latest first."""
    hours = rollups.last_hours(db, channel, _VALUES)
    latest: deque[tuple[int, float]] = deque(maxlen=_VALUES)
    with suppress(InputError):
        for block in corrections.blocks(channel, stored_blocks(db, channel, min(hours, default=0) * HOUR_US - 1)):
            latest.extend(zip(block.times_us[-_VALUES:].tolist(), block.values[-_VALUES:].tolist(), strict=True))
    return [{"at": iso(time_us), "value": value} for time_us, value in reversed(latest)]


def _by_hand(db: sqlite3.Connection, element: Element, label: str) -> list[dict[str, Any]]:
    query = (
        "SELECT at, value FROM maintenance_log WHERE element = ?1 AND process = ?2 AND value IS NOT NULL UNION "
        "SELECT at, value FROM round_log WHERE element = ?1 AND process = ?2 AND state = 'read' ORDER BY at DESC"
    )
    return [dict(row) for row in db.execute(query, (element.id, label)).fetchmany(_VALUES)]
