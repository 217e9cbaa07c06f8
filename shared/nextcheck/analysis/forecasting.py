"""`nextcheck.forecast`."""

import math
from collections.abc import Sequence
from datetime import timedelta
from typing import Any, Unpack

from nextcheck.analysis import keywords
from nextcheck.analysis.forecast_results import Forecasts, ForecastTerms, UnitForecast
from nextcheck.analysis.inputs import Column, Data
from nextcheck.analysis.unit_keywords import unit_tables
from nextcheck.analysis.unit_records import UnitRecord
from nextcheck.messages import called_from, warn
from nextcheck.models.safety import safety_index
from nextcheck.models.trend.baseline.words import found_by
from nextcheck.models.trend.engine import Trend
from nextcheck.models.trend.forecast import Forecast
from nextcheck.models.trend.population.kind import Kind, learn_kind
from nextcheck.models.trend.potential_failure import PotentialFailure, time_to_inspect
from nextcheck.models.trend.spec import Direction, ModelName
from nextcheck.models.trend.zones import ISO_ZONES
from nextcheck.tables.text import printable
from nextcheck.times import SECOND_US, iso, parse_time

#: Results keep about so many rows in all, for their charts.
_ROWS_IN_CHARTS = 1_000_000
_LATEST_DUE_H = 100 * 8760
_LAST_DATE_US = parse_time("9999-12-31")


@called_from("python")
def forecast(
    table: Data = None,
    *,
    time: Column | None = None,
    value: Column | Sequence[Column] | None = None,
    unit: Column | None = None,
    limit: float | None = None,
    lower_limit: float | None = None,
    iso_zones: str | None = None,
    pre_failure: float | None = None,
    learn_from: Data = None,
    failed: str | None = None,
    risk: float = 0.01,
    lead_time: float | timedelta | str | None = None,
    model: ModelName = "auto",
    time_unit: str | None = None,
    running: Column | None = None,
    running_above: float = 0.0,
    normalise_by: Column | Sequence[Column] | None = None,
    valid_range: tuple[float, float] | None = None,
    stuck_after: int | None = None,
    run_in: float | timedelta | str = 0.0,
    direction: Direction | None = None,
    pf_interval: float | timedelta | str | None = None,
    **table_options: Unpack[keywords.TableOptions],
) -> Forecasts:
    """Forecast the remaining life of each unit in a table of readings, as of its last row.

    `time`, `value` and `unit` are columns, by name or as values. A life ends at `limit` or `lower_limit`, or with
    neither, where the past units in `learn_from` failed. A unit outlasts its guaranteed life with probability
    1 − `risk`. With none of these, a change from the unit's own baseline still gives `changed_at`. Ages are in the
    unit of the times, or in hours for dates and durations.

        forecast(table, time="hours", value="rms", unit="pump", limit=7.1)[0].remaining_guaranteed

    The other keywords are the options of `nextcheck forecast`. Raises InputError.
    """
    tables = unit_tables(
        table, keywords.dialect(table_options, forecast), finished=False, time=time, value=value, unit=unit,
        limit=limit, lower_limit=lower_limit, iso_zones=iso_zones, learn_from=learn_from, failed=failed, model=model,
        time_unit=time_unit, running=running, running_above=running_above, normalise_by=normalise_by,
        valid_range=valid_range, stuck_after=stuck_after, run_in=run_in, direction=direction,
    )  # fmt: skip
    risk = keywords.number("risk", risk, above=0, most=0.5)
    pre_failure = keywords.optional_number("pre_failure", pre_failure)
    units = tables.read(tables.path, finished=False)
    lead_time = None if lead_time is None else units.span("lead_time", lead_time, least=0)
    pf_interval = None if pf_interval is None else units.span("pf_interval", pf_interval, above=0)
    spec = tables.spec(units, pre_failure)
    if pre_failure is None and tables.iso_zones:
        pre_failure = ISO_ZONES[tables.iso_zones].b_c
    kind = learn_kind(spec, [teacher.as_past(spec) for teacher in tables.read_teachers(units)])
    if tables.learn_from and kind is None:
        warn(f"{tables.learn_from}: no unit there nears its end over three readings or more, so it teaches nothing")

    terms, forecasts = ForecastTerms(spec, risk, units.age_unit), Forecasts()
    every = math.ceil(sum(record.size for record in units.histories.records) / _ROWS_IN_CHARTS)
    for record in units.histories.records:
        trend = Trend(spec)
        age, ages_ago = record.feed(trend)
        ahead = trend.forecast(kind, lead_time)
        figures = _figures(record, age, ages_ago, trend, ahead, kind, risk, pre_failure, lead_time)
        figures |= _of_the_baseline(trend, ahead, tables.normalise_by, lead_time, pf_interval)
        if figures["inspect_within"] is not None and figures["state"] in ("good", "learning", "no-data"):
            figures["state"] = "inspect"
        if units.last_us:
            times = [figures[key] for key in ("remaining_guaranteed", "inspect_within") if figures[key] is not None]
            figures["due_at"] = _due_at(record.last_time, min(times, default=None))
        expected = trend.tracks[ahead.channel].baseline.expected() if ahead and ahead.channel in trend.tracks else None
        forecasts.append(UnitForecast(figures, record.history(every), ahead, terms, expected))
    return forecasts


def _due_at(last_us: int, hours: float | None) -> str | None:
    if hours is None or hours > _LATEST_DUE_H:
        return None
    due_us = last_us + int(hours * 3600) * SECOND_US
    return iso(due_us) if due_us < _LAST_DATE_US else None


def _figures(
    record: UnitRecord,
    age: float,
    ages_ago: dict[str, float],
    trend: Trend,
    ahead: Forecast | None,
    kind: Kind | None,
    risk: float,
    pre_failure: float | None,
    lead_time: float | None,
) -> dict[str, Any]:
    life = trend.life_at(ahead, age) if ahead else None
    guaranteed, median = (life.quantile(risk), life.quantile(0.5)) if life else (None, None)
    silent = [name for name, ago in ages_ago.items() if record.is_silent(trend.spec.channels.index(name), ago)]
    passed = min((passing.age for passing in trend.passings.values()), default=None)
    if passed is not None:
        state, guaranteed, median = "emergency", 0.0, 0.0
    elif median == 0:
        state = "emergency"
    elif guaranteed == 0 or (ahead and pre_failure is not None and trend.past_level(ahead, pre_failure)):
        state = "repair"
    elif guaranteed is not None and lead_time is not None and guaranteed <= lead_time:
        state = "inspect"
    elif (
        ahead is None
        or trend.faults
        or silent
        or any(track.baseline.stop_is_doubtful for track in trend.tracks.values())
    ):
        state = "no-data"
    else:
        state = "good" if life or trend.is_steady(ahead) else "learning"
    end = passed if passed is not None else None if guaranteed is None else age + guaranteed
    degradation = ahead.degradation if ahead and ahead.degrading else None
    return {
        "unit": record.name,
        "age": age,
        "level": ahead and ahead.level,
        "state": state,
        "model": ahead and ahead.model,
        "remaining_guaranteed": guaranteed,
        "remaining_median": median,
        "safety_index": None if end is None else safety_index(end, age),
        "channel": ahead and ahead.channel,
        "limit": ahead and ahead.limit,
        "shape": degradation and degradation.fit.model,
        "narrowing": degradation and degradation.narrowing,
        "past_units": kind.units if kind else 0,
        "unlike_kind": bool(ahead and ahead.unlike_kind),
        "since_last_reading": max(ages_ago.values(), default=None),
        "sensor_faults": trend.faults | dict.fromkeys(silent, "silent"),
        "possible_spikes": [name for name, track in trend.tracks.items() if track.doubts_latest],
    }


def _of_the_baseline(
    trend: Trend, ahead: Forecast | None, conditions: Sequence[str], lead_time: float | None, pf_interval: float | None
) -> dict[str, Any]:
    failure = trend.potential_failure(ahead, lead_time) if ahead else None
    name = failure.channel if failure else ahead.channel if ahead else None
    baseline = trend.tracks.get(name or "", next(iter(trend.tracks.values()))).baseline
    band, within = baseline.baseline.band, None
    if failure and failure.is_news and pf_interval:
        within = time_to_inspect(pf_interval, failure.departure.lasted)
    elif failure and failure.calls:
        within = lead_time or 0.0
    return {
        "changed_at": failure.departure.change.age if failure else None,
        "change": _shape_of(failure) if failure else None,
        "changed_channel": failure.channel if failure else None,
        "inspect_within": within,
        "expected_low": band and band.level - band.half_width,
        "expected_high": band and band.level + band.half_width,
        "fell_at": baseline.fall and baseline.fall.age,
        "baseline": found_by(baseline, [printable(name) for name in conditions]),
    }


def _shape_of(failure: PotentialFailure) -> str:
    departure = failure.departure
    return "step" if departure.is_step else "rise" if departure.change.sign > 0 else "fall"
