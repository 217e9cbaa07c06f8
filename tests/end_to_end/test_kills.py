"""Every reading is stored exactly once, whoever is killed and whenever."""

import random
import time
from contextlib import ExitStack, suppress

import psutil
import pytest

from nextcheck.times import SECOND_US, iso
from nextcheck_server.store.database import reading
from tests.support.plants import START_US, stored
from tests.support.processes import mosquitto, wait_for
from tests.support.site import Site

SOURCE = """
[[sources]]
type = "csv"
path = "log.csv"
time = "time"
channels = { vibration = "a", other = "b" }
"""
ROWS_A_STEP = 150


def kill_embedded_broker(site):
    with suppress(psutil.NoSuchProcess):
        for child in psutil.Process(site.server.process.pid).children():
            child.kill()


@pytest.mark.parametrize("embedded", [True, False], ids=["embedded", "mosquitto"])
def test_random_kills_lose_nothing_and_repeat_nothing(tmp_path, embedded):
    rng, log, written = random.Random(embedded), tmp_path / "log.csv", []
    log.write_text("time,a,b\n")

    def grow():
        rows = [(START_US + (len(written) + n) * SECOND_US, round(rng.gauss(2, 0.1), 4)) for n in range(ROWS_A_STEP)]
        with log.open("a") as file:
            file.writelines(f"{iso(time_us)},{value},{-value}\n" for time_us, value in rows)
        written.extend(rows)

    def acknowledged():
        return sum(row["sequence"] for row in site.rows("SELECT sequence FROM senders"))

    with ExitStack() as stack:
        broker = None if embedded else stack.enter_context(mosquitto(tmp_path))
        site = stack.enter_context(Site(tmp_path, broker_port=broker and broker.port))
        agent = stack.enter_context(site.agent(SOURCE))
        for _ in range(4):
            # Each round waits for data to flow again, so that its kills fall on a working system.
            before = acknowledged()
            wait_for(lambda before=before: grow() or acknowledged() > before, "data to flow")
            for victim in rng.sample([agent, site.server, broker], 3):
                for _ in range(rng.randint(1, 12)):
                    grow()
                    time.sleep(rng.uniform(0, 0.1))
                if victim:
                    victim.kill()
                    victim.start()
                else:
                    kill_embedded_broker(site)
        wait_for(
            lambda: site.rows("SELECT sum(n) AS total FROM trends HAVING total >= ?", 2 * len(written)), "every reading"
        )
        assert site.rows("SELECT sum(n) AS n FROM trends") == [{"n": 2 * len(written)}]
        assert site.rows("SELECT * FROM set_aside") == site.rows("SELECT * FROM missed_batches") == []
        with reading(site.database) as db:
            assert stored(db) == written
            assert stored(db, "gw1/other") == [(time_us, -value) for time_us, value in written]


def test_a_killed_server_takes_its_broker_along(tmp_path):
    with Site(tmp_path) as site:
        (broker,) = psutil.Process(site.server.process.pid).children()
        site.server.kill()

        def gone():
            with suppress(psutil.NoSuchProcess):
                return broker.status() == psutil.STATUS_ZOMBIE
            return True

        wait_for(gone, "the broker to end")
        assert site.start().server.running
