"""Each asset's availability and operational readiness, worked out from the maintenance log and kept in the store."""

import json
import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from nextcheck.models.availability import Period, Service, down_periods, service_record
from nextcheck.times import DAY_US, HOUR_US, span_us, to_us
from nextcheck_server.plant.elements import Asset, Element
from nextcheck_server.runtime.core import Core
from nextcheck_server.store import records
from nextcheck_server.store.records import Record

#: The share whose date is forecast.
CRITICAL_LEVEL = 0.1
_ASSETS_PER_COMMIT = 200
_FARTHEST_US = 200 * 365 * DAY_US


def refresh(core: Core, assets: Iterable[str] | None = None) -> None:
    """Bring these assets' rows up to now; or every asset's, dropping those that have gone. Call it while writing."""
    db, plant, now_us = core.db, core.plant, core.clock()
    elements, described = plant.by_asset, {asset.id: asset for asset in plant.assets}
    if assets is None:
        db.execute("DELETE FROM availabilities")
    for name in elements.keys() if assets is None else elements.keys() & set(assets):
        row = _row(db, described.get(name) or Asset(id=name), elements[name], now_us)
        db.execute(f"INSERT OR REPLACE INTO availabilities ({', '.join(row)}) VALUES (:{', :'.join(row)})", row)


def refresh_in_turns(core: Core) -> None:
    """The same for every asset, giving way to other work. Call it between transactions."""
    assets = sorted(core.plant.by_asset)
    with core.writing():
        core.db.execute("DELETE FROM availabilities WHERE asset NOT IN (SELECT asset FROM elements WHERE active)")
    for start in range(0, len(assets), _ASSETS_PER_COMMIT):
        if start and not core.give_way():
            return
        with core.writing():
            refresh(core, assets[start : start + _ASSETS_PER_COMMIT])


def _row(db: sqlite3.Connection, asset: Asset, elements: Sequence[Element], now_us: int) -> dict[str, Any]:
    # An element that has left the settings still stopped its asset while it was there.
    added_us = dict(db.execute("SELECT id, added_us FROM elements WHERE asset = ?", (asset.id,)).fetchall())
    logs = {name: records.of_element(db, name) for name in added_us}
    beginnings = [to_us(element.installed) for element in elements if element.installed]
    since_us = min([now_us, *beginnings, *added_us.values(), *(log[0].at_us for log in logs.values() if log)])
    failures, planned = _stoppages(asset, logs)
    task_us = span_us(asset.task)
    service = service_record(failures, since_us, now_us, task_us, CRITICAL_LEVEL, planned)
    whole = service.whole
    return {
        "asset": asset.id,
        "since_us": since_us,
        "until_us": now_us,
        "down": any(start <= now_us < end for start, end in failures),
        "failures": whole.failures,
        "downtime_h": whole.downtime / HOUR_US,
        "mean_time_between_failures_h": whole.mean_life and whole.mean_life / HOUR_US,
        "mean_downtime_h": whole.mean_repair_time and whole.mean_repair_time / HOUR_US,
        "availability": whole.availability,
        "task_h": task_us / HOUR_US,
        "readiness": whole.readiness(task_us),
        "critical_level": CRITICAL_LEVEL,
        **_forecasts(service, now_us),
        "stretches": json.dumps(
            [
                {
                    "since_us": int(stretch.start),
                    "until_us": int(stretch.end),
                    "failures": stretch.failures,
                    "availability": stretch.availability,
                    "readiness": stretch.readiness(task_us),
                }
                for stretch in service.stretches
            ]
        ),
    }


def _forecasts(service: Service, now_us: int) -> dict[str, int | None]:
    crossings = {"availability": service.availability_forecast, "readiness": service.readiness_forecast}
    return {
        f"{share}_{which}_us": None if time_us is None or abs(time_us - now_us) > _FARTHEST_US else int(time_us)
        for share, crossing in crossings.items()
        for which, time_us in zip(["early", "expected", "late"], crossing or [None] * 3, strict=True)
    }


def _stoppages(asset: Asset, logs: dict[str, list[Record]]) -> tuple[list[Period], list[Period]]:
    """When the asset stood still after a failure, and when for other work."""
    grouped = {name for group in asset.redundancy for name in group.elements}
    failures: list[Period] = []
    planned: list[Period] = []
    outages: dict[str, list[Period]] = defaultdict(list)
    for name, log in logs.items():
        for first, last in _episodes(log):
            stated_us = max(first.downtime_h or 0, last.downtime_h or 0 if last else 0) * HOUR_US
            is_stated = first.downtime_h is not None or (last is not None and last.downtime_h is not None)
            if first.kind != "failure":
                planned += [(first.at_us - stated_us, first.at_us)] if stated_us else []
                continue
            outages[name].append((first.at_us, last.at_us if last else math.inf))
            if stated_us or (is_stated and name not in grouped):
                failures.append((first.at_us, first.at_us + stated_us))
            elif name not in grouped:
                failures.append(outages[name][-1])
    for group in asset.redundancy:
        members = set(group.elements)
        failures += down_periods([outages[name] for name in members], spares=len(members) - group.needed)
    return failures, planned


def _episodes(log: Iterable[Record]) -> Iterable[tuple[Record, Record | None]]:
    """Each failure with the repair or replacement that ended it, if one has; and each other record, alone."""
    failure = None
    for record in log:
        if record.kind == "failure":
            failure = failure or record
        elif failure and record.kind in ("repair", "replacement"):
            yield failure, record
            failure = None
        else:
            yield record, None
    if failure:
        yield failure, None
