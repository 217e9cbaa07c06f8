"""The charts of an element or an asset."""

import math
import sqlite3
import time
from bisect import bisect_right
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from nextcheck.console import plain
from nextcheck.errors import InputError
from nextcheck.times import DAY_US, SECOND_US
from nextcheck_server.assess.prognosis import Prognosis
from nextcheck_server.planning.units import unit_of
from nextcheck_server.plant.elements import Element
from nextcheck_server.processes.base import Chart, Line
from nextcheck_server.processes.trend.settings import TrendSettings
from nextcheck_server.runtime.core import Core
from nextcheck_server.runtime.running_server import RunningServer
from nextcheck_server.web.content import records
from nextcheck_server.web.content.drawings import Drawing as Drawing
from nextcheck_server.web.content.drawings import drawing_of
from nextcheck_server.web.content.readings import newest_us, past_readings
from nextcheck_server.web.content.vibration import accelerometers, spectra

_TIME_LIMIT_S = 0.05
_FARTHEST_H = 1e5
_MOST_BREAKS, _MOST_CONCLUSIONS = 50, 1000


def of_element(server: RunningServer, db: sqlite3.Connection, element: Element, days: int = 0) -> list[Drawing]:
    """The processes' own charts, any spectrum, and how the index and the date have moved.

    Those over time run across replacements, from `days` before the newest reading; with 0, from the first.
    """
    prognosis, now_us = None, server.core.clock()
    # The past is worth showing even when a model has failed or the store cannot be written.
    with suppress(InputError):
        prognosis = server.worker.call(lambda core: _prognosis(core, element))
    since_us = max(min(newest_us(db, element.channels) or now_us, now_us) - days * DAY_US, 0) if days else 0
    work = records.marked(db, element, since_us)
    breaks_us = [round(record["x"] * SECOND_US) for record in work if record["breaks"]][:_MOST_BREAKS]
    due = db.execute("SELECT due_us FROM assessments WHERE element = ? AND process != 'failure'", (element.id,))
    date_marks = [{"label": "inspect by", "x": due_us / SECOND_US} for (due_us,) in due]
    drawings = []
    for label, drawing in _of_processes(element, prognosis):
        trend = next((one for one in _trends(element) if one.label == label), None)
        channel = drawing["history_of"]
        if channel or (trend and not _is_dated(drawing)):
            past = past_readings(db, channel, since_us, breaks_us) if channel else []
            past += records.typed_for_channel(db, channel, since_us) if channel else []
            past += records.typed_for_trend(db, element, label, since_us) if trend else []
            drawing["lines"] = [*map(asdict, past), *_on_the_calendar(drawing, prognosis, since_us, days)]
            drawing["marks"][:0] = date_marks
            drawing |= {"time": True, "x_label": "", "y_label": _unit(db, channel, trend) or "reading", "wide": True}
        elif _is_dated(drawing):
            lines, unit = _on_the_calendar(drawing, prognosis, since_us, days), _unit(db, None, trend)
            drawing |= {"time": True, "x_label": "", "y_label": drawing["y_label"] or unit or "reading", "lines": lines}
        elif (name := drawing["x_label"].rpartition(" ")[2]) in element.channels and (unit := _unit(db, name, None)):
            drawing["x_label"] += f" ({unit})"
        drawings.append(drawing)
    drawings += [chart for sensor in accelerometers.of_element(db, element) for chart in spectra.charts(db, sensor)]
    drawings += _conclusions(db, element, since_us)
    return plain([drawing | {"records": work} if drawing["time"] else drawing for drawing in drawings])


def of_asset(db: sqlite3.Connection, asset: str) -> list[Drawing]:
    rows = db.execute(
        "SELECT CAST(strftime('%s', until) AS INTEGER), availability, readiness FROM asset_availability_history "
        "WHERE asset = ?",
        (asset,),
    ).fetchall()
    seconds = [row[0] for row in rows]
    lines = [Line(label, "line", seconds, [row[label] for row in rows]) for label in ("availability", "readiness")]
    return (
        [drawing_of(Chart("Availability and readiness", "", "share of the time", lines), time=True)]
        if len(rows) > 1
        else []
    )


def _prognosis(core: Core, element: Element) -> Prognosis | None:
    """None while the element is busy with its past: a page must not keep the writing thread waiting."""
    with core.writing():
        return core.engine.advance(element.id, time.monotonic() + _TIME_LIMIT_S)[1]


def _trends(element: Element) -> list[TrendSettings]:
    return [process for process in element.processes if isinstance(process, TrendSettings)]


def _of_processes(element: Element, prognosis: Prognosis | None) -> list[tuple[str, Drawing]]:
    """Each with its process's label. A trend that has nothing to say still gets a chart for its past."""
    charts = prognosis.charts() if prognosis else {}
    for trend in _trends(element):
        blank = [Chart(name or trend.label, "", "", [], history_of=name) for name in trend.watched or (None,)]
        charts[trend.label] = charts.get(trend.label) or blank
    return [(label, drawing_of(chart)) for label, own in charts.items() for chart in own]


def _is_dated(drawing: Drawing) -> bool:
    return any(line["dated"] for line in drawing["lines"])


def _on_the_calendar(drawing: Drawing, prognosis: Prognosis | None, since_us: int, days: int) -> list[dict[str, Any]]:
    """A process's lines, which are of the present part alone. A forecast ends after `days`, or with a failure."""
    lines = []
    for line in drawing["lines"]:
        if line["style"] == "level":
            lines.append(line)
        elif line["dated"]:
            lines.append(_cut(line, since_us / SECOND_US))
        elif prognosis and prognosis.life.failed_us is None and line["style"] != "points":
            seconds = [prognosis.date_after(min(hours, _FARTHEST_H)) / SECOND_US for hours in line["x"]]
            end = bisect_right(seconds, seconds[0] + days * DAY_US / SECOND_US) + 1 if days and seconds else None
            lines.append(line | {"x": seconds[:end], "y": line["y"][:end], "y_high": line["y_high"][:end]})
    return lines


def _cut(line: dict[str, Any], since_s: float) -> dict[str, Any]:
    """From a time on. The last point before it moves up to it, so that a band still begins at the chart's edge."""
    start = max(bisect_right(line["x"], since_s) - 1, 0)
    kept = {key: line[key][start:] for key in ("y", "y_high")}
    return line | kept | {"x": [max(x, since_s) for x in line["x"][start:]]}


def _unit(db: sqlite3.Connection, channel: str | None, trend: TrendSettings | None) -> str:
    return unit_of(db, channel or next(iter(trend.watched if trend else ()), None), trend)


def _conclusions(db: sqlite3.Connection, element: Element, since_us: int) -> list[Drawing]:
    """Of many conclusions, the last of each stretch of time."""
    within = "FROM conclusions WHERE element = ?1 AND assessed_us >= ?2"
    step = f"(SELECT iif(count(*) > ?3, (max(assessed_us) - min(assessed_us)) / ?3 + 1, 1) {within})"
    rows = db.execute(
        f"SELECT max(assessed_us) AS assessed_us, due_us, safety_index {within} GROUP BY assessed_us / {step} UNION "
        "SELECT assessed_us, due_us, safety_index FROM assessments WHERE element = ?1 ORDER BY 1",
        (element.id, since_us, _MOST_CONCLUSIONS),
    ).fetchall()
    if len(rows) < 2:
        return []
    seconds = [row["assessed_us"] / SECOND_US for row in rows]
    dates = Line("date", "steps", seconds, [row["due_us"] / SECOND_US for row in rows])
    drawings = [drawing_of(Chart("How the date has moved", "", "inspect by", [dates]), time=True, y_time=True)]
    known = [
        (at, row["safety_index"]) for at, row in zip(seconds, rows, strict=True) if row["safety_index"] is not None
    ]
    if not element.channels:
        known = sorted([*known, *_index_by_the_clock(db, element, since_s=seconds[-2])])
    if len(known) > 1:
        lines = [
            Line("safety index", "line", [at for at, _ in known], [index for _, index in known]),
            Line("accepted risk", "level", [0], [0]),
        ]
        note = "The margin of safety. Above 0, the part can run on. At 0, the accepted risk is reached: inspect it."
        drawings.append(drawing_of(Chart("Safety index", "", "index", lines), time=True, note=note))
    return drawings


def _index_by_the_clock(db: sqlite3.Connection, element: Element, since_s: float) -> list[tuple[float, float]]:
    """With no sensor, nothing is stored between two conclusions, and the index lg(T/t) falls only as t grows."""
    at_us, index, remaining_h = db.execute(
        "SELECT assessed_us, safety_index, remaining_guaranteed_h FROM assessments WHERE element = ?", (element.id,)
    ).fetchone()
    if not (index and remaining_h and index > 0):
        return []
    elapsed_s, shares = 3600 * remaining_h / (10**index - 1) / element.duty, np.geomspace(0.02, 1, 40)[:-1]
    points = [(at_us / SECOND_US - (1 - share) * elapsed_s, index - math.log10(share)) for share in shares.tolist()]
    return [point for point in points if point[0] > since_s]
