"""Handing jobs to the maintenance system: each is queued once, and tried until it has arrived."""

import json
import logging
import sqlite3
import time
from collections.abc import Sequence
from functools import partial
from typing import Any
from urllib.parse import urlencode
from weakref import WeakSet

from nextcheck.times import HOUR_US, MINUTE_US
from nextcheck_server.planning import sending
from nextcheck_server.planning.jobs import changed, jobs_of
from nextcheck_server.planning.plan import Row, job_rows
from nextcheck_server.plant.maintenance_system import MaintenanceSystem
from nextcheck_server.plant.settings import Plant
from nextcheck_server.runtime.core import Core
from nextcheck_server.store import jobs

log = logging.getLogger(__name__)

#: What is not sent in this time waits for the next call.
_TIME_LIMIT_S = 20
_MOST_NEW = 500
_FIRM = f"""
    SELECT element FROM next_inspections AS next WHERE firm AND NOT EXISTS (
        SELECT 1 FROM jobs WHERE jobs.element = next.element AND (
            {jobs.OPEN} AND (handed_us OR order_number IS NOT NULL)
            OR cancelled AND handed_us >= (
                SELECT coalesce(max(at_us), 0) FROM records WHERE records.element = next.element AND NOT withdrawn)))
    LIMIT {_MOST_NEW}
"""
_UNSENT = "SELECT * FROM handovers WHERE sent_us IS NULL ORDER BY attempts, queued_us, route, rowid"
#: `hand_over` gives way to other requests, and one of those may call it again.
_sending: WeakSet[Core] = WeakSet()


def queue_jobs(core: Core, elements: Sequence[str], by: str = "") -> list[str]:
    """Hand these elements' jobs over, unless they have been. Gives the jobs' ids. Raises InputError."""
    chosen, system = jobs_of(core, elements), core.plant.maintenance_system
    with core.writing() as now_us:
        rows = job_rows(core.db, core.plant, now_us, elements)
        for job, row in zip(chosen, rows, strict=True):
            if job.handed_us is None:
                jobs.save(core.db, changed(job, handed_us=now_us), "handed over", now_us, by)
            content = json.dumps(as_order(core.plant, row | {"job": job.id}))
            core.db.executemany(
                "INSERT OR IGNORE INTO handovers (job, route, content, queued_us) VALUES (?, ?, ?, ?)",
                [(job.id, route, content, now_us) for route in (system.routes if system else ())],
            )
    return [job.id for job in chosen]


def as_order(plant: Plant, row: Row) -> Row:
    """What the maintenance system is told of a job."""
    planned = row["planned"] or {}
    told = row | {
        "site": plant.server.site,
        "title": f"{'Repair' if row['state'] in ('repair', 'emergency') else 'Inspect'} {row['element']}",
        "firm": bool(row["firm"]),
        "stop": planned["name"] if planned.get("is_stop") else None,
        "planned_start": planned.get("start"),
        "planned_end": planned.get("end"),
        "link": plant.page_url and f"{plant.page_url}/element?{urlencode({'id': row['element']})}",
    }
    return {column: told[column] for column in sending.COLUMNS}


def handed_over(db: sqlite3.Connection, plant: Plant, now_us: int) -> list[Row]:
    """The open jobs that have been handed over, as they stand now."""
    names = [name for name, job in jobs.coming(db).items() if job.handed_us and name in plant.by_id]
    return [as_order(plant, row) for row in job_rows(db, plant, now_us, sorted(names))]


def hand_over(core: Core, *, at_once: bool = False) -> dict[str, Any]:
    """Queue the jobs whose dates have turned firm, and send what waits. Other work goes on meanwhile.

    After a failure a job waits for a time that doubles from a minute to an hour, unless `at_once`.
    """
    system, sent = core.plant.maintenance_system, 0
    problems: list[str] = []
    if system is None or core in _sending:
        return {"sent": sent, "problems": problems}
    if system.send == "firm" and (firm := [name for (name,) in core.db.execute(_FIRM)]):
        queue_jobs(core, firm)
    routes, deadline_s = set(system.routes), time.monotonic() + _TIME_LIMIT_S
    _sending.add(core)
    try:
        for row in core.db.execute(_UNSENT).fetchall():
            if (
                row["route"] not in routes
                or not (at_once or _retry_is_due(row, core.clock()))
                or _is_needless(core, row)
            ):
                continue
            answer = _send(core, system, row)
            sent += answer.problem is None
            problems += [answer.problem] if answer.problem else []
            routes -= {row["route"]} if answer.unreachable else set()
            if time.monotonic() > deadline_s or not core.give_way():
                break
    finally:
        _sending.discard(core)
    return {"sent": sent, "problems": list(dict.fromkeys(problems))}


def _retry_is_due(row: sqlite3.Row, now_us: int) -> bool:
    backoff_us = min(MINUTE_US * 2 ** min(row["attempts"], 10) // 2, HOUR_US)
    return not row["attempts"] or not row["tried_us"] <= now_us < row["tried_us"] + backoff_us


def _is_needless(core: Core, row: sqlite3.Row) -> bool:
    """A job that has ended waits in case it opens again. One that has got its order meanwhile needs no second one."""
    (job,) = jobs.where(core.db, "id = ?", row["job"])
    if row["route"] == "webhook" and job.order_number and not json.loads(row["content"])["order_number"]:
        with core.writing():
            core.db.execute("DELETE FROM handovers WHERE job = ? AND route = 'webhook'", (job.id,))
        return True
    return job.cancelled or job.record_id is not None or job.element not in core.plant.by_id


def _send(core: Core, system: MaintenanceSystem, row: sqlite3.Row) -> sending.Answer:
    send = sending.post if row["route"] == "webhook" else sending.write
    answer = core.aside(partial(send, system, json.loads(row["content"])))
    if answer.problem and answer.problem != row["problem"]:
        log.warning("job %s has not been handed over: %s", row["job"], answer.problem)
    with core.writing() as now_us:
        core.db.execute(
            "UPDATE handovers SET attempts = attempts + 1, tried_us = ?, sent_us = ?, problem = ? "
            "WHERE job = ? AND route = ?",
            (now_us, None if answer.problem else now_us, answer.problem, row["job"], row["route"]),
        )
        (job,) = jobs.where(core.db, "id = ?", row["job"])
        if answer.order_number and not job.order_number:
            job = changed(job, order_number=answer.order_number)
            jobs.save(core.db, job, "changed", now_us, "maintenance system", f"order number: {job.order_number}")
    return answer
