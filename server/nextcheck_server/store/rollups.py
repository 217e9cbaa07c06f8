"""The count, total and extremes of each channel's readings in each hour. schema/015_disk.sql has their layout."""

import sqlite3

import numpy as np

from nextcheck.models.arrays import Floats
from nextcheck.store.codec import Block
from nextcheck.times import HOUR_US

SHIFT_HOURS = 8
#: The columns of an array of roll-ups, which has a row for each hour, in order.
HOUR, COUNT, TOTAL, MIN, MAX = range(5)

#: Readings with a few decimals are whole at one of the first, and single-precision ones at one of the others.
_SCALES = np.concatenate([10.0 ** np.arange(10), 2.0 ** np.arange(10, 42, 2)])
_SCALE_SAMPLE = 48
_EXACT_BELOW = 2.0**53
_CELLS = [f"n{place}, total{place}, min{place}, max{place}" for place in range(SHIFT_HOURS)]
_READ_CELLS = [f"SELECT scale, {cells} FROM rollup_shifts WHERE channel_id = ? AND shift = ?" for cells in _CELLS]
_WRITE_CELLS = [
    f"INSERT INTO rollup_shifts (channel_id, shift, scale, {cells}) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7) "
    f"ON CONFLICT DO UPDATE SET ({cells}) = (?4, ?5, ?6, ?7)"
    for cells in _CELLS
]
_HOURS = "SELECT hour FROM rollups WHERE channel_id = (SELECT id FROM channels WHERE name = ?1)"
_WRITE_SHIFT = f"INSERT OR REPLACE INTO rollup_shifts VALUES (?, ?, ?{', ?' * 4 * SHIFT_HOURS})"


def define_view(db: sqlite3.Connection) -> None:
    """Give the connection `rollups`, with a row for each hour. Only its `channel_id` and `shift` are indexed.

    It is temporary, because each view in the file is an interface for planners. Earlier formats have it as a table.
    """
    if not db.execute("SELECT 1 FROM sqlite_master WHERE name = 'rollup_shifts'").fetchone():
        return

    def of_place(cell: str) -> str:
        return f"CASE place {' '.join(f'WHEN {place} THEN {cell.format(place)}' for place in range(SHIFT_HOURS))} END"

    cells = {"total": "total{0}", "min": "coalesce(min{0}, total{0})", "max": "coalesce(max{0}, total{0})"}
    picked = ", ".join(f"{of_place(cell)} AS {name}" for name, cell in cells.items())
    numbers = ", ".join(f"CASE typeof({n}) WHEN 'integer' THEN {n} / scale ELSE {n} END AS {n}" for n in cells)
    db.execute(
        f"CREATE TEMP VIEW rollups AS SELECT channel_id, shift, shift * {SHIFT_HOURS} + place AS hour, n, {numbers} "
        f"FROM (SELECT channel_id, shift, place, scale, {of_place('n{0}')} AS n, {picked} "
        "FROM rollup_shifts CROSS JOIN shift_places) WHERE n IS NOT NULL"
    )


def of(block: Block) -> Floats:
    """The roll-ups of a sorted block."""
    if not block.size:
        return np.empty((0, 5))
    hours = block.times_us // HOUR_US
    edges = np.flatnonzero(np.concatenate([[True], hours[1:] != hours[:-1], [True]]))
    sums = (total.reduceat(block.values, edges[:-1]) for total in (np.add, np.minimum, np.maximum))
    return np.array([hours[edges[:-1]], edges[1:] - edges[:-1], *sums]).T


def between(db: sqlite3.Connection, channel_id: int, first_hour: float, last_hour: float) -> Floats:
    """The stored ones from one hour up to and including another."""
    rows = db.execute(
        "SELECT hour, n, total, min, max FROM rollups WHERE channel_id = ?1 "
        f"AND shift BETWEEN ?2 / {SHIFT_HOURS} AND ?3 / {SHIFT_HOURS} AND hour BETWEEN ?2 AND ?3 ORDER BY hour",
        (channel_id, int(first_hour), int(last_hour)),
    )
    return np.array([tuple(row) for row in rows], float).reshape(-1, 5)


def first_hour(db: sqlite3.Connection, channel: str, since_hour: int) -> int | None:
    """The first hour with readings, from one on."""
    query = f"{_HOURS} AND shift >= ?2 / {SHIFT_HOURS} AND hour >= ?2 ORDER BY shift, hour LIMIT 1"
    return next((hour for (hour,) in db.execute(query, (channel, since_hour))), None)


def last_hours(db: sqlite3.Connection, channel: str, count: int) -> list[int]:
    """The last hours with readings, the latest first."""
    return [hour for (hour,) in db.execute(f"{_HOURS} ORDER BY shift DESC, hour DESC LIMIT ?2", (channel, count))]


def stored_like(db: sqlite3.Connection, channel_id: int, rows: Floats) -> Floats:
    """The stored ones of the same hours. An hour that has none gets a count of 0."""
    found = np.tile([0, 0, 0, np.inf, -np.inf], (len(rows), 1))
    if len(rows):
        found[:, HOUR], stored = rows[:, HOUR], between(db, channel_id, rows[0, HOUR], rows[-1, HOUR])
        found[np.isin(rows[:, HOUR], stored[:, HOUR])] = stored[np.isin(stored[:, HOUR], rows[:, HOUR])]
    return found


def add(db: sqlite3.Connection, channel_id: int, block: Block) -> None:
    """Count in a sorted block of new readings."""
    if (hour := int(block.times_us[0]) // HOUR_US) == int(block.times_us[-1]) // HOUR_US:
        values = block.values.tolist()
        total = np.add.reduceat(block.values, [0]).item() if block.size > 1 else values[0]
        _add_hour(db, channel_id, hour, block.size, total, min(values), max(values))
        return
    rows = of(block)
    if len(rows) == 2:
        for row in rows.tolist():
            _add_hour(db, channel_id, *row)
        return
    stored = stored_like(db, channel_id, rows)
    rows[:, [COUNT, TOTAL]] += stored[:, [COUNT, TOTAL]]
    rows[:, MIN], rows[:, MAX] = np.minimum(rows[:, MIN], stored[:, MIN]), np.maximum(rows[:, MAX], stored[:, MAX])
    put(db, channel_id, rows)


def put(db: sqlite3.Connection, channel_id: int, rows: Floats) -> None:
    """Store them in place of those of the same hours. A count below 1 removes an hour."""
    if not len(rows):
        return
    shifts = np.unique(rows[:, HOUR] // SHIFT_HOURS)
    stored = between(db, channel_id, shifts[0] * SHIFT_HOURS, (shifts[-1] + 1) * SHIFT_HOURS - 1)
    cells = np.full((len(shifts), SHIFT_HOURS, 4), np.nan)
    for part in (stored[np.isin(stored[:, HOUR] // SHIFT_HOURS, shifts)], rows):
        shift, place = np.divmod(part[:, HOUR].astype(np.int64), SHIFT_HOURS)
        cells[shifts.searchsorted(shift), place] = np.where(part[:, [COUNT]] < 1, np.nan, part[:, COUNT:])
    is_empty = np.isnan(cells[..., 0]).all(axis=1)
    query = "DELETE FROM rollup_shifts WHERE channel_id = ? AND shift = ?"
    db.executemany(query, [(channel_id, shift) for shift in shifts[is_empty].tolist()])
    if is_empty.all():
        return
    numbers, extremes = cells[..., 1:], cells[..., 2:]
    scale = _best_scale(extremes[~np.isnan(extremes)], float(np.nanmax(np.abs(numbers))))
    extremes[extremes == cells[..., 1:2]] = np.nan
    whole = np.rint(numbers * scale)
    np.copyto(numbers, whole, where=whole / scale == numbers)
    # SQLite stores NaN as NULL, and in these columns a whole number as an integer.
    keys = np.broadcast_arrays(channel_id, shifts, scale)
    db.executemany(_WRITE_SHIFT, np.column_stack([*keys, cells.reshape(len(shifts), -1)])[~is_empty].tolist())


def forget(db: sqlite3.Connection, channel_id: int) -> None:
    db.execute("DELETE FROM rollup_shifts WHERE channel_id = ?", (channel_id,))


def _add_hour(
    db: sqlite3.Connection, channel_id: int, hour: float, count: float, total: float, low: float, high: float
) -> None:
    """What `add` does, for the few readings that a live channel brings, at a tenth of the cost."""
    shift, place = divmod(int(hour), SHIFT_HOURS)
    scale, counted, *cells = db.execute(_READ_CELLS[place], (channel_id, shift)).fetchone() or (None, None)
    if scale and counted:
        its_total, its_low, its_high = (_number(cells[0] if cell is None else cell, scale) for cell in cells)
        count, total, low, high = count + counted, total + its_total, min(low, its_low), max(high, its_high)
    largest, is_coarse = max(abs(total), -low, high), False
    if scale is None:
        scale = _best_scale(np.array([low, high]), largest)
    elif not counted and not (_cell(low, scale).is_integer() and _cell(high, scale).is_integer()):
        is_coarse = _best_scale(np.array([low, high]), largest) > scale
    if is_coarse or (scale > 1 and largest * scale >= _EXACT_BELOW):
        put(db, channel_id, np.array([[hour, count, total, low, high]]))
        return
    extremes = [None if extreme == total else _cell(extreme, scale) for extreme in (low, high)]
    db.execute(_WRITE_CELLS[place], (channel_id, shift, scale, count, _cell(total, scale), *extremes))


def _best_scale(values: Floats, largest: float) -> float:
    """The one under which such values take the least room. Whole numbers up to `largest` are exact under it."""
    scales = _SCALES[(largest * _SCALES < _EXACT_BELOW) | (_SCALES == 1), np.newaxis]
    sample = values[:: len(values) // _SCALE_SAMPLE + 1]
    whole = np.rint(sample * scales)
    bits = np.where(whole / scales == sample, np.log2(np.abs(whole) + 1), 64)
    return float(scales[bits.sum(axis=1).argmin(), 0])


def _cell(number: float, scale: float) -> float:
    whole = float(round(number * scale))
    return whole if whole / scale == number else number


def _number(cell: float, scale: float) -> float:
    return cell / scale if isinstance(cell, int) else cell
