"""A process that makes elements' reviews for the server, on another core. It only reads the store.

It takes pickled jobs on its standard input and answers on its standard output, until its input ends.
"""

import os
import pickle
import signal
import sqlite3
import sys
import time
from collections.abc import Iterator
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

from nextcheck.store.codec import Block
from nextcheck_server.assess.assessor import Assessor
from nextcheck_server.assess.reviews import Replayed
from nextcheck_server.assess.tracker import ElementTracker
from nextcheck_server.ingest.inbox import Inbox, stored_blocks
from nextcheck_server.store import checkpoints
from nextcheck_server.store.database import reading
from nextcheck_server.store.rehearsal import shadow

#: A reader keeps the write-ahead log from being emptied, so a long replay is made in several jobs.
_LONGEST_JOB_S = 2
#: The server's own work comes first.
_NICENESS = 5


class Job(NamedTuple):
    """Go on from the element's latest checkpoint, which must have been committed."""

    database: Path
    zone: tzinfo
    now_us: int
    tracker: ElementTracker


class _CommittedReadings(Inbox):
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def blocks(self, channel: str, after_us: int) -> Iterator[Block]:
        is_known = self._db.execute("SELECT 1 FROM channels WHERE name = ?", (channel,)).fetchone()
        return stored_blocks(self._db, channel, after_us) if is_known else iter(())


def replay(job: Job) -> Replayed:
    """It stops after a review that has ended a life, since the later ones must know what the kind has learnt."""
    deadline_s, tracker, made = time.monotonic() + _LONGEST_JOB_S, job.tracker, []
    since_us = tracker.position_us
    with reading(job.database) as db:
        shadow(db, "checkpoints", [tracker.element.id])
        assessor = Assessor(db, _CommittedReadings(db), {}, lambda kind, time_us: None, job.zone)
        reviews = assessor.reviews(tracker, job.now_us)
        while reviews.next_us is not None and time.monotonic() < deadline_s:
            made.append(reviews.take_next())
            if any(life for _, life in made[-1].noted):
                break
        return Replayed(made, checkpoints.rows_after(db, tracker.element.id, since_us), tracker.triggers)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(_NICENESS)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    while True:
        # A job that cannot be read ends the worker, as does the end of its input.
        job = pickle.load(sys.stdin.buffer)
        try:
            answer = pickle.dumps(replay(job))
        except Exception:
            # The server then makes these reviews itself, and tells of what goes wrong in them.
            answer = pickle.dumps(None)
        answers.write(answer)
        answers.flush()
