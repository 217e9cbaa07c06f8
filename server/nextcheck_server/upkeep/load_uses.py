"""What the elements that count on a load channel can tell apart in its past. Merging must not blur any of it."""

import json
import sqlite3
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from nextcheck.models.arrays import Flags, Floats, Integers
from nextcheck.store.codec import EMPTY, Block, joined
from nextcheck_server.plant import stored_form
from nextcheck_server.plant.elements import Running
from nextcheck_server.processes.loads.regimes import UNKNOWN, labels_of
from nextcheck_server.processes.overshoot import OvershootSettings
from nextcheck_server.runtime.core import Core
from nextcheck_server.store import chunks
from nextcheck_server.store.corrections import Corrections

_BREAKS = """
    SELECT at_us FROM records WHERE element = ?1
    UNION SELECT since_us FROM element_settings WHERE element = ?1
    UNION SELECT installed_us - 1 FROM elements WHERE id = ?1
"""


def users_by_channel(db: sqlite3.Connection, channels: list[str]) -> defaultdict[str, list[str]]:
    """The elements that have each of the channels, or ever had it."""
    users = defaultdict(list)
    query = (
        "SELECT DISTINCT value, element FROM element_settings, json_each(channels) "
        "WHERE value IN (SELECT value FROM json_each(?))"
    )
    for channel, element in db.execute(query, (json.dumps(channels),)) if channels else ():
        users[channel].append(element)
    return users


class LoadUses(NamedTuple):
    """Under every version of the settings, since a replay goes through them all."""

    core: Core
    channel: str
    elements: list[str]
    switches: list[Running]
    overshoots: list[OvershootSettings]

    @classmethod
    def of(cls, core: Core, channel: str, elements: list[str]) -> "LoadUses":
        query = "SELECT DISTINCT content FROM element_settings WHERE element = ?"
        versions = [stored_form.loaded(row[0])[0] for name in elements for row in core.db.execute(query, (name,))]
        processes = (process for version in versions for process in version.processes)
        overshoots = [one for one in processes if isinstance(one, OvershootSettings) and one.channel == channel]
        switches = [version.running for version in versions if version.running]
        return cls(core, channel, elements, list(dict.fromkeys(switches)), list(dict.fromkeys(overshoots)))

    def checkpoints_us(self) -> list[int]:
        """A replay from within a merged summary would count its first part twice."""
        query = "SELECT position_us FROM checkpoints WHERE element = ?"
        return [time_us for name in self.elements for (time_us,) in self.core.db.execute(query, (name,))]

    def breaks_us(self) -> Integers:
        """The sorted times of checkpoints, records and changes of settings, and the edges of corrections."""
        db, times_us = self.core.db, self.checkpoints_us()
        times_us += [time_us for name in self.elements for (time_us,) in db.execute(_BREAKS, (name,))]
        for edges_us in db.execute("SELECT since_us - 1, until_us FROM corrections WHERE channel = ?", (self.channel,)):
            times_us += edges_us
        return np.array(sorted(time_us for time_us in times_us if time_us is not None), np.int64)

    def passes_a_limit(self, value: float) -> bool:
        barriers = (barrier for process in self.overshoots for barrier in process.barriers)
        return any(barrier.sign * (value - barrier.level(0)) >= 0 for barrier in barriers)

    def stood(self, edges_us: Integers) -> list[Flags]:
        """For each running channel: whether the machine stood at some time between each edge and the next."""
        found = []
        for switch in self.switches:
            times_us, values = self._readings(switch.channel, edges_us[0], edges_us[-1])
            stops = np.cumsum(np.append([False, False], values <= switch.above))
            firsts, lasts = times_us.searchsorted(edges_us[:-1], "right"), times_us.searchsorted(edges_us[1:])
            found.append(stops[lasts + 1] > stops[firsts])
        return found

    def regimes(self, times_us: Integers) -> list[Floats]:
        """For each channel that tells regimes apart: the regime at each time."""
        found = []
        for process in self.overshoots:
            if process.regime_channel:
                readings = self._readings(process.regime_channel, times_us.min(), times_us.max())
                labels = np.append(UNKNOWN, labels_of(readings.values, process.regime_bounds))
                found.append(labels[readings.times_us.searchsorted(times_us, "right")])
        return found

    def _readings(self, channel: str, first_us: int, last_us: int) -> Block:
        """As corrected, from the last one before a time at least up to another."""
        db, blocks = self.core.db, [EMPTY]
        (earlier_us,) = db.execute(
            "SELECT max(last_us) FROM chunks WHERE channel_id = ? AND last_us <= ?",
            (self.core.inbox.channel_ids.get(channel), int(first_us)),
        ).fetchone()
        for block in self.core.inbox.blocks(channel, (earlier_us or chunks.BEFORE_ALL_US) - 1):
            blocks.append(block)
            if block.times_us[-1] >= last_us:
                break
        return Corrections.load(db).applied(channel, joined(*blocks))
