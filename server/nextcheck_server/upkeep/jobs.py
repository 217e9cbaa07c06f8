"""The periodic jobs that keep a server healthy."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from nextcheck import systemd
from nextcheck_server.runtime.core import Core
from nextcheck_server.runtime.running_server import RunningServer
from nextcheck_server.store import sizes
from nextcheck_server.upkeep import pruning, thinning
from nextcheck_server.upkeep.backup_watching import watch_backups
from nextcheck_server.upkeep.report_thinning import thin_reports
from nextcheck_server.upkeep.watching import watch_space

_WATCHDOG_S = 2
_WATCH_S = 10
#: A broken gateway can have much set aside in a short time.
_REFUSALS_S = 60
_TIDY_S = 600
#: Tidying works for one turn and rests for four, so that readings never wait long for it.
_TURN_S, _REST_S = 0.05, 0.2


@contextmanager
def keeping_up(server: RunningServer) -> Iterator[None]:
    stopping, worker = threading.Event(), server.worker

    def feed_watchdog() -> None:
        # A full disk or a lost broker is no reason: a restart would cure neither.
        if time.monotonic() - worker.alive_s < 5 * _WATCHDOG_S:
            systemd.notify("WATCHDOG=1")

    def in_turns(steps: Iterator[None]) -> None:
        while worker.call(lambda core: take_turn(core, steps)) and not stopping.wait(_REST_S):
            pass

    systemd.notify("READY=1")
    server.timers.every(_WATCHDOG_S, feed_watchdog)
    server.timers.every(_WATCH_S, lambda: worker.call(_watch))
    server.timers.every(_REFUSALS_S, lambda: in_turns(pruning.prune_refusals(server.core)))
    server.timers.every(_TIDY_S, lambda: in_turns(tidying(server.core)))
    try:
        yield
    finally:
        stopping.set()
        systemd.notify("STOPPING=1")


def tidying(core: Core) -> Iterator[None]:
    """One round of retention, in small steps."""
    sizes.note(core.db, core.clock())
    yield from thin_reports(core)
    yield from pruning.prune_spectra(core)
    yield from pruning.prune_drops(core)
    yield from thinning.thin_readings(core)
    yield from pruning.give_space_back(core)


def take_turn(core: Core, steps: Iterator[None]) -> bool:
    """Take steps for a short while, in one commit, and say whether any may be left."""
    deadline_s = time.monotonic() + _TURN_S
    with core.writing():
        return any(time.monotonic() > deadline_s for _ in steps)


def _watch(core: Core) -> None:
    watch_space(core)
    watch_backups(core)
    thinning.watch_counts(core)
