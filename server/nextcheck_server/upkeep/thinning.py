"""Thinning old raw readings, without losing what a replay of the models cannot do without."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise, takewhile

import numpy as np
from numpy.typing import NDArray

from nextcheck.store.codec import Block, decode, joined
from nextcheck.times import HOUR_US, iso, span_us
from nextcheck_server.plant.elements import Element, Running
from nextcheck_server.plant.patterns import matches
from nextcheck_server.plant.retention import RetentionSettings
from nextcheck_server.plant.settings import Plant
from nextcheck_server.runtime.core import Core
from nextcheck_server.store import chunks, lineage, sizes, thinned
from nextcheck_server.store.corrections import Corrections

_CHUNKS_IN_STEP = 16


def worth_keeping(block: Block, step_us: int, switch_levels: Iterable[float] = ()) -> NDArray[np.bool_]:
    """The first reading of each step, the last before a pause, each hour's extremes, and every start and stop."""
    times_us, values = block
    keep = np.diff(times_us // step_us, prepend=-1) != 0
    keep[:-1] |= np.diff(times_us) > step_us
    keep[-1] = True
    edges = [0, *(np.flatnonzero(np.diff(times_us // HOUR_US)) + 1).tolist(), block.size]
    for first, end in pairwise(edges):
        keep[[first + values[first:end].argmin(), first + values[first:end].argmax()]] = True
    for level in switch_levels:
        switches = np.flatnonzero(np.diff(values > level))
        keep[switches] = keep[switches + 1] = True
    return keep


def thin_readings(core: Core) -> Iterator[None]:
    """Go through every channel, pausing after each small step. Advance it inside a transaction."""
    db, plant = core.db, core.plant
    counted = {channel for element in plant.elements for channel in _counted_channels(element)}
    db.executemany("INSERT OR IGNORE INTO load_channels VALUES (?)", [(channel,) for channel in counted])
    if plant.retention.raw is None:
        return
    stored_us = core.clock() - span_us(plant.retention.raw)
    last_id = sizes.last_chunk_id(db, stored_us) if plant.retention.keep_imported else 2**62
    if not plant.retention.keep_imported:
        db.execute("DELETE FROM thinnings WHERE kept_imported")
    users = defaultdict(list)
    for element in plant.elements:
        for channel in {*element.channels}.union(*core.engine.sensors.followed_by(element).values()):
            users[channel].append(element)
    switch_levels = _switch_levels(db)
    for channel_id, name, newest_us in db.execute(
        "SELECT id, name, last_us FROM channels WHERE last_us IS NOT NULL AND name NOT IN load_channels"
    ).fetchall():
        if matches(name, plant.retention.keep_whole):
            continue
        levels = switch_levels[name]
        # Age counts from the newest reading, so neither a clock that leaps nor a file from long ago loses everything.
        old_us = min(newest_us, core.clock()) - span_us(plant.retention.raw)
        more = True
        while more:
            if core.plant is not plant:
                return
            before_us = min([old_us, *(reviewed_us(db, element) for element in users[name])])
            more = _thin_some(db, channel_id, before_us, last_id, plant.retention, levels)
            yield


def watch_counts(core: Core) -> None:
    """Raise an alert while a present life has its cycles or crossings counted on readings that were thinned before."""
    with core.writing() as now_us:
        core.alerts.server_condition("thinned-loads", _undercounting(core.db, core.plant), now_us, severity="high")


def _undercounting(db: sqlite3.Connection, plant: Plant) -> str | None:
    if not db.execute("SELECT 1 FROM thinned_spans").fetchone():
        return None
    for element in plant.elements:
        for channel in _counted_channels(element):
            until_us = thinned.until_us(db, channel)
            if until_us is not None and until_us > _life_began_us(db, element):
                return (
                    f"{element.id} counts loads on {channel}, which was thinned up to {iso(until_us)}, so its date may "
                    "be too late; inspect it by max_interval until it is replaced, or give it a complete channel"
                )
    return None


def _switch_levels(db: sqlite3.Connection) -> defaultdict[str, set[float]]:
    """Each value at which a channel has ever told running from standing, so that a replay finds the same hours."""
    levels, corrections = defaultdict[str, set[float]](set), Corrections.load(db)
    for (running,) in db.execute(
        "SELECT DISTINCT json_extract(content, '$.running') AS running FROM element_settings WHERE running IS NOT NULL"
    ):
        switch = Running.model_validate_json(running)
        scales = [(one.factor, one.offset) for one in corrections.by_channel.get(switch.channel, ())]
        levels[switch.channel] |= {(switch.above - offset) / factor for factor, offset in [(1.0, 0.0), *scales]}
    return levels


def _counted_channels(element: Element) -> list[str]:
    """Only a trend can do with a sample. Cycles and crossings need every reading."""
    counting = (process for process in element.processes if process.type not in ("trend", "vibration"))
    return [channel for process in counting for channel in process.channels]


def _life_began_us(db: sqlite3.Connection, element: Element) -> int:
    row = db.execute(
        "SELECT json_extract(details, '$.life_began_us') FROM assessments WHERE element = ?", (element.id,)
    ).fetchone()
    return (row and row[0]) or chunks.BEFORE_ALL_US


def reviewed_us(db: sqlite3.Connection, element: Element) -> int:
    """The models see every reading once before it goes."""
    (position_us,) = db.execute("SELECT max(position_us) FROM checkpoints WHERE element = ?", (element.id,)).fetchone()
    return chunks.BEFORE_ALL_US if position_us is None else position_us


def _thin_some(
    db: sqlite3.Connection,
    channel_id: int,
    before_us: int,
    last_id: int,
    retention: RetentionSettings,
    levels: set[float],
) -> bool:
    """Thin the next few chunks that lie wholly before a time and have ids up to one, and say whether there were any."""
    done_us, step_us = _done_us(db, channel_id), span_us(retention.step)
    rows = db.execute(
        "SELECT id, data FROM chunks WHERE channel_id = ? AND last_us > ? AND last_us < ? ORDER BY last_us LIMIT ?",
        (channel_id, done_us, before_us, _CHUNKS_IN_STEP),
    ).fetchall()
    rows = list(takewhile(lambda row: row["id"] <= last_id, rows))
    if not rows:
        return False
    # Joining what was left last time keeps the chunks full.
    previous = db.execute(
        "SELECT id, data, n FROM chunks WHERE channel_id = ? AND last_us <= ? ORDER BY last_us DESC LIMIT 1",
        (channel_id, done_us),
    ).fetchall()
    rows = [row for row in previous if row["n"] < chunks.CHUNK_READINGS] + rows
    block = joined(*(decode(row["data"]) for row in rows))
    keep = worth_keeping(block, step_us, levels)
    if retention.keep_imported:
        keep |= _is_imported(db, channel_id, block)
    if not keep.all():
        chunks.copy_imported(db, channel_id, *block.times_us[~keep][[0, -1]].tolist())
        db.executemany("DELETE FROM chunks WHERE id = ?", [(row["id"],) for row in rows])
        chunks.write(db, channel_id, block.part(keep))
        runs = np.cumsum(np.diff(block.times_us, prepend=block.times_us[0]) > step_us)
        for run in np.unique(runs[~keep]):
            first, end = runs.searchsorted([run, run + 1])
            thinned.note_span(db, channel_id, int(block.times_us[first]), int(block.times_us[end - 1]))
    progress = (channel_id, int(block.times_us[-1]), lineage.marks(db).chunk_id, retention.keep_imported)
    db.execute("INSERT OR REPLACE INTO thinnings VALUES (?, ?, ?, ?)", progress)
    return True


def _is_imported(db: sqlite3.Connection, channel_id: int, block: Block) -> NDArray[np.bool_]:
    """For each reading, whether it lies in a stretch that an import has filled."""
    inside = np.zeros(block.size, bool)
    for first_us, last_us in db.execute(
        "SELECT first_us, last_us FROM imported_readings WHERE channel_id = ? AND last_us >= ? AND first_us <= ?",
        (channel_id, int(block.times_us[0]), int(block.times_us[-1])),
    ):
        inside |= (block.times_us >= first_us) & (block.times_us <= last_us)
    return inside


def _done_us(db: sqlite3.Connection, channel_id: int) -> int:
    """The time up to which nothing is left to do. Late readings set it back, for they come in new chunks."""
    row = db.execute(
        "SELECT coalesce((SELECT min(last_us) - 1 FROM chunks WHERE channel_id = ?1 AND last_us <= until_us "
        "AND +id > chunk_id), until_us) FROM thinnings WHERE channel_id = ?1",
        (channel_id,),
    ).fetchone()
    return row[0] if row else chunks.BEFORE_ALL_US
