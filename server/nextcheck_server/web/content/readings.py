"""A channel's past for a chart, as it counts after people's corrections."""

import json
import math
import sqlite3
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from nextcheck.errors import InputError
from nextcheck.models.arrays import Floats
from nextcheck.store.codec import EMPTY, Block, joined
from nextcheck.times import HOUR_US, SECOND_US
from nextcheck_server.ingest.inbox import stored_blocks
from nextcheck_server.processes.base import Line
from nextcheck_server.store import rollups
from nextcheck_server.store.corrections import Corrections

_MOST_POINTS, _MOST_STRETCHES = 600, 2400
#: A record that is shorter and smaller than this is drawn from its readings, and any other from its roll-ups.
_RAW_HOURS, _RAW_READINGS = 100, 500_000
_HOURS = (
    "FROM rollups JOIN channels ON id = channel_id "
    f"WHERE name = ?1 AND shift >= ?2 / {rollups.SHIFT_HOURS} AND hour >= ?2"
)


def past_readings(db: sqlite3.Connection, channel: str, since_us: int, breaks_us: Sequence[int] = ()) -> list[Line]:
    """No point is a mean of readings from both sides of a break, such as a replacement."""
    corrections, since = Corrections.load(db), (channel, since_us // HOUR_US)
    hours, readings = db.execute(f"SELECT count(*), total(n) FROM (SELECT n {_HOURS} LIMIT 1000)", since).fetchone()
    if hours <= _RAW_HOURS and readings <= _RAW_READINGS:
        rows = _raw_rows(db, corrections, channel, since_us - 1)
    else:
        rows = _summed_rows(db, corrections, channel, since_us, breaks_us)
    if not len(rows):
        return []
    seconds, counts, totals, lows, highs = _merged(rows, math.ceil(len(rows) / _MOST_POINTS), breaks_us).T
    x = seconds.tolist()
    spread = [Line("lowest to highest", "band", x, lows.tolist(), highs.tolist())] * bool((lows < highs).any())
    return [Line("readings", "line" if len(x) > 30 else "points", x, (totals / counts).tolist()), *spread]


def newest_us(db: sqlite3.Connection, channels: Sequence[str]) -> int | None:
    """The end of the last hour in which any of them has a reading."""
    return max(((hour + 1) * HOUR_US for one in channels for hour in rollups.last_hours(db, one, 1)), default=None)


def _merged(rows: Floats, count: int, breaks_us: Sequence[int]) -> Floats:
    """Every `count` rows as one, and a new one after each break."""
    times_s, counts, totals, lows, highs = rows.T
    after = np.searchsorted(times_s, np.array(breaks_us) / SECOND_US, "right")
    starts = np.union1d(np.arange(0, len(rows), count), after[after < len(rows)])
    seconds = np.add.reduceat(times_s, starts) / np.diff(starts, append=len(rows))
    sums = [np.add.reduceat(column, starts) for column in (counts, totals)]
    return np.column_stack([seconds, *sums, np.minimum.reduceat(lows, starts), np.maximum.reduceat(highs, starts)])


def _raw_rows(
    db: sqlite3.Connection, corrections: Corrections, channel: str, after_us: int, until_us: int = 2**62
) -> Floats:
    """Rows of time in seconds, count, total, lowest and highest."""
    blocks = [EMPTY]
    with suppress(InputError):
        for block in stored_blocks(db, channel, after_us):
            blocks.append(corrections.applied(channel, block.split(until_us)[0]))
            if block.times_us[-1] >= until_us:
                break
    times_us, values = joined(*blocks)
    return np.column_stack([times_us / SECOND_US, np.ones(len(values)), values, values, values])


def _summed_rows(
    db: sqlite3.Connection, corrections: Corrections, channel: str, since_us: int, breaks_us: Sequence[int]
) -> Floats:
    """The store sums up stretches of hours, so that years give no more rows than weeks.

    A stretch with a break or the edge of a correction comes by the hour, and that hour from its readings.
    """
    since = (channel, since_us // HOUR_US)
    first = rollups.first_hour(db, *since) or 0
    step = max(((newest_us(db, [channel]) or 0) // HOUR_US - first) // _MOST_STRETCHES, 1)
    edges_us = [edge for one in corrections.by_channel.get(channel, ()) for edge in (one.since_us, one.last_us)]
    edges_us += breaks_us
    query = (
        f"SELECT avg(hour), sum(n), sum(total) / sum(n), min(min), max(max) {_HOURS} GROUP BY "
        "CASE WHEN hour / ?3 IN (SELECT value FROM json_each(?4)) THEN hour ELSE hour / ?3 * ?3 END ORDER BY 1"
    )
    cut = json.dumps([edge_us // HOUR_US // step for edge_us in edges_us])
    stored = np.array([tuple(row) for row in db.execute(query, (*since, step, cut))])
    is_cut = np.isin(stored[:, 0], [edge_us // HOUR_US for edge_us in edges_us])
    middles_us = ((stored[~is_cut, 0] + 0.5) * HOUR_US).astype(np.int64)
    kept_us, means = corrections.applied(channel, Block(middles_us, stored[~is_cut, 2]))
    ends = [corrections.applied(channel, Block(middles_us, stored[~is_cut, place])).values for place in (3, 4)]
    counts = stored[~is_cut, 1][np.isin(middles_us, kept_us)]
    parts = [np.column_stack([kept_us / SECOND_US, counts, means * counts, np.minimum(*ends), np.maximum(*ends)])]
    for hour in stored[is_cut, 0].astype(int).tolist():
        if len(raw := _raw_rows(db, corrections, channel, hour * HOUR_US - 1, (hour + 1) * HOUR_US - 1)):
            parts.append(_merged(raw, len(raw), breaks_us))
    rows = np.concatenate(parts)
    return rows[rows[:, 0].argsort()]
