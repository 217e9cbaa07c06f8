"""An accelerometer's spectra over time, on one grid. The work is the same however many there are."""

import sqlite3
from typing import Any, Literal, NamedTuple

import numpy as np

from nextcheck.models.arrays import Floats
from nextcheck.times import DAY_US, HOUR_US, SECOND_US
from nextcheck_server.processes.diagnosis.report import Fault
from nextcheck_server.store import reports
from nextcheck_server.store.report_search import EVER_US, time_from, time_until
from nextcheck_server.web.content.vibration.bodies import Kind, Spectra, read_spectra
from nextcheck_server.web.content.vibration.marks import marks_on
from nextcheck_server.web.content.vibration.spectra import TITLES, faults_at

Axis = Literal["auto", "hz", "order"]

MOST_ROWS, MOST_COLUMNS = 180, 512
#: A pause is a gap when it is this many times as long as is usual among the rows on either side of it.
_GAP_RATIO, _NEIGHBOURS = 1.6, 3
#: Retention leaves one old spectrum a week, so a longer pause is never usual.
_LONGEST_USUAL_US = 7 * DAY_US
#: When the speed has varied by more than this ratio, lines would wander across an axis in Hz.
_STEADY_RATIO = 1.03
#: One spectrum that reaches this many times further than most must not squeeze the others.
_FURTHEST_RATIO = 4
_FLOOR = 1e-9


class _Row(NamedTuple):
    """The last spectrum of a stretch of time, which it stands for."""

    time_us: int
    since_us: int
    until_us: int
    spectra: Spectra


def waterfalls(
    db: sqlite3.Connection, sensor: str, span_us: int | None, until_us: int | None = None, axis: Axis = "auto"
) -> list[dict[str, Any]]:
    """One for each kind of spectrum. The span, which None leaves open, ends at the last spectrum until `until_us`."""
    last_us = time_until(db, sensor, "spectrum", EVER_US if until_us is None else until_us)
    if last_us is None:
        return []
    first_us = time_from(db, sensor, "spectrum", -EVER_US if span_us is None else last_us - span_us) or last_us
    rows, faults = _rows(db, sensor, first_us, last_us), faults_at(db, sensor, last_us)
    kept_us = [time_us for time_us, _ in _stretches(db, sensor, "waveform", first_us, last_us)]
    common = {
        "since": rows[0].since_us / SECOND_US,
        "until": rows[-1].until_us / SECOND_US,
        "changes": [time_us / SECOND_US for time_us in kept_us],
    }
    return [found | common for kind in TITLES if (found := _waterfall(kind, rows, faults, axis))]


def _stretches(db: sqlite3.Connection, sensor: str, kind: str, first_us: int, last_us: int) -> list[tuple[int, int]]:
    """The times of the first and the last report in each of the span's equal parts that has any."""
    width_us, found = (last_us - first_us) // MOST_ROWS + 1, []
    next_us = first_us
    while (start_us := time_from(db, sensor, kind, next_us)) is not None and start_us <= last_us:
        next_us = min(start_us + width_us - (start_us - first_us) % width_us, last_us + 1)
        found.append((start_us, time_until(db, sensor, kind, next_us - 1) or start_us))
    return found


def _rows(db: sqlite3.Connection, sensor: str, first_us: int, last_us: int) -> list[_Row]:
    starts_us, ends_us = np.array(_stretches(db, sensor, "spectrum", first_us, last_us)).T
    pauses_us, rows = starts_us[1:] - ends_us[:-1], []
    for place, (start_us, end_us) in enumerate(zip(starts_us.tolist(), ends_us.tolist(), strict=True)):
        near_us = pauses_us[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS + 1]
        lasts_us = min(int(np.quantile(near_us, 0.5, method="lower")) if len(near_us) else HOUR_US, _LONGEST_USUAL_US)
        if place < len(pauses_us) and pauses_us[place] <= _GAP_RATIO * lasts_us:
            lasts_us = int(pauses_us[place])
        report = reports.latest(db, sensor, "spectrum", end_us)
        rows.append(_Row(end_us, start_us, end_us + lasts_us, read_spectra(report.body if report else {})))
    return rows


def _waterfall(kind: Kind, rows: list[_Row], faults: list[Fault], axis: Axis) -> dict[str, Any] | None:
    if not (having := [row for row in rows if kind in row.spectra.traces]):
        return None
    unit = having[-1].spectra.traces[kind].unit
    alike = [row for row in having if row.spectra.traces[kind].unit == unit]
    speeds_hz = [row.spectra.shaft_hz for row in alike if row.spectra.shaft_hz]
    # Resonances, which make up most of an acceleration spectrum, stay where they are when the speed changes.
    wanders = (
        kind != "amplitude" and 2 * len(speeds_hz) > len(alike) and max(speeds_hz) > _STEADY_RATIO * min(speeds_hz)
    )
    in_orders = bool(speeds_hz) and (axis == "order" or (axis == "auto" and wanders))
    shown = [(row, per_hz) for row in alike if (per_hz := row.spectra.shaft_hz if in_orders else 1.0)]
    places = [row.spectra.traces[kind].hertz / per_hz for row, per_hz in shown]
    reaches = np.array([x[-1] for x in places])
    reach = float(reaches[reaches <= _FURTHEST_RATIO * np.median(reaches)].max())
    columns = min(max(len(x) for x in places), MOST_COLUMNS)
    step, (newest, newest_per_hz) = reach / (columns - 1), shown[-1]
    return {
        "title": f"{TITLES[kind]} over time",
        "kind": kind,
        "unit": unit,
        "x_label": "shaft orders" if in_orders else "Hz",
        "step": step,
        "left_out": len(having) - len(shown),
        "marks": [mark | {"x": mark["x"] / newest_per_hz} for mark in marks_on(kind, newest.spectra, faults)],
        "rows": [
            {
                "at": row.time_us / SECOND_US,
                "since": row.since_us / SECOND_US,
                "until": row.until_us / SECOND_US,
                "shaft_hz": row.spectra.shaft_hz,
                "levels_db": _decibels(_regridded(x / step, row.spectra.traces[kind].levels, columns)),
            }
            for (row, _), x in zip(shown, places, strict=True)
        ],
    }


def _regridded(places: Floats, levels: Floats, columns: int) -> Floats:
    """Each column has the highest of its points, or else the nearest one. It is NaN beyond the spectrum's ends."""
    nearest = np.interp(np.arange(columns), places, np.arange(len(places)), left=-1, right=-1).round().astype(int)
    grid = np.where(nearest < 0, np.nan, levels[nearest])
    inside = places < columns - 0.5
    np.fmax.at(grid, places[inside].round().astype(int), levels[inside])
    return grid


def _decibels(levels: Floats) -> list[int | None]:
    """20 lg(level / 1 unit), to the whole decibel."""
    rounded = (20 * np.log10(np.maximum(levels, _FLOOR))).round()
    return np.where(np.isnan(rounded), np.array(None), np.nan_to_num(rounded).astype(int)).tolist()
