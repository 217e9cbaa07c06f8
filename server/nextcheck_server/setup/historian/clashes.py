"""Where an export disagrees with what is stored. It only reads, so it serves a preview too."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from nextcheck.store.codec import Block
from nextcheck.times import iso
from nextcheck_server.ingest.inbox import stored_blocks
from nextcheck_server.plant.settings import Plant
from nextcheck_server.setup.historian.series import Series
from nextcheck_server.store.database import reading
from nextcheck_server.store.imported_readings import beside_hand_readings, compare


class Overlap(NamedTuple):
    #: How many of a series' readings are stored already, and how many give way to a hand reading.
    same: int
    by_hand: int
    #: The count of the stored readings that have another value, and the first of them.
    clash: dict[str, Any] | None


class Stored:
    def __init__(self, db: sqlite3.Connection | None) -> None:
        self._db = db
        #: Every stored channel, with its unit.
        self.units: dict[str, str | None] = dict(db.execute("SELECT name, unit FROM channels")) if db else {}

    def compare(self, series: Series) -> Overlap:
        if not self._db or series.channel not in self.units:
            return Overlap(0, 0, None)
        same, by_hand, count, first = 0, 0, 0, dict[str, Any]()
        for whole in series.blocks():
            ours = beside_hand_readings(self._db, series.channel, whole)
            by_hand += whole.size - ours.size
            for stored in _stored_beside(self._db, series.channel, whole):
                part = ours.split(stored.times_us[0] - 1)[1].split(stored.times_us[-1])[0]
                lacking, clashing = compare(part, stored)
                same, count = same + part.size - lacking.size, count + len(np.unique(clashing.times_us))
                if clashing.size and not first:
                    time_us = int(clashing.times_us[0])
                    value = float(part.values[part.times_us.searchsorted(time_us)])
                    first = {"time": iso(time_us), "stored": float(clashing.values[0]), "value": value}
        return Overlap(same, by_hand, {"channel": series.channel, "count": count} | first if count else None)


def _stored_beside(db: sqlite3.Connection, channel: str, block: Block) -> Iterator[Block]:
    blocks = stored_blocks(db, channel, int(block.times_us[0]) - 1)
    return takewhile(lambda stored: stored.times_us[0] <= block.times_us[-1], blocks)


@contextmanager
def stored_in(plant: Plant) -> Iterator[Stored]:
    if not plant.server.database.is_file():
        yield Stored(None)
        return
    with reading(plant.server.database) as db:
        yield Stored(db)
