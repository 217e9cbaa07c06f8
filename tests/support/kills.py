"""Killing real processes while readings flow, and counting the readings afterwards. Benchmarks run it for longer."""

import random
import time
from collections import Counter
from contextlib import ExitStack
from typing import NamedTuple

import psutil

from nextcheck.times import SECOND_US, iso
from nextcheck_server.store.database import reading
from tests.support.plants import START_US, query, stored
from tests.support.processes import mosquitto, wait_for
from tests.support.site import Site

#: Short intervals keep a batch on its way at nearly every moment.
_SOURCE = """
batch_interval = "{interval_ms}ms"

[[sources]]
type = "csv"
path = "{gateway}.csv"
interval = "{interval_ms}ms"
time = "time"
channels = {{ vibration = "a", other = "b" }}
"""
_ROWS_A_STEP = 5
#: Long enough for a machine that is busy with other work.
PATIENCE_S = 300


class Count(NamedTuple):
    written: int
    lost: int
    #: Readings that are stored or counted in `trends` a second time, or that nobody wrote.
    surplus: int

    def __str__(self):
        return f"{self.written:,} simulated readings, {self.lost} lost, {self.surplus} stored twice"


def total(counts):
    return Count(*map(sum, zip(*counts, strict=True)))


class Stream:
    """A gateway's agent, and the file of simulated readings that it follows."""

    def __init__(self, site, gateway, seed, interval_ms=10):
        self.site, self.gateway, self._rng, self._written = site, gateway, random.Random(seed), []
        self._file = site.folder / f"{gateway}.csv"
        self._file.write_text("time,a,b\n")
        self.agent = site.agent(_SOURCE.format(gateway=gateway, interval_ms=interval_ms), gateway=gateway)

    def grow(self):
        seconds = range(len(self._written), len(self._written) + _ROWS_A_STEP)
        rows = [(START_US + second * SECOND_US, round(self._rng.gauss(2, 0.1), 4)) for second in seconds]
        with self._file.open("a") as file:
            file.writelines(f"{iso(time_us)},{value},{-value}\n" for time_us, value in rows)
        self._written += rows

    def received(self):
        """The number up to which the server has committed every batch."""
        return sum(
            row["n"] for row in self.site.rows("SELECT sequence AS n FROM senders WHERE gateway = ?", self.gateway)
        )

    def made(self):
        """The number of the newest batch in the outbox."""
        rows = query(self.site.folder / f"{self.gateway}-outbox.db", "SELECT next_row - 1 - base AS n FROM ledger")
        return rows[0]["n"] if rows else 0

    def is_in_flight(self):
        """Whether a batch is in the outbox and not in the server's database."""
        return self.made() > self.received()

    def rolled_up(self):
        rows = self.site.rows("SELECT total(n) AS n FROM trends WHERE channel LIKE ?", f"{self.gateway}/%")
        return int(rows[0]["n"]) if rows else 0

    def count(self, timeout_s=60):
        """Wait for the last reading, and compare every stored time and value with what was written."""
        wanted = Counter(("vibration", *row) for row in self._written)
        wanted.update(("other", time_us, -value) for time_us, value in self._written)
        deadline = time.monotonic() + timeout_s
        while self.rolled_up() < len(wanted) and time.monotonic() < deadline:
            time.sleep(0.1)
        with reading(self.site.database) as db:
            found = Counter(
                (name, *row) for name in ("vibration", "other") for row in stored(db, f"{self.gateway}/{name}")
            )
        miscounted = self.rolled_up() - len(wanted)
        lost, surplus = (wanted - found).total(), (found - wanted).total()
        return Count(len(wanted), max(lost, -miscounted), max(surplus, miscounted))


def feed(streams, seconds):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        for stream in streams:
            stream.grow()
        time.sleep(0.01)


def await_flow(streams):
    """Wait until each gateway has delivered a batch that it made after this call began."""
    before = {stream: max(stream.made(), stream.received()) for stream in streams}
    wait_for(
        lambda: feed(streams, 0.01) or all(stream.received() > made for stream, made in before.items()),
        "readings to flow",
        PATIENCE_S,
    )


def await_flight(streams, rng):
    """Go on to a random moment at which a batch is on its way."""
    feed(streams, rng.uniform(0, 0.2))
    wait_for(lambda: feed(streams, 0.01) or any(stream.is_in_flight() for stream in streams), "a batch", PATIENCE_S)


def assert_nothing_refused(site):
    assert site.rows("SELECT * FROM set_aside") == site.rows("SELECT * FROM missed_batches") == []


class _EmbeddedBroker:
    """The server's child, which the server itself starts again."""

    def __init__(self, site):
        self._site = site

    def kill(self):
        children = psutil.Process(self._site.server.process.pid).children()
        (broker,) = (child for child in children if child.name() == "nats-server")
        broker.kill()

    def start(self):
        pass


def run_kills(folder, kills, seed, embedded, on_kill=lambda name: None):
    """Kill the agent, the server and the broker, one or several at a time, and give the count of the readings."""
    rng = random.Random(seed)
    with ExitStack() as stack:
        broker = None if embedded else stack.enter_context(mosquitto(folder))
        site = stack.enter_context(Site(folder, broker_port=broker and broker.port))
        stream = Stream(site, "gw1", seed)
        parts = {"broker": broker or _EmbeddedBroker(site), "agent": stack.enter_context(stream.agent)}
        parts["server"] = site.server
        while kills:
            names = rng.sample(list(parts), min(rng.choice([1, 1, 2, 3]), kills))
            if embedded:
                # The embedded broker ends with its server, so its turn comes first.
                names.sort(key="broker".__ne__)
            await_flow([stream])
            await_flight([stream], rng)
            for name in names:
                parts[name].kill()
                on_kill(name)
                feed([stream], rng.uniform(0, 0.05))
            for name in names:
                parts[name].start()
            kills -= len(names)
        count = stream.count()
        assert_nothing_refused(site)
        return count
