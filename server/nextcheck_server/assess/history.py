"""Writing assessments to the store: the current one, and a row of history whenever the conclusion changes."""

import json
import sqlite3
from dataclasses import replace
from typing import Any

from nextcheck.console import plain
from nextcheck.models.safety import combined_index, weakest_link
from nextcheck_server.assess.assessment import Assessment
from nextcheck_server.assess.loaded_past import is_never_inspected
from nextcheck_server.processes.base import Finding

#: A date that is not firm has changed when it moves by this share of its distance, and an index by this much.
_DATE_SHARE, _INDEX_STEP = 0.05, 0.1
_COLUMNS = "element, state, due_us, firm, safety_index, remaining_guaranteed_h, process, reason, assessed_us"


def _row(element: str, a: Assessment) -> tuple[object, ...]:
    return element, a.state, a.due_us, a.firm, a.safety_index, a.remaining_h, a.process, a.reason, a.assessed_us


def show(db: sqlite3.Connection, element: str, assessment: Assessment, clock_us: int) -> None:
    """Make it the current one. It enters the history only if the clock brought it about, or has been overruled."""
    details = {
        **assessment.details,
        "findings": [vars(finding) for finding in assessment.findings],
        "silent": assessment.silent,
        "overdue": assessment.overdue,
        "life_began_us": assessment.life_began_us,
        "faults": assessment.faults,
        "error": assessment.error,
        "wearing": assessment.wearing,
        "backlog": assessment.backlog and not assessment.shows_damage,
    }
    listing = assessment.rank, assessment.shows_damage, is_never_inspected(db, element)
    db.execute(
        f"INSERT OR REPLACE INTO assessments ({_COLUMNS}, clock_us, details, rank, damage, never_inspected) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (*_row(element, assessment), clock_us, json.dumps(plain(details)), *listing),
    )
    last = last_row(db, element, 2**62)
    differs = last and (last["state"], last["firm"]) != (assessment.state, assessment.firm)
    if (assessment.by_clock and (differs or not last)) or (differs and last and last["by_clock"]):
        _add(db, element, assessment, by_clock=True)


def shown(db: sqlite3.Connection, element: str) -> Assessment | None:
    """The current one, as `show` stored it."""
    row = db.execute(f"SELECT {_COLUMNS}, details FROM assessments WHERE element = ?", (element,)).fetchone()
    if row is None:
        return None
    details = json.loads(row["details"])
    return replace(
        Assessment(row["state"], row["due_us"], bool(row["firm"]), *row[4:9]),
        findings=tuple(Finding(**finding) for finding in details["findings"]),
        faults=tuple(map(tuple, details.get("faults", ()))),
        silent=tuple(details["silent"]),
        overdue=details["overdue"],
        life_began_us=details["life_began_us"],
        failed_us=row["due_us"] if row["process"] == "failure" else None,
        error=details.get("error"),
        details=details,
        wearing=details.get("wearing", False),
    )


def note_review(db: sqlite3.Connection, element: str, assessment: Assessment) -> None:
    if is_news(last_row(db, element, assessment.assessed_us), assessment):
        _add(db, element, assessment, by_clock=False)


def forget_after(db: sqlite3.Connection, element: str, time_us: int, *, by_clock: bool) -> None:
    db.execute(
        "DELETE FROM conclusions WHERE element = ? AND assessed_us > ? AND by_clock = ?", (element, time_us, by_clock)
    )


def update_asset(db: sqlite3.Connection, asset: str) -> None:
    """Work out the asset's combined index, and its weakest link: an element in an emergency, if it has one."""
    rows = db.execute(
        "SELECT element, state, safety_index, significance FROM elements JOIN assessments ON element = id "
        "WHERE asset = ? AND active ORDER BY due_us, element",
        (asset,),
    ).fetchall()
    db.execute("DELETE FROM asset_indices WHERE asset = ?", (asset,))
    if not rows:
        return
    index, weakest = None, rows[0]
    if known := [row for row in rows if row["safety_index"] is not None]:
        terms = [row["safety_index"] for row in known], [row["significance"] for row in known]
        index, weakest = combined_index(*terms), known[weakest_link(*terms)]
    if lost := [row for row in rows if row["state"] == "emergency" and row["safety_index"] is None]:
        index, weakest = None, lost[0]
    db.execute("INSERT INTO asset_indices VALUES (?, ?, ?)", (asset, index, weakest["element"]))


def last_row(db: sqlite3.Connection, element: str, until_us: int) -> sqlite3.Row | None:
    return db.execute(
        "SELECT state, firm, due_us, safety_index, process, by_clock FROM conclusions "
        "WHERE element = ? AND assessed_us <= ? ORDER BY assessed_us DESC, id DESC LIMIT 1",
        (element, until_us),
    ).fetchone()


def is_news(last: sqlite3.Row | dict[str, Any] | None, new: Assessment) -> bool:
    """Whether a review gets a row of its own after the last one."""
    if last is None:
        return True
    if (last["state"], last["firm"], last["process"]) != (new.state, new.firm, new.process):
        return True
    exact = new.firm or new.process == "max_interval"
    if abs(new.due_us - last["due_us"]) > (0 if exact else _DATE_SHARE * (new.due_us - new.assessed_us)):
        return True
    if new.safety_index is None or last["safety_index"] is None:
        return new.safety_index is not last["safety_index"]
    return abs(new.safety_index - last["safety_index"]) > _INDEX_STEP


def _add(db: sqlite3.Connection, element: str, assessment: Assessment, *, by_clock: bool) -> None:
    db.execute(
        f"INSERT INTO conclusions ({_COLUMNS}, by_clock) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (*_row(element, assessment), by_clock),
    )
