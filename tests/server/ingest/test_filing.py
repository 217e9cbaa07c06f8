"""A gateway with many channels is filed in turns, while its readings keep coming."""

import math

import pytest

from nextcheck.times import SECOND_US
from tests.support.plants import START_US, Bench, batch, stored

NAMES = ["a", "b", "vibration"]


@pytest.mark.parametrize("restart_at", [None, *range(7)])
def test_every_reading_is_there_once_at_each_turn_and_after_a_kill(tmp_path, restart_at):
    with Bench(tmp_path) as bench:
        sent, waiting = [], []
        for turn in range(7):
            sent.append((START_US + turn * SECOND_US, turn / 8))
            bench.deliver(batch([sent[-1][0]], **dict.fromkeys(NAMES, sent[-1][1:])))
            bench.core.file(["gw1"], deadline_s=0)
            if turn == restart_at:
                bench.restart()
            waiting.append(len(bench.rows("SELECT 1 FROM inbox")))
            for name in NAMES:
                assert stored(bench.core.db, f"gw1/{name}") == sent
                assert sum(block.size for block in bench.core.inbox.blocks(f"gw1/{name}", 0)) == len(sent)
        assert restart_at is not None or waiting == [1, 2, 2, 3, 4, 2, 3]
        bench.core.file(bench.core.inbox.ripe(math.inf))
        assert bench.rows("SELECT 1 FROM inbox") == []
        assert bench.rows("SELECT sum(n) AS n FROM trends GROUP BY channel") == [{"n": len(sent)}] * len(NAMES)
