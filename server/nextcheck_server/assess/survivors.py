"""Counting a kind's running lives, and the age from which each of its lives was watched.

Without the survivors, a few early failures would pass for the usual life. Without late entry, old units would count as
proof that nothing fails young, though those that did were never seen.
"""

import json
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence

from nextcheck.times import DAY_US, HOUR_US, SECOND_US
from nextcheck_server.assess.tracker import ElementTracker
from nextcheck_server.processes.base import Survivor
from nextcheck_server.store import lives, rollups
from nextcheck_server.store.lives import RunningLife

#: The count is kept until the ages have moved by this share of all the kind's hours. A new one refits its models.
_SHARE_TO_RECOUNT = 0.01
_TURN_S, _FEW, _REST_FOR_EACH_US = 0.1, 100, SECOND_US // 20


class Census:
    """Knows each kind's elements, and when their survivors should be counted again."""

    def __init__(self, db: sqlite3.Connection, trackers: Iterable[ElementTracker]) -> None:
        self._db = db
        self.members: dict[str, list[ElementTracker]] = {}
        for tracker in trackers:
            if tracker.element.kind:
                self.members.setdefault(tracker.element.kind, []).append(tracker)
        self._aged: dict[str, None] = {}
        self._counted_us: dict[str, int] = {}
        db.execute(
            "DELETE FROM survivors WHERE NOT EXISTS "
            "(SELECT 1 FROM elements WHERE id = element AND active AND elements.kind = survivors.kind)"
        )

    def taught_kinds(self, *among: str) -> list[str]:
        """Those with a finished life. The others fit nothing, so their survivors move no date."""
        query = "SELECT 1 FROM lives WHERE kind = ?"
        return [kind for kind in among or self.members if self._db.execute(query, (kind,)).fetchone()]

    def notice_ageing(self, kind: str | None) -> None:
        if kind:
            self._aged[kind] = None

    def due_kinds(self, now_us: int) -> Iterator[str]:
        """For a short while. A large kind takes long to count, so its turn comes less often."""
        deadline_s = time.monotonic() + _TURN_S
        for kind in list(self._aged):
            rest_us = _REST_FOR_EACH_US * (len(self.members[kind]) - _FEW)
            if abs(now_us - self._counted_us.get(kind, 0)) >= rest_us and time.monotonic() < deadline_s:
                del self._aged[kind]
                self._counted_us[kind] = now_us
                yield kind

    def recount(self, kind: str, now_us: int, *, force: bool = False) -> bool:
        """Bring the store's count up to date, and say whether it has changed."""
        if force:
            # A life has ended, and its element is yet to be assessed.
            self._aged[kind], self._counted_us[kind] = None, 0
        return _recount(self._db, kind, self.members[kind], now_us, force=force)


def _recount(
    db: sqlite3.Connection, kind: str, members: Sequence[ElementTracker], now_us: int, *, force: bool = False
) -> bool:
    logged = _logged_span_us(db, kind, now_us)
    present = sorted(life for tracker in members if (life := _running_life(db, tracker, logged, now_us)))
    counted = lives.running(db, kind)
    if not force and [life[:2] for life in present] == [life[:2] for life in counted]:
        ended_h = db.execute("SELECT total(age_h) FROM lives WHERE kind = ?", (kind,)).fetchone()[0]
        pairs = [(new.survivor, old.survivor) for new, old in zip(present, counted, strict=True)]
        moved_h = sum(
            abs(a - b) for new, old in pairs for a, b in zip(vars(new).values(), vars(old).values(), strict=True)
        )
        if moved_h <= max(_SHARE_TO_RECOUNT * (ended_h + sum(old.age_h for _, old in pairs)), 1):
            return False
    lives.set_running(db, kind, present)
    by_id = {tracker.element.id: tracker for tracker in members}
    for life_id, unit, began_us, age_h in db.execute(
        "SELECT id, unit, began_us, age_h FROM lives WHERE kind = ? AND record_id", (kind,)
    ).fetchall():
        if unit in by_id and began_us is not None:
            entered_h = _entered_h(db, by_id[unit], logged, began_us, age_h)
            db.execute("UPDATE lives SET entered_h = ? WHERE id = ?", (entered_h if entered_h < age_h else 0, life_id))
    return True


def _running_life(
    db: sqlite3.Connection, tracker: ElementTracker, logged: tuple[int, int], now_us: int
) -> RunningLife | None:
    """An element that has no sensor, or has not been assessed yet, has run by the clock."""
    element = tracker.element
    row = db.execute(
        "SELECT process, assessed_us, json_extract(details, '$.life_began_us', '$.age_h', '$.repaired_age_h'), "
        "json_extract(details, '$.error') AS error FROM assessments WHERE element = ?",
        (element.id,),
    ).fetchone()
    if row and row["process"] == "failure":
        return None
    if row and row["error"]:
        return next((life for life in lives.running(db, element.kind or "") if life.element == element.id), None)
    began_us, age_h, repaired_h = json.loads(row[2]) if row else (None, None, None)
    counted_us = row["assessed_us"] if row else 0
    if began_us is None or age_h is None:
        began_us = counted_us = tracker.installed_us if tracker.is_dated else tracker.added_us
        age_h = 0.0
    if not element.channels or counted_us == began_us:
        age_h, counted_us = age_h + element.duty * max(now_us - counted_us, 0) / HOUR_US, max(now_us, counted_us)
    entered_h = _entered_h(db, tracker, logged, began_us, age_h)
    return RunningLife(element.id, began_us, counted_us, Survivor(age_h, entered_h, repaired_h or 0.0))


def _entered_h(
    db: sqlite3.Connection, tracker: ElementTracker, logged: tuple[int, int], began_us: int, age_h: float
) -> float:
    """Only a life that began at `installed` can have been under way before anybody watched it."""
    if not tracker.is_dated or began_us != tracker.installed_us:
        return 0.0
    starts_us = [tracker.added_us, *([logged[0]] if tracker.added_us <= logged[1] + DAY_US else [])]
    for channel in [*tracker.element.channels, *tracker.former_channels]:
        if (hour := rollups.first_hour(db, channel, began_us // HOUR_US)) is not None:
            starts_us.append(hour * HOUR_US)
    # Until a channel first speaks, hours are counted by the `duty` of the first settings.
    (duty,) = db.execute(
        "SELECT json_extract(content, '$.duty') FROM element_settings WHERE element = ? "
        "ORDER BY since_us, id DESC LIMIT 1",
        (tracker.element.id,),
    ).fetchone()
    return min((duty or 1) * max(min(starts_us) - began_us, 0) / HOUR_US, age_h)


def _logged_span_us(db: sqlite3.Connection, kind: str, now_us: int) -> tuple[int, int]:
    """How far back the kind's log goes before its elements were added, and when the last of that was entered.

    A log begins before its first entry: by the mean time between the entries, as far as one can tell.
    """
    first_us, count, added_us, entered_us = db.execute(
        "SELECT min(at_us), count(*), max(added_us), "
        "max((SELECT min(changed_us) FROM record_versions WHERE record_id = records.id)) "
        "FROM elements JOIN records ON element = elements.id "
        "WHERE elements.kind = ? AND at_us < added_us AND NOT withdrawn AND records.kind IN ('failure', 'replacement')",
        (kind,),
    ).fetchone()
    return (first_us - (added_us - first_us) // count, entered_us) if count else (now_us, 0)
