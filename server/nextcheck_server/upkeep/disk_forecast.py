"""How long the database's disk will last at the present growth."""

import math
import sqlite3
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from nextcheck.models.arrays import Floats
from nextcheck.times import DAY_US, HOUR_US, describe_hours
from nextcheck_server.plant.settings import Plant
from nextcheck_server.store import sizes
from nextcheck_server.store.database import is_current
from nextcheck_server.upkeep.inflows import Inflow, inflows
from nextcheck_server.upkeep.space import Space, describe_bytes

#: The growth is the median over so many parts of the last week, which one burst of old readings cannot move.
_PARTS, _WEEK_US = 7, 7 * DAY_US
_SHORTEST_LOG_US = 12 * HOUR_US
#: Imports in this many of the last five weeks are a habit, and count as growth.
_REGULAR_WEEKS = 4
#: Pages are never quite full, so data takes up to this many times its own size.
_MOST_SLACK = 1.4
_PROBLEM_DAYS, _NOTE_DAYS, _FURTHEST_DAYS = 14, 365, 50 * 365


class DiskForecast(NamedTuple):
    outcome: Literal["ok", "note", "problem"]
    #: Until only `retention.disk_reserve` is free. None where the growth is not known.
    lasts_days: float | None
    #: The answer first, then what it rests on, and any advice.
    clauses: list[str]


def forecast_disk(plant: Plant, db: sqlite3.Connection | None, now_us: int) -> DiskForecast:
    """`db` is None where there is no database yet."""
    space = Space.of(plant.server.database)
    stock = f"{describe_bytes(space.free_bytes)} are free"
    if db:
        stock = f"the database takes {describe_bytes(space.database_bytes + space.wal_bytes)}, and {stock}"
    cure = "make room, or " + (
        "shorten retention.raw" if plant.retention.raw else "set retention.raw to thin old readings"
    )
    room_bytes = space.free_bytes - plant.retention.disk_reserve
    if room_bytes <= 0:
        return DiskForecast("problem", 0, ["the disk is nearly full", stock, cure])
    flows, daily_bytes, basis = _growth(db, plant, now_us) if db and is_current(db) else ([], None, "")
    if daily_bytes is None:
        unknown = "how long the disk will last is not known yet, until live readings have come for ten minutes"
        return DiskForecast("ok", None, [unknown, stock])
    if daily_bytes <= 0:
        return DiskForecast("ok", math.inf, ["the disk is not filling", stock, f"the database does not grow, {basis}"])
    days, rates = _course(daily_bytes, flows)
    lasts_days = _days_to_fill(room_bytes, days, rates)
    length = (
        f"about {describe_hours(24 * float(f'{lasts_days:.2g}'))}" if lasts_days < _FURTHEST_DAYS else "over 50 years"
    )
    clauses = [f"the disk will last {length} at the present growth", stock]
    clauses.append(f"it grows by {describe_bytes(daily_bytes)} a day, {basis}")
    if rates[-1] < 0.9 * daily_bytes:
        clauses.append(
            f"within {describe_hours(24 * days[-1])} retention will slow that to {describe_bytes(rates[-1])}"
        )
    if lasts_days >= _NOTE_DAYS:
        return DiskForecast("ok", lasts_days, clauses)
    return DiskForecast("problem" if lasts_days < _PROBLEM_DAYS else "note", lasts_days, [*clauses, cure])


def _growth(db: sqlite3.Connection, plant: Plant, now_us: int) -> tuple[list[Inflow], float | None, str]:
    """The inflows, the bytes a day, and how those are known. Until the log is long enough, the inflows tell."""
    log = np.array(sizes.entries(db, now_us), float).reshape(-1, 2)
    flows = inflows(db, plant.retention, int(log[0, 0]) if len(log) else now_us, now_us)
    imports_us = np.array([time_us for (time_us,) in db.execute("SELECT began_us FROM imports ORDER BY 1")], float)
    if measured := _measured(log, imports_us):
        return flows, measured[0], f"as measured over {describe_hours(measured[1] / HOUR_US)}"
    return (
        flows,
        _MOST_SLACK * sum(flow.daily_bytes for flow in flows) or None,
        "as judged roughly from the latest readings",
    )


def _measured(log: Floats, imports_us: Floats) -> tuple[float, float] | None:
    """The bytes a day, and the time over which the log shows them."""
    if len(log) < 2:
        return None
    times_us, used_bytes = log.T
    spans_us, gains = np.diff(times_us), np.diff(used_bytes)
    # An import may still be at work when the next entry is made.
    in_import = imports_us.searchsorted(times_us[1:], "right") > imports_us.searchsorted(times_us[:-1] - HOUR_US)
    weeks_ago = (times_us[-1] - times_us[1:]) // _WEEK_US
    usual = (weeks_ago < 1) & ~in_import
    if (watched_us := spans_us[usual].sum()) < _SHORTEST_LOG_US:
        return None
    elapsed_us, gained = (np.cumsum(np.append(0, each[usual])) for each in (spans_us, gains))
    grown = np.interp(np.linspace(0, watched_us, _PARTS + 1), elapsed_us, gained)
    rate = float(np.median(np.diff(grown))) * _PARTS / watched_us
    imported = in_import & (weeks_ago < 5)
    by_week = np.bincount(weeks_ago[imported].astype(int), (gains - rate * spans_us)[imported])
    if (by_week > 0).sum() >= _REGULAR_WEEKS:
        rate += float(np.median(by_week[by_week > 0])) / _WEEK_US
    return rate * DAY_US, watched_us


def _course(daily_bytes: float, flows: Sequence[Inflow]) -> tuple[list[float], list[float]]:
    """The days on which the growth changes, from 0, and the bytes a day from each on."""
    slack = min(daily_bytes / (sum(flow.daily_bytes for flow in flows) or 1), _MOST_SLACK)
    days, rates = [0.0], [daily_bytes]
    for flow in sorted(flow for flow in flows if flow.lasting_bytes < flow.daily_bytes):
        days.append(flow.days)
        rates.append(rates[-1] - slack * (flow.daily_bytes - flow.lasting_bytes))
    return days, rates


def _days_to_fill(room_bytes: float, days: Sequence[float], rates: Sequence[float]) -> float:
    for first, last, rate in zip(days, [*days[1:], math.inf], rates, strict=True):
        if rate * (last - first) >= room_bytes:
            return first + room_bytes / rate
        room_bytes -= rate * (last - first)
    return math.inf
