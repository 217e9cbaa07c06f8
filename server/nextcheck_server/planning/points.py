"""The points at which a person can take a reading, and what is known of each."""

import re
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise
from statistics import median_low
from typing import Any

import numpy as np

from nextcheck.store.codec import EMPTY, Block, decode, merged
from nextcheck.times import DAY_US, HOUR_US, iso, span_us, to_us
from nextcheck_server.planning.units import unit_of
from nextcheck_server.plant.elements import Element
from nextcheck_server.plant.settings import Plant
from nextcheck_server.processes.trend.settings import TrendSettings
from nextcheck_server.store import round_entries
from nextcheck_server.store.corrections import Corrections

_RECENT = 12
_DEFAULT_INTERVAL_US = 7 * DAY_US
#: Readings closer than this come from a logger or are a second try, and say nothing of how often somebody walks by.
_SHORTEST_INTERVAL_US = 4 * HOUR_US
#: A point is due this share of its interval early, so that a round at 8:00 has all that was read at 9:00 last week.
_EARLY_SHARE = 0.2
#: A value is far from the last beyond this share of it or of its way to a limit, and beyond so many usual steps.
_FAR_SHARE, _FAR_STEPS = 0.5, 5


@dataclass(frozen=True)
class Point:
    """One of a trend's channels, or a trend that has none."""

    element: Element
    trend: TrendSettings
    channel: str | None

    @property
    def name(self) -> str:
        return self.channel or f"{self.element.id}: {self.trend.label}"

    @property
    def key(self) -> tuple[str, str, str | None]:
        """What its entries are stored under."""
        return self.element.id, self.trend.label, self.channel


def points_of(plant: Plant) -> dict[str, Point]:
    """By name, in walking order: by location, asset and element. A channel that elements share comes once."""
    found = [
        Point(element, trend, channel)
        for element in sorted(plant.elements, key=_walking_order)
        for trend in element.processes
        if isinstance(trend, TrendSettings)
        for channel in trend.watched or (None,)
    ]
    points: dict[str, Point] = {}
    for point in found:
        points.setdefault(point.name, point)
    return points


def _walking_order(element: Element) -> tuple[bool, list[str]]:
    """Pump 2 comes before pump 10, and what has no location comes last."""
    names = (element.location, element.asset, element.id)
    return not element.location, [re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold()) for name in names]


def describe(
    db: sqlite3.Connection, corrections: Corrections, point: Point, every: timedelta | None, now_us: int
) -> dict[str, Any]:
    """The point with its limits, when it is due, and the last value of the present part while it ran."""
    entries = round_entries.latest(db, *point.key, _RECENT)
    readings = {entry.time_us: entry.value for entry in entries if entry.value is not None and not point.channel}
    readings = dict(sorted([*readings.items(), *_stored(db, corrections, point)])[-_RECENT:])
    visits_us = sorted({*readings, *(entry.time_us for entry in entries if entry.skipped)})
    pause_us = _usual_pause_us(visits_us)
    interval_us = span_us(every) if every else _interval_us(point.element, pause_us)
    # Where a logger's readings end, rounds begin.
    due_us = visits_us[-1] + interval_us if visits_us and (entries or pause_us or not point.channel) else None
    fitted_us = _fitted_us(db, point.element)
    if point.channel and point.element.running:
        readings = dict(sorted(_while_running(db, corrections, point.channel, point.element, fitted_us))[-_RECENT:])
    readings = {time_us: value for time_us, value in readings.items() if time_us >= fitted_us}
    last_us, spec = max(readings, default=None), point.trend.spec
    entry = next(
        (entry for entry in entries[:1] if entry.time_us in visits_us[-1:] and entry.time_us >= fitted_us), None
    )
    return {
        "point": point.name,
        "location": point.element.location,
        "asset": point.element.asset,
        "element": point.element.id,
        "description": point.element.description,
        "quantity": _quantity(point),
        "unit": unit_of(db, point.channel, point.trend),
        "last_value": last_us and readings[last_us],
        "last_at": last_us and iso(last_us),
        "limit": spec.limit,
        "lower_limit": spec.lower_limit,
        "pre_failure": point.trend.warning_level,
        "valid_range": spec.valid_range,
        "usual_range": _usual_range(list(readings.values()), [level for _, level in spec.sides]),
        "interval_h": interval_us / HOUR_US,
        "due_at": due_us and iso(due_us),
        "due": due_us is None or due_us - _EARLY_SHARE * interval_us <= now_us,
        "entry": entry and {"reading": entry.reading, "skipped": bool(entry.skipped), "author": entry.author},
    }


def _quantity(point: Point) -> str:
    if point.trend.name and not point.trend.fused:
        return point.trend.name
    return point.channel.partition("/")[2] if point.channel else "reading"


def _stored(db: sqlite3.Connection, corrections: Corrections, point: Point) -> Iterator[tuple[int, float]]:
    """The latest values that count, other than a round's own: those of inspections, and those of the channel."""
    if point.channel is None:
        rows = db.execute(
            "SELECT at_us, value FROM records WHERE element = ? AND process = ? AND value IS NOT NULL "
            "AND NOT withdrawn ORDER BY at_us DESC LIMIT ?",
            (point.element.id, point.trend.label, _RECENT),
        )
        yield from ((at_us, value) for at_us, value in rows)
        return
    yield from _recent(_newest_first(db, corrections, point.channel))


def _newest_first(db: sqlite3.Connection, corrections: Corrections, channel: str, since_us: int = 0) -> Iterator[Block]:
    query = "SELECT data FROM chunks JOIN channels ON channels.id = channel_id WHERE name = ? AND chunks.last_us >= ?"
    for (data,) in db.execute(f"{query} ORDER BY chunks.last_us DESC", (channel, since_us)):
        if (block := corrections.applied(channel, decode(data))).size:
            yield block


def _recent(blocks: Iterator[Block]) -> Iterator[tuple[int, float]]:
    count = 0
    for block in blocks:
        times_us, values = block.part(slice(-_RECENT, None))
        yield from zip(times_us.tolist(), values.tolist(), strict=True)
        if (count := count + block.size) >= _RECENT:
            return


def _while_running(
    db: sqlite3.Connection, corrections: Corrections, channel: str, element: Element, since_us: int
) -> Iterator[tuple[int, float]]:
    """The latest values that were typed, or taken while the running channel did not show a stop."""
    assert element.running
    above, earlier = element.running.above, _newest_first(db, corrections, element.running.channel)
    typed_us, states = round_entries.typed(db, channel).times_us, EMPTY

    def running(block: Block) -> Block:
        nonlocal states
        while (not states.size or states.times_us[0] > block.times_us[0]) and (more := next(earlier, EMPTY)).size:
            states = merged(more, states)
        ran = np.append(True, states.values > above)[states.times_us.searchsorted(block.times_us, "right")]
        return block.part(ran | np.isin(block.times_us, typed_us))

    return _recent(map(running, _newest_first(db, corrections, channel, since_us)))


def _fitted_us(db: sqlite3.Connection, element: Element) -> int:
    """When the present part was put in, or 0 if that is not known."""
    query = "SELECT max(at_us) FROM records WHERE element = ? AND kind = 'replacement' AND NOT withdrawn"
    replaced_us: int | None = db.execute(query, (element.id,)).fetchone()[0]
    return max(replaced_us or 0, to_us(element.installed) if element.installed else 0)


def _usual_pause_us(visits_us: list[int]) -> int | None:
    pauses_us = [later - earlier for earlier, later in pairwise(visits_us) if later - earlier >= _SHORTEST_INTERVAL_US]
    return median_low(pauses_us) if len(pauses_us) > 1 else None


def _interval_us(element: Element, pause_us: int | None) -> int:
    """The usual pause, or else a week or the lead time. Never so long that the channel counts as silent."""
    interval_us = pause_us or min(_DEFAULT_INTERVAL_US, max(span_us(element.lead), DAY_US))
    if element.silent_after:
        before_silence_us = round(span_us(element.silent_after) * (1 - _EARLY_SHARE))
        return min(interval_us, max(before_silence_us, _SHORTEST_INTERVAL_US))
    return interval_us


def _usual_range(values: list[float], limits: list[float]) -> tuple[float, float] | None:
    """Where the next value is no surprise."""
    if not values:
        return None
    last, steps = values[-1], [abs(later - earlier) for earlier, later in pairwise(values)]
    scale = min(filter(None, [abs(last - level) for level in [0, *limits]]), default=0)
    reach = max(_FAR_SHARE * scale, _FAR_STEPS * median_low(steps) if len(steps) > 2 else 0)
    return (last - reach, last + reach) if reach else None
