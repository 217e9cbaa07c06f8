"""Putting each job where a planner has put it, or else in the last stop before its date."""

import sqlite3
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from nextcheck.errors import InputError
from nextcheck.settings import suggest
from nextcheck.times import DAY_US, HOUR_US, SECOND_US, describe_time, iso, parse_time
from nextcheck_server.planning.timetable import Occasion, Timetable, day_of, stop_at
from nextcheck_server.plant.settings import Plant
from nextcheck_server.store import jobs
from nextcheck_server.store.jobs import Job

USUAL_HORIZON_US = 365 * DAY_US
LONGEST_HORIZON_US = 20 * USUAL_HORIZON_US

Row = dict[str, Any]


def make_plan(
    db: sqlite3.Connection, plant: Plant, now_us: int, within_us: int = USUAL_HORIZON_US, asset: str | None = None
) -> dict[str, Any]:
    """The work of the stops that begin within the horizon, and the inspections due within it that no stop covers.

    An inspection that is due later is included when its last stop lies within the horizon. Overdue work is in its
    asset's next stop, and among the uncovered too until a planner has chosen for it. Raises InputError.
    """
    if not 0 <= within_us <= LONGEST_HORIZON_US:
        raise InputError("a plan can look up to 20 years ahead; choose a shorter time")
    check_asset(plant, asset)
    now_us -= now_us % SECOND_US
    until_us = now_us + within_us
    work: dict[Occasion, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    uncovered = []
    rows = db.execute("SELECT * FROM next_inspections WHERE asset = coalesce(?, asset)", (asset,))
    for row, occasion in _placed(db, plant, now_us, until_us, rows):
        is_near = parse_time(row["due_at"]) <= until_us
        if occasion and (is_near or occasion.start_us <= until_us):
            work[occasion][row["asset"]].append(row)
        if is_near and "problem" in row:
            uncovered.append(row | {"early_h": None})
    stops = [
        occasion.shown() | {"assets": [{"asset": name, "inspections": rows} for name, rows in by_asset.items()]}
        for occasion, by_asset in sorted(work.items())
    ]
    return {"made_at": iso(now_us), "until": iso(until_us), "stops": stops, "uncovered": uncovered}


def check_asset(plant: Plant, asset: str | None) -> None:
    """Raises InputError if a name is given, and the plant has no such asset."""
    if asset is not None and asset not in (assets := sorted({element.asset for element in plant.elements})):
        raise InputError(f"{plant.path}: there is no asset {asset!r}; {suggest(asset, assets)}")


def each_job(plan: dict[str, Any]) -> Iterator[Row]:
    """Each job once. What has no stop comes first, since it needs a decision."""
    yield from (row for row in plan["uncovered"] if not row["planned"])
    for stop in plan["stops"]:
        yield from jobs_in(stop)


def jobs_in(stop: Row) -> list[Row]:
    """Evidence of damage comes before the calendar, and jobs of one rank go by asset."""
    return sorted((row for group in stop["assets"] for row in group["inspections"]), key=lambda row: row["rank"])


def job_rows(db: sqlite3.Connection, plant: Plant, now_us: int, elements: Iterable[str]) -> list[Row]:
    """These elements' jobs as the plan has them, however far ahead they lie. Raises InputError."""
    rows = []
    for name in dict.fromkeys(elements):
        query = "SELECT * FROM next_inspections WHERE element = ?"
        if (row := db.execute(query, (plant.element(name).id,)).fetchone()) is None:
            raise InputError(f"{name} has no date yet; try again in a moment")
        rows.append(row)
    until_us = min(max([now_us, *(parse_time(row["due_at"]) for row in rows)]), now_us + LONGEST_HORIZON_US)
    return [row for row, _ in _placed(db, plant, now_us, until_us, rows)]


def _placed(
    db: sqlite3.Connection, plant: Plant, now_us: int, until_us: int, rows: Iterable[sqlite3.Row]
) -> Iterator[tuple[Row, Occasion | None]]:
    timetable, decided = Timetable(plant, now_us, until_us), jobs.coming(db)
    for row in rows:
        due_us, job, element = parse_time(row["due_at"]), decided.get(row["element"]), plant.by_id.get(row["element"])
        chosen, warning = _choice(plant, job, row["asset"], due_us, now_us)
        occasion, uncovered = (chosen, {}) if chosen else _by_date(timetable.of(row["asset"]), due_us, now_us)
        shown = {
            **row,
            "description": element.description if element else "",
            "overdue": due_us < now_us,
            "planned": occasion and occasion.shown(),
            "early_h": occasion and (due_us - max(occasion.start_us, now_us)) / HOUR_US,
            "chosen": chosen is not None,
            "risk_when_moved": job.risk if job and chosen else None,
            "warning": "; ".join(filter(None, [warning, uncovered.get("problem")])) or None,
            "job": job and job.id,
            **{key: job and getattr(job, key) for key in ("assignee", "order_number", "note")},
            "handover": _handover(db, job),
        }
        yield shown | uncovered, occasion


def _by_date(occasions: Sequence[Occasion], due_us: int, now_us: int) -> tuple[Occasion | None, Row]:
    """The stop that a date leads to, and what is wrong if none comes in time."""
    first = occasions[0] if occasions else None
    if due_us < now_us:
        return first, {"problem": "its date has passed", "next_stop": first and first.shown()}
    if in_time := bisect_right(occasions, due_us, key=lambda one: one.start_us):
        return occasions[in_time - 1], {}
    problem = "no stop comes before its date" if first else "no stop is planned for its asset"
    return None, {"problem": problem, "next_stop": first and first.shown()}


def _choice(plant: Plant, job: Job | None, asset: str, due_us: int, now_us: int) -> tuple[Occasion | None, str | None]:
    """The chosen stop or day, while it can still be kept, and what a planner should know about the choice."""
    if job is None or job.planned_us is None:
        return None, None
    occasion = stop_at(plant, asset, job.planned_us, job.stop) if job.stop else day_of(job.planned_us, plant.zone)
    day = describe_time(job.planned_us, plant.zone, now_us, hour=False)
    was = f"it was planned for {job.stop} on {day}" if job.stop else f"it was planned for {day}"
    if occasion is None:
        return None, f"{was}, but that stop has been removed or moved"
    if occasion.end_us <= now_us:
        return None, f"{was}, and no work is recorded"
    if max(occasion.start_us, now_us) <= due_us:
        return occasion, None
    if (
        job.due_us is not None
        and due_us < job.due_us
        and (job.planned_us <= job.due_us or due_us < job.due_us - DAY_US)
    ):
        before = describe_time(job.due_us, plant.zone, now_us, hour=False)
        warning = f"its date has come forward from {before}, and is before the planned time; check the risk again"
        return occasion, warning
    return occasion, "its date has passed" if due_us < now_us else "it is planned after its date"


def _handover(db: sqlite3.Connection, job: Job | None) -> Row | None:
    if job is None or job.handed_us is None:
        return None
    routes = db.execute("SELECT sent_us, problem FROM handovers WHERE job = ?", (job.id,)).fetchall()
    waiting = [route for route in routes if route["sent_us"] is None]
    return {
        "at": iso(job.handed_us),
        "state": "waiting" if waiting else "sent" if routes else "in the file",
        "problem": next((route["problem"] for route in waiting if route["problem"]), None),
        "moved_since": job.moved_us is not None and job.moved_us > job.handed_us,
    }
