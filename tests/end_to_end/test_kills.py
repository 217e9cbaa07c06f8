"""Every reading is stored exactly once, whoever is killed and whenever."""

from contextlib import suppress

import psutil
import pytest

from tests.support.kills import run_kills
from tests.support.processes import wait_for
from tests.support.site import Site


@pytest.mark.parametrize("embedded", [True, False], ids=["embedded", "mosquitto"])
def test_random_kills_lose_nothing_and_repeat_nothing(tmp_path, embedded):
    killed = []
    count = run_kills(tmp_path, 9, seed=int(embedded), embedded=embedded, on_kill=killed.append)
    assert set(killed) == {"agent", "server", "broker"}
    assert count.written > count.lost == count.surplus == 0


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
