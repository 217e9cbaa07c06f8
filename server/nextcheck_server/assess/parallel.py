"""Replaying on every core: elements that are far behind are delegated to worker processes.

Reviews follow from the store alone, so a worker's are those that the server would have made. The server writes them,
unless something that they rest on has changed meanwhile. Whatever a worker does not do, the server does itself.
"""

import sqlite3
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from datetime import tzinfo
from itertools import chain, islice
from pathlib import Path

from nextcheck.times import DAY_US
from nextcheck_server.assess import extent
from nextcheck_server.assess.assessor import Assessor
from nextcheck_server.assess.queues import Queues
from nextcheck_server.assess.replay_worker import Job
from nextcheck_server.assess.reviews import Replayed
from nextcheck_server.assess.tracker import ElementTracker
from nextcheck_server.assess.workers import Workers, spare_cores

#: Readings that span less than this are not worth sending an element away for.
_FAR_BEHIND_US = 14 * DAY_US
#: A worker takes about as long to start as so many elements take to replay.
_WORTH_A_WORKER = 6
#: So that a worker never waits for the server's turn to end.
_JOBS_FOR_A_WORKER = 4


class ParallelReplay:
    """`begin` makes an element's next review in the server, and says whether more are to be made now."""

    def __init__(
        self,
        db: sqlite3.Connection,
        zone: tzinfo,
        assessor: Assessor,
        queues: Queues,
        begin: Callable[[ElementTracker], bool],
    ) -> None:
        self._db, self._zone, self._assessor, self._queues, self._begin = db, zone, assessor, queues, begin
        self._workers: Workers | None = None
        self._count = 0
        self._futures: dict[ElementTracker, Future[Replayed | None]] = {}
        #: Those that no worker could replay.
        self._refused: set[ElementTracker] = set()
        #: Those that the present workers have finished. They wait at the far end, and must not hide the others.
        self._finished: set[ElementTracker] = set()

    def exchange(self, now_us: int) -> None:
        """Write what the workers have finished, and choose their next elements. Call it inside a transaction."""
        for tracker, future in list(self._futures.items()):
            if tracker not in self._queues.delegated:
                self._futures.pop(tracker).cancel()
            elif future.done():
                self._queues.recall(tracker)
                if not (replayed := self._futures.pop(tracker).result()) or not replayed.reviews:
                    self._refused.add(tracker)
                elif tracker.news_us is None or tracker.news_us > replayed.reviews[-1].at_us:
                    self._assessor.adopt(tracker, replayed, now_us)
                    if not self._is_far_behind(tracker):
                        self._finished.add(tracker)
        self._choose()

    def send(self, now_us: int) -> None:
        """Call it after the commit, so that the workers see all that the server does."""
        for tracker in self._queues.delegated:
            if tracker not in self._futures:
                self._workers = self._workers or Workers(self._count)
                database = Path(self._db.execute("PRAGMA database_list").fetchone()["file"])
                self._futures[tracker] = self._workers.submit(Job(database, self._zone, now_us, tracker))

    def help_or_wait(self, seconds: float) -> None:
        """For a server that has nothing else to do."""
        unbegun = (tracker for tracker, future in reversed(self._futures.items()) if future.cancel())
        if tracker := next(unbegun, None):
            self._queues.recall(tracker)
        else:
            wait(self._futures.values(), seconds, FIRST_COMPLETED)

    def end_idle_workers(self) -> None:
        if not self._queues.delegated:
            self.close()

    def close(self) -> None:
        for tracker in list(self._queues.delegated):
            self._queues.recall(tracker)
        if self._workers:
            self._workers.close()
        self._workers, self._count, self._futures, self._finished = None, 0, {}, set()

    def _choose(self) -> None:
        """From the far end of the queues, where the server would come last. It keeps one for each that it gives."""
        queues, cores = self._queues, spare_cores()
        if len(queues.delegated) >= _JOBS_FOR_A_WORKER * (self._count or cores):
            return
        last_first = (one for one in chain(reversed(queues.urgent), reversed(queues.due)) if one not in self._finished)
        waiting = dict.fromkeys(islice(last_first, 2 * _WORTH_A_WORKER * cores))
        behind = [tracker for tracker in waiting if tracker not in queues.delegated and self._is_far_behind(tracker)]
        self._count = self._count or min(len(behind) // _WORTH_A_WORKER, cores)
        for tracker in behind[:-1]:
            if len(queues.delegated) >= min(_JOBS_FOR_A_WORKER, len(behind)) * self._count:
                break
            if self._begin(tracker):
                queues.remove(tracker)
                queues.delegated[tracker] = None

    def _is_far_behind(self, tracker: ElementTracker) -> bool:
        return tracker not in self._refused and (
            extent.filed_span_us(self._db, tracker.element.channels, tracker.position_us) > _FAR_BEHIND_US
        )
