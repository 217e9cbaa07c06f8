"""What it costs, in risk, to put an inspection off."""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any

from nextcheck.errors import InputError
from nextcheck.times import DAY_US, HOUR_US, SECOND_US, describe_hours, describe_time, iso, span_us
from nextcheck_server.assess import reasons
from nextcheck_server.assess.prognosis import Prognosis
from nextcheck_server.plant.elements import Element
from nextcheck_server.processes.base import Finding
from nextcheck_server.runtime.core import Core

_FURTHEST_US = 100 * 365 * DAY_US
#: A date is rounded to the second, and found by a search, so the risk at it is not exactly the accepted one.
_TOLERANCE = 1e-3
_PAST_A_LIMIT = ("limit", "overshoot")


def cost_of_delay(core: Core, element: str, until_us: int) -> dict[str, Any]:
    """Can the element's inspection wait until then? It changes no date. Raises InputError.

    `can_wait` is True only where a figure supports that, and None where nothing says either way.
    """
    return costs_of_delay(core, element, [until_us])[0]


def costs_of_delay(core: Core, element: str, times_us: Sequence[int]) -> list[dict[str, Any]]:
    """The same for several times."""
    part = core.plant.element(element)
    if not all(core.clock() - DAY_US < until_us < core.clock() + _FURTHEST_US for until_us in times_us):
        raise InputError("the time to wait until must lie between today and 100 years ahead; check the date")
    prognosis = core.catch_up(element)
    row = core.db.execute("SELECT * FROM assessments WHERE element = ?", (element,)).fetchone()
    return [_cost(core, part, prognosis, row, until_us) for until_us in times_us]


def _cost(core: Core, part: Element, prognosis: Prognosis | None, row: sqlite3.Row, until_us: int) -> dict[str, Any]:
    risk = risk_at_due = None
    passed = row["due_us"] < core.clock()
    if prognosis and prognosis.life.failed_us is None:
        risk = prognosis.risk_by(max(until_us, core.clock()))
        risk_at_due = None if passed else prognosis.risk_by(row["due_us"])
    when, due = (describe_time(time_us, core.plant.zone, core.clock()) for time_us in (until_us, row["due_us"]))
    can_wait, verdict = _verdict(part, prognosis, row, risk, until_us, when)
    date = f"Its {'firm ' if row['firm'] else ''}date {'was' if passed else 'is'} {due}"
    notes = " ".join(json.loads(row["details"]).get("notes", ()))
    return {
        "element": part.id,
        "until": iso(until_us),
        "due_at": iso(row["due_us"] - row["due_us"] % SECOND_US),
        "firm": bool(row["firm"]),
        "risk": risk,
        "accepted_risk": part.risk,
        "risk_at_due": risk_at_due,
        "can_wait": can_wait,
        "answer": f"{verdict} {date}" + ("." if risk_at_due is None else f", with a risk of {percent(risk_at_due)}."),
        "verdict": verdict,
        "reason": row["reason"],
        "evidence": reasons.with_evidence(notes, prognosis) if prognosis else notes,
    }


def _verdict(
    element: Element, prognosis: Prognosis | None, row: sqlite3.Row, risk: float | None, until_us: int, when: str
) -> tuple[bool | None, str]:
    if prognosis is None:
        return None, "Unknown: the calculation has failed, so there is no forecast."
    if prognosis.life.failed_us is not None:
        return False, "No: it has failed."
    later = until_us > row["due_us"]
    for finding in _findings(row):
        if finding.condition in _PAST_A_LIMIT:
            return False, f"No: {finding.text}."
    figure = ""
    if risk is not None:
        figure = f"the risk of a failure by {when} is {percent(risk)}, against the accepted {percent(element.risk)}"
        if risk > element.risk * (1 + _TOLERANCE):
            return False, f"No: {figure}."
    if later and (rule := _rule_against(prognosis, row, until_us)):
        return False, f"No: {rule}. " + (
            f"The forecast alone would allow it: {figure}." if figure else "There is no forecast of the risk."
        )
    if risk is None:
        advice = "Keep to its date." if later else "That is no delay, though: it would still be done by its date."
        return None, f"Unknown: there is no forecast of the risk yet. {advice}"
    if doubt := _missing_from_forecast(prognosis, row):
        return None, f"Unknown: {doubt}. From the readings so far, {figure}."
    release = " To let its date move, record a release." if later and row["firm"] else ""
    return True, f"Yes: {figure}.{release}"


def _findings(row: sqlite3.Row) -> list[Finding]:
    """The assessment's own, which include those that the clock adds and those that stand from earlier."""
    return [Finding(**finding) for finding in json.loads(row["details"])["findings"]]


def _rule_against(prognosis: Prognosis, row: sqlite3.Row, until_us: int) -> str | None:
    for finding in prognosis.findings:
        if finding.condition == "pre-failure":
            return finding.text
    for outlook in prognosis.outlooks.values():
        if outlook.call:
            return outlook.call.why
    if until_us > prognosis.latest_us:
        interval = describe_hours(span_us(prognosis.life.element.max_interval) / HOUR_US)
        return f"that is later than its regular inspection, every {interval}"
    return "that is later than the date that costs least" if row["process"] == "policy" else None


def _missing_from_forecast(prognosis: Prognosis, row: sqlite3.Row) -> str | None:
    """Why the figure may be only a part of the risk."""
    if silent := json.loads(row["details"])["silent"]:
        return f"no reading is coming from {', '.join(map(prognosis.moment.wording.name, silent))}"
    for finding in _findings(row):
        if finding.condition in ("sensor-fault", "doubt"):
            return finding.text
    for outlook in prognosis.outlooks.values():
        if outlook.probability is None and not outlook.steady:
            return f"a part of the risk has no forecast ({outlook.brief or outlook.evidence})"
    return None


def percent(chance: float) -> str:
    """A forecast cannot tell the far ends apart."""
    if chance < 1e-4:
        return "under 0.01 %"
    return "over 99 %" if chance > 0.99 else f"{chance * 100:.2g} %"
