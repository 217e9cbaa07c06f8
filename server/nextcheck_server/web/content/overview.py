"""The plant as a whole: its elements by urgency, its coming weeks, its assets and its gateways."""

import json
import sqlite3
from datetime import timedelta, tzinfo
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field

from nextcheck.times import DAY_US, SECOND_US, to_datetime, to_us
from nextcheck_server.assess.assessment import State

URGENCY: tuple[State, ...] = ("emergency", "repair", "inspect", "no-data", "learning", "good")
WEEKS = 26

_BlankIsNone = BeforeValidator(lambda value: None if value == "" else value)
_ASSETS = "SELECT * FROM asset_safety LEFT JOIN asset_availability USING (asset)"
_ASSESSED = "assessments JOIN elements ON id = element WHERE active"
#: What each field of a Selection asks of a row. SQLite's own lower() is quick, but knows only ASCII.
_CONDITIONS = {
    "q": "element IN (SELECT id FROM (SELECT id, printf('%s %s %s %s %s', id, asset, kind, location, description) "
    "AS words FROM elements) "
    "WHERE instr(iif(length(words) < length(CAST(words AS BLOB)), folded(words), lower(words)), :q))",
    "state": "state = :state",
    "asset": "asset = :asset",
    "kind": "kind = :kind",
    "within_days": "element IN (SELECT element FROM assessments WHERE due_us < :until_us)",
    "location": "instr(location, :location) = 1",
    "criticality": "criticality = :criticality",
    "only": "iif(:only = 'damage', damage, never_inspected)",
}


class Paging(BaseModel):
    limit: Annotated[int, Field(ge=1, le=10_000)] = 50
    offset: Annotated[int, Field(ge=0, le=10**9)] = 0


class Selection(Paging):
    q: Annotated[str, Field(max_length=200, description="Text in the id, asset, kind, location or description.")] = ""
    state: Annotated[State | None, _BlankIsNone] = None
    asset: Annotated[str | None, _BlankIsNone] = None
    kind: Annotated[str | None, _BlankIsNone] = None
    within_days: Annotated[Annotated[int, Field(ge=0, le=100_000)] | None, _BlankIsNone] = None
    location: Annotated[str | None, _BlankIsNone, Field(description="The location, or its beginning.")] = None
    criticality: Annotated[str | None, _BlankIsNone] = None
    only: Annotated[Literal["damage", "never-inspected"] | None, _BlankIsNone] = None


def elements(db: sqlite3.Connection, selection: Selection, now_us: int) -> dict[str, Any]:
    """A page of next_inspections: by rank, and then by date."""
    db.create_function("folded", 1, str.casefold, deterministic=True)
    until_us = now_us - now_us % SECOND_US + SECOND_US + (selection.within_days or 0) * DAY_US
    given = selection.model_dump() | {"q": selection.q.strip().casefold() or None, "until_us": until_us}
    chosen = " AND ".join(condition for key, condition in _CONDITIONS.items() if given[key] is not None) or "1"
    # Each row that Python sees must wait for the server's other threads, so SQLite does the counting and paging.
    # To count the view itself, it would sort all of it.
    (total,) = db.execute(f"SELECT count(*) FROM {_ASSESSED} AND {chosen}", given).fetchone()
    rows = db.execute(f"SELECT * FROM next_inspections WHERE {chosen} LIMIT :limit OFFSET :offset", given).fetchall()
    query = "SELECT description FROM elements WHERE id = ?"
    return {"total": total, "elements": [{**row, **db.execute(query, (row["element"],)).fetchone()} for row in rows]}


def summary(db: sqlite3.Connection, zone: tzinfo, now_us: int) -> dict[str, Any]:
    """The count of elements in each state and never inspected, and of inspections overdue or in each coming week."""
    today = to_datetime(now_us).astimezone(zone).replace(hour=0, minute=0, second=0, microsecond=0)
    mondays = [today + timedelta(days=7 * week - today.weekday()) for week in range(WEEKS + 1)]
    edges_us = [to_us(monday) for monday in mondays]
    weeks: list[dict[str, Any]] = [{"start": str(day.date()), "firm": 0, "open": 0} for day in mondays[:-1]]
    states, overdue, never_inspected = dict.fromkeys(URGENCY, 0), 0, 0
    # A week in which the clocks change is an hour longer or shorter.
    week = " ".join(f"WHEN due_us < {edge_us} THEN {number}" for number, edge_us in enumerate(edges_us[1:]))
    for state, firm, number, count, never in db.execute(
        f"SELECT state, firm, CASE WHEN due_us < ? THEN -1 WHEN due_us >= ? THEN NULL {week} END, count(*), "
        f"sum(never_inspected) FROM {_ASSESSED} GROUP BY 1, 2, 3",
        (now_us, edges_us[-1]),
    ):
        states[state] += count
        never_inspected += never
        if number == -1:
            overdue += count
        elif number is not None:
            weeks[number]["firm" if firm else "open"] += count
    return {"states": states, "overdue": overdue, "weeks": weeks, "never_inspected": never_inspected}


def assets(db: sqlite3.Connection, paging: Paging) -> dict[str, Any]:
    """Each asset's combined index, weakest link and availability, the lowest index first."""
    rows = db.execute(
        f"{_ASSETS} ORDER BY NOT coalesce(down, 0), safety_index IS NULL, safety_index, asset LIMIT ? OFFSET ?",
        (paging.limit, paging.offset),
    )
    return {
        "assets": [dict(row) for row in rows],
        "total": db.execute("SELECT count(*) FROM asset_safety").fetchone()[0],
    }


def next_due(db: sqlite3.Connection, assets: list[str]) -> dict[str, dict[str, Any]]:
    """Each asset's row of next_inspections with the earliest date."""
    query = "SELECT * FROM next_inspections WHERE asset IN (SELECT value FROM json_each(?)) ORDER BY due_at DESC"
    return {row["asset"]: dict(row) for row in db.execute(query, (json.dumps(assets),))}


def asset(db: sqlite3.Connection, name: str) -> dict[str, Any] | None:
    row = db.execute(f"{_ASSETS} WHERE asset = ?", (name,)).fetchone()
    return dict(row) if row else None


def gateways(db: sqlite3.Connection) -> list[dict[str, Any]]:
    """Each gateway's last contact, backlog and sources, those with a problem first."""
    silent = {name for (name,) in db.execute("SELECT gateway FROM open_alerts WHERE condition = 'silent-gateway'")}
    listed = []
    for row in db.execute("SELECT gateway_status.*, status FROM gateway_status JOIN gateways ON name = gateway"):
        gateway = dict(row)
        status = json.loads(gateway.pop("status"))
        gateway["online"] = bool(gateway["online"]) and gateway["gateway"] not in silent
        listed.append(gateway | {"sources": status.get("sources", []), "agent_version": status.get("agent_version")})
    return sorted(listed, key=lambda one: (one["online"], all(s["ok"] for s in one["sources"]), one["gateway"]))
