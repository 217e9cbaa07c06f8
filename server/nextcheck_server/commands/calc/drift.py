"""Intervals for a parameter that drifts toward a limit."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from nextcheck.errors import InputError
from nextcheck.models.drift import intervals
from nextcheck.models.drift import logistic as declines
from nextcheck.models.drift.linear import LinearDrift
from nextcheck.tables import Dialect, read_table
from nextcheck.tables.checks import require
from nextcheck.tables.options import table_options
from nextcheck.times import HOUR_US, iso
from nextcheck_server.commands.calc.answers import Answer, brief, calculation
from nextcheck_server.commands.calc.options import count, file_argument, naming, number, pair, risk_option

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_time_column = click.option(
    "--time", required=True, metavar="COLUMN", help="The column of times. Dates count in hours."
)
_CENTURY_H = 1e6


@calculation(plots=True)
@pair("--start", "MEAN,SD", "The parameter when new.")
@pair("--rate", "MEAN,SD", "Its change in a unit of time.")
@number("--limit", "Its limit, above or below the start.")
@risk_option()
@number("--interval", "The time to the second inspection, for the repair level at the first.", optional=True)
@pair("--reading", "AGE,VALUE", "A reading of this unit. Can be repeated.", multiple=True, required=False)
@number("--noise", "The standard deviation of a reading.", optional=True)
def first_inspection(
    start: tuple[float, float],
    rate: tuple[float, float],
    limit: float,
    risk: float,
    interval: float | None,
    reading: tuple[tuple[float, float], ...],
    noise: float | None,
) -> Answer:
    """First inspection and repair level of a drift."""
    drift = prior = LinearDrift(*start, *rate, limit)
    figures: dict[str, Any] = {}
    if reading:
        if noise is None:
            raise InputError("a --reading needs --noise, the standard deviation of a reading")
        ages, values = np.transpose(reading)
        drift = prior.after_readings(ages, values, noise)
        figures = {key: getattr(drift, key) for key in ("start", "start_sd", "rate", "rate_sd")}
        figures["start_narrowing"] = drift.start_sd / prior.start_sd if prior.start_sd else None
        figures["rate_narrowing"] = drift.rate_sd / prior.rate_sd if prior.rate_sd else None
    age = drift.first_inspection(risk)
    level = None if age is None or interval is None else drift.pre_failure_level(age, interval)
    if age is None:
        summary = "At this risk the parameter never reaches its limit, so the drift sets no inspection."
    else:
        summary = f"Inspect at an age of {brief(age)}." if age else "Inspect before use: new units exceed the risk."
    if level is not None:
        summary += f" Repair if the parameter is then past {brief(level)}; otherwise run on for {brief(interval)}."

    def draw(axes: "Axes") -> None:
        ages = np.array([0, 1.3 * ((age or 0) + (interval or 0)) or 1])
        axes.plot(ages, drift.level(ages), label="mean")
        axes.plot(ages, drift.level(ages, risk), "--", color="C0", label=f"passed by a share of {risk:.3g}")
        axes.axhline(limit, color="C3", label="limit")
        if age is not None:
            axes.axvline(age, color="grey", linestyle=":", label="inspection")
        if level is not None:
            axes.plot([age or 0], [level], "o", color="C1", label="repair level")
        if reading:
            axes.plot(*np.transpose(reading), "k.", label="readings")
        axes.set(xlabel="age", ylabel="parameter")

    return Answer(summary, {"first_inspection": age, "pre_failure_level": level, **figures}, draw)


@calculation(plots=True)
@number("--start", "The parameter when new.")
@number("--limit", "Its limit.")
@number("--time-to-limit", "The age at which the path reaches the limit.")
@count("--steps", "The number of equal increments.", 5)
@number("--exponent", "The path goes as age to this power. Without it, the path is exponential.", optional=True)
def equal_increments(start: float, limit: float, time_to_limit: float, steps: int, exponent: float | None) -> Answer:
    """Inspections at equal steps along a curved path."""
    ages, levels = intervals.equal_increments(start, limit, time_to_limit, steps, exponent)
    gaps = np.diff(ages, prepend=0)

    def draw(axes: "Axes") -> None:
        path_ages, path = intervals.equal_increments(start, limit, time_to_limit, 500, exponent)
        axes.plot(np.append(0, path_ages), np.append(start, path), label="path")
        axes.plot(ages, levels, "o", label="inspections")
        axes.set(xlabel="age", ylabel="parameter")

    return Answer(
        f"Inspect each time the parameter should have moved by {brief(abs(limit - start) / steps)}: first after "
        f"{brief(gaps[0])}, and last, at the limit, after {brief(gaps[-1])} more.",
        {"schedule": [{"age": a, "interval": g, "level": y} for a, g, y in zip(ages, gaps, levels, strict=True)]},
        draw,
    )


@calculation(plots=True)
@file_argument
@_time_column
@click.option("--value", required=True, metavar="COLUMN", help="The column of readings.")
@click.option("--unit", required=True, metavar="COLUMN", help="The column that tells the units apart.")
@number("--margin", "From 3 to 10. A larger one gives a shorter interval.", 5.0)
@number("--skip", "Leave out this much time at the start of each path.", 0.0)
@table_options
def correlation(file: Path, time: str, value: str, unit: str, margin: float, skip: float, dialect: Dialect) -> Answer:
    """How long a reading stays informative."""
    threshold = intervals.correlation_threshold(margin)
    table = read_table(file, dialect, [time, value, unit])
    times, values, units = table.times(time), table.numbers(value), np.array(table.texts(unit))
    require(table, unit, units != "", "there is no unit; name it on every row")
    order = times.order()[~np.isnan(values[times.order()])]
    paths = []
    for name in np.unique(units[order]):
        rows = order[units[order] == name]
        rows = rows[times.values[rows] >= times.values[rows[0]] + skip]
        paths.append((times.values[rows], values[rows]))
    try:
        curve = intervals.correlation_of(paths)
    except InputError as error:
        raise InputError(f"{file}: {error}" + " with --skip" * str(error).endswith("later age")) from None
    interval = curve.interval(margin)

    def draw(axes: "Axes") -> None:
        axes.plot(curve.lags, curve.values, label="correlation with the first reading")
        axes.axhline(threshold, color="C3", label="threshold")
        axes.set(xlabel="time since the first reading", ylabel="correlation")

    if interval is None:
        summary = (
            f"The correlation stays above {threshold:.3f} for all of {brief(curve.lags[-1])}, so it sets no interval."
        )
    else:
        summary = f"Inspect every {brief(interval)}, where the correlation falls to {threshold:.3f}."
        summary += " That is within the first step of the record, so it is rough." * bool(interval < curve.lags[1])
    return Answer(summary, {"interval": interval, "threshold": threshold, "units": len(paths)}, draw)


@calculation(plots=True)
@file_argument
@_time_column
@click.option("--value", required=True, metavar="COLUMN", help="The column of shares, between 0 and 1.")
@number("--level", "The critical share.", 0.1)
@click.option(
    "--method",
    type=click.Choice(["least-squares", "four-point"]),
    default="least-squares",
    show_default=True,
    help="How to fit the curve.",
)
@number("--confidence", "Of the least-squares band.", 0.95)
@table_options
def logistic(
    file: Path, time: str, value: str, level: float, method: str, confidence: float, dialect: Dialect
) -> Answer:
    """When a declining share reaches a critical level."""
    table = read_table(file, dialect, [time, value])
    stamps, shares = table.times(time), table.numbers(value)
    require(table, value, ~((shares <= 0) | (shares >= 1)), "a share must be above 0 and below 1; write 97 % as 0.97")
    times, shares = stamps.values[~np.isnan(shares)], shares[~np.isnan(shares)]
    with naming(file):
        decline = (
            declines.four_point(times, shares)
            if method == "four-point"
            else declines.least_squares(times, shares, confidence)
        )
    crossing = decline.crossing(level)
    figures = {
        "start": decline.start,
        "decline_rate": decline.rate,
        "half_time": decline.half_time,
        **crossing._asdict(),
    }
    when = {which: None if time is None else brief(time) for which, time in crossing._asdict().items()}
    if stamps.instants_us is not None:
        for which, hours in crossing._asdict().items():
            is_dated = hours is not None and abs(hours) < _CENTURY_H
            figures[f"{which}_at"] = iso(int(stamps.instants_us.min() + hours * HOUR_US))[:10] if is_dated else None
            when[which] = figures[f"{which}_at"]
    summary = "The shares do not decline, so they reach no critical level."
    if when["expected"]:
        summary = f"The share is expected to reach {level:g} at {when['expected']}: "
        summary += f"{when['early'] or 'any time'} at the earliest"
        summary += f" and {when['late']} at the latest." if when["late"] else ", and perhaps never."

    def draw(axes: "Axes") -> None:
        end = max(crossing.late or crossing.expected or times.max(), times.max())
        span = np.linspace(times.min(), end + 0.2 * (end - times.min()), 300)
        axes.fill_between(span, *decline.band(span), alpha=0.25, label="band")
        axes.plot(span, decline.share(span), label=method)
        axes.plot(times, shares, "ko", label="observed")
        axes.axhline(level, color="C3", label="critical level")
        axes.set(xlabel=time if stamps.instants_us is None else "hours from the first date", ylabel=value, ylim=(0, 1))

    return Answer(summary, figures, draw)
