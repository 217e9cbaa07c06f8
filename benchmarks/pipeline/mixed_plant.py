"""A simulated plant with a past: machines whose load swings and stops, and a tenth of whose bearings are wearing."""

import sqlite3
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nextcheck import wire
from nextcheck.times import DAY_US, HOUR_US, MINUTE_US, now_us
from nextcheck_server.assess.evidence import MOST_READINGS
from tests.support.plants import Bench

BEARINGS, MACHINES_ON_GATEWAY = 5, 20
#: So many machines live through the past. The others get copies of what the server has learnt of them.
ORIGINALS = 10
_PAST_US, _WORN_FOR_US, _OLD_STEP_US = 35 * DAY_US, 16 * DAY_US, 10 * MINUTE_US
_KIND = """
max_interval = "5y"
running = { channel = "{gateway}/{asset}-load", above = 10 }
processes = [{ type = "trend", channel = "{gateway}/{id}", limit = 7.1, normalise_by = "{gateway}/{asset}-load" }]
"""


def gateway_of(machine: int) -> str:
    return f"gw{machine // MACHINES_ON_GATEWAY}"


def settings(machines: int) -> str:
    kinds = "".join(f"[kinds.bearing-{bearing}]{_KIND}" for bearing in range(BEARINGS))
    return kinds + "".join(
        f'[[elements]]\nid = "m{machine}-b{bearing}"\nasset = "m{machine}"\nkind = "bearing-{bearing}"\n'
        f'gateway = "{gateway_of(machine)}"\n'
        for machine in range(machines)
        for bearing in range(BEARINGS)
    )


@dataclass
class MixedPlant:
    """Each bearing has a channel, and each machine one for its load. The first bearing of every other one wears."""

    elements: int
    step_us: int
    #: When the stored past ends, and the gateways go on.
    ended_us: int = 0

    def __post_init__(self) -> None:
        self.ended_us = self.ended_us or now_us()
        self.machines = self.elements // BEARINGS
        self.wearing = [f"m{machine}-b0" for machine in range(0, self.machines, 2)]
        self._rng = np.random.default_rng(1)

    def batch(self, machines: range, times_us: range) -> bytes:
        """A machine's channels are read in turn, at random times up to a fifth of the plant's step after these."""
        shape = (len(machines), 1 + BEARINGS, len(times_us))
        jittered_us = np.array(times_us) + np.sort(self._rng.integers(0, self.step_us // 5, shape), axis=1)
        numbers = np.array(machines)[:, None, None]
        phase = numbers % ORIGINALS / ORIGINALS
        daily, quick, shift = (np.array(times_us) / us + phase for us in (DAY_US, 13 * MINUTE_US, 5.1 * HOUR_US))
        load = (70 + 20 * np.sin(2 * np.pi * daily) + 8 * np.sin(2 * np.pi * quick)) * (shift % 1 > 0.1)
        worn_us = np.maximum(jittered_us - (self.ended_us - _WORN_FOR_US), 0)
        is_wearing = (numbers % 2 == 0) & (np.arange(1 + BEARINGS)[:, None] == 1)
        values = np.where(load > 0, 0.015 * load + np.exp(is_wearing * worn_us / (18 * DAY_US)), 0.1)
        values[:, :1] = load
        values *= self._rng.normal(1, 0.02, shape)
        names = ["load", *(f"b{bearing}" for bearing in range(BEARINGS))]
        frames = (
            f'{{"times_us":{own_us},"values":{{"m{machine}-{name}":{own}}}}}'
            for machine, *rows in zip(machines, jittered_us.tolist(), values.round(3).tolist(), strict=True)
            for name, own_us, own in zip(names, *rows, strict=True)
        )
        return f'{{"v":{wire.VERSION},"frames":[{",".join(frames)}]}}'.encode()

    def store_past(self, folder: Path) -> None:
        """Five weeks at ten minutes, and the last hours at the plant's own rate. It leaves `folder`/plant.db."""
        began_us = self.ended_us - _PAST_US
        with Bench(folder, settings(ORIGINALS), began_us) as bench:
            bench.now_us = self.ended_us
            for machine in range(ORIGINALS):
                # The machines' next reviews come at different times.
                count = MOST_READINGS * (ORIGINALS + machine) // ORIGINALS
                recent_us = self.ended_us - min(count * self.step_us, 2 * DAY_US + machine * HOUR_US)
                old = range(began_us + machine * DAY_US // ORIGINALS, recent_us - _OLD_STEP_US, _OLD_STEP_US)
                for times_us in (old, range(recent_us, self.ended_us - self.step_us // 5, self.step_us)):
                    for start in range(0, len(times_us), 2000):
                        part = self.batch(range(machine, machine + 1), times_us[start : start + 2000])
                        bench.deliver(part, gateway=gateway_of(0), outbox="past")
            bench.core.settle()
            bench.path.write_text(settings(self.machines))
            bench.now_us = began_us
            bench.restart()
            with bench.core.writing():
                _copy_originals(bench.core.db, self.machines)


def _copy_originals(db: sqlite3.Connection, machines: int) -> None:
    """Each further machine gets an original's assessments, its last checkpoints and the readings since those."""

    def renamed(text: str | bytes, original: int, machine: int) -> str | bytes:
        if isinstance(text, bytes):
            return zlib.compress(renamed(zlib.decompress(text).decode(), original, machine).encode(), 1)
        text = text.replace(f"{gateway_of(original)}/m{original}-", f"{gateway_of(machine)}/m{original}-")
        return text.replace(f"m{original}-", f"m{machine}-")

    def insert(table: str, row: dict[str, object]) -> int:
        return db.execute(f"INSERT INTO {table} ({', '.join(row)}) VALUES (:{', :'.join(row)})", row).lastrowid

    def copy(table: str, row: sqlite3.Row, *numbers: int) -> int:
        kept = {key: value for key, value in dict(row).items() if key != "id"}
        return insert(table, {k: renamed(v, *numbers) if isinstance(v, str | bytes) else v for k, v in kept.items()})

    last = "id IN (SELECT max(id) FROM {0} GROUP BY element)"
    tables = {"checkpoints": last, "conclusions": last, "assessments": "1", "holds": "1"}
    for original in range(ORIGINALS):
        own = f"m{original}-*"
        rows = {
            table: db.execute(f"SELECT * FROM {table} WHERE element GLOB ? AND {which.format(table)}", [own]).fetchall()
            for table, which in tables.items()
        }
        since_us = min(row["position_us"] for row in rows["checkpoints"])
        query = "SELECT * FROM chunks WHERE channel_id = ? AND last_us > ?"
        channels = [
            (channel, db.execute(query, (channel["id"], since_us)).fetchall())
            for channel in db.execute("SELECT * FROM channels WHERE name GLOB ?", [f"*/{own}"]).fetchall()
        ]
        for machine in range(original + ORIGINALS, machines, ORIGINALS):
            for table in tables:
                for row in rows[table]:
                    copy(table, row, original, machine)
            for channel, chunks in channels:
                channel_id = copy("channels", channel, original, machine)
                for chunk in chunks:
                    insert("chunks", dict(chunk) | {"id": None, "channel_id": channel_id})
