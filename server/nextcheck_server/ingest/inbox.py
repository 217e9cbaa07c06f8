"""Readings between their commit and their filing in chunks.

A batch is committed as it came, in one small write, and its readings wait in memory, sorted by channel, until a
gateway's are worth filing. After a restart the memory is rebuilt from the committed batches.
"""

import math
import sqlite3
import time
from array import array
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from nextcheck.store import screening
from nextcheck.store.codec import EMPTY, Block, merged
from nextcheck.store.reading import channel_id, unfiled_readings, waiting_batches
from nextcheck_server.store import chunks, imported_readings

#: Filing costs time for each channel, so the more channels a plant has, the longer their readings wait.
_WAIT_FOR_EACH_CHANNEL_S = 0.05
_SHORTEST_WAIT_S, _LONGEST_WAIT_S = 0.5, 60
#: A gateway's readings are filed sooner when its batches are over both of these sizes.
_MOST_WAITING_BYTES, _MOST_BYTES_FOR_EACH_CHANNEL = 2 * 2**20, 2000


class Tail:
    """One channel's waiting readings."""

    __slots__ = ("times_us", "values")

    def __init__(self) -> None:
        self.times_us, self.values = array("q"), array("d")

    def extend(self, column: screening.Column) -> None:
        self.times_us.fromlist(column.times_us)
        self.values.fromlist(column.values)

    def block(self) -> Block:
        return merged(Block(np.frombuffer(self.times_us, np.int64), np.frombuffer(self.values)))


class _Filing(NamedTuple):
    """The channels that are yet to be filed before a gateway's batches can go, and what is known of those batches."""

    channels: deque[str]
    last_row: int
    last_s: float
    size_bytes: int


@dataclass
class _Waiting:
    """A gateway's batches: when the first and the last came, the last one's row in the table, and their size."""

    since_s: float
    last_s: float = 0
    last_row: int = 0
    size_bytes: int = 0
    filing: _Filing | None = None
    tails: defaultdict[str, Tail] = field(default_factory=lambda: defaultdict(Tail))

    @property
    def is_large(self) -> bool:
        return self.size_bytes > max(_MOST_WAITING_BYTES, _MOST_BYTES_FOR_EACH_CHANNEL * len(self.tails))


class Inbox:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self.channel_ids: dict[str, int] = dict(db.execute("SELECT name, id FROM channels"))
        self._waiting: dict[str, _Waiting] = {}
        for row, gateway, latest_us, payload in db.execute("SELECT rowid, gateway, latest_us, payload FROM inbox"):
            waiting = self._waiting.setdefault(gateway, _Waiting(0))
            waiting.last_row = row
            for column in screening.columns(screening.parse(payload), latest_us):
                if (channel := f"{gateway}/{column.name}") in self.channel_ids:
                    waiting.tails[channel].extend(column)

    def add_channel(self, channel: str) -> None:
        self.channel_ids[channel] = (
            self._db.execute("INSERT INTO channels (name) VALUES (?)", (channel,)).lastrowid or 0
        )

    def keep(self, gateway: str, payload: bytes, latest_us: int, now_s: float) -> defaultdict[str, Tail]:
        """Store a batch. The caller adds its readings to the tails that this gives."""
        added = self._db.execute(
            "INSERT INTO inbox (gateway, latest_us, payload) VALUES (?, ?, ?)", (gateway, latest_us, payload)
        )
        waiting = self._waiting.get(gateway) or self._waiting.setdefault(gateway, _Waiting(now_s))
        waiting.last_s, waiting.last_row = now_s, added.lastrowid or 0
        waiting.size_bytes += len(payload)
        return waiting.tails

    def blocks(self, channel: str, after_us: int) -> Iterator[Block]:
        """Every reading of the channel after a time, filed or not."""
        waiting = self._waiting.get(channel.partition("/")[0])
        tail = waiting.tails.get(channel) if waiting else None
        return chunks.blocks(self._db, channel, after_us, tail.block() if tail else EMPTY)

    def ripe(self, now_s: float) -> list[str]:
        """The gateways whose readings should be filed, longest waiting first."""
        channels = sum(len(waiting.tails) for waiting in self._waiting.values())
        wait_s = min(max(channels * _WAIT_FOR_EACH_CHANNEL_S, _SHORTEST_WAIT_S), _LONGEST_WAIT_S)
        return [
            gateway
            for gateway, waiting in self._waiting.items()
            if now_s - waiting.since_s >= wait_s or waiting.is_large
        ]

    def file(self, gateway: str, deadline_s: float = math.inf) -> None:
        """Move the gateway's waiting readings into chunks. Past the monotonic deadline, the next call goes on.

        Its batches stay until all of their channels are filed. A reading that is in both places counts once.
        """
        if (waiting := self._waiting.get(gateway)) is None:
            return
        if waiting.filing is None or deadline_s == math.inf:
            waiting.filing = _Filing(deque(waiting.tails), waiting.last_row, waiting.last_s, waiting.size_bytes)
        channels, last_row, last_s, size_bytes = waiting.filing
        while channels:
            if (tail := waiting.tails.pop(channel := channels.popleft())).values:
                block = tail.block()
                chunks.append(self._db, self.channel_ids[channel], block)
                imported_readings.disown(self._db, self.channel_ids[channel], block)
            if channels and time.monotonic() > deadline_s:
                return
        self._db.execute("DELETE FROM inbox WHERE gateway = ? AND rowid <= ?", (gateway, last_row))
        del self._waiting[gateway]
        if waiting.last_row > last_row:
            self._waiting[gateway] = replace(
                waiting, since_s=last_s, size_bytes=waiting.size_bytes - size_bytes, filing=None
            )


def stored_blocks(db: sqlite3.Connection, channel: str, after_us: int = chunks.BEFORE_ALL_US) -> Iterator[Block]:
    """Every committed reading of a channel after a time, on any connection. Raises InputError for an unknown one."""
    channel_id(db, channel)
    return chunks.blocks(db, channel, after_us, unfiled_readings(waiting_batches(db, channel), channel))
