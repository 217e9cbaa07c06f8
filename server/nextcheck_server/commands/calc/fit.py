"""Fitting life distributions to a file of lives, or to a kind's lives in the plant's store."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from nextcheck.errors import InputError
from nextcheck.models import _checks as check
from nextcheck.models.lives import FAMILIES
from nextcheck.models.lives.fitting import Fit, rank_fits
from nextcheck.models.lives.observed import ObservedLives
from nextcheck.settings import suggest
from nextcheck.tables import Dialect, read_table
from nextcheck.tables.options import table_options
from nextcheck_server.commands.calc.answers import Answer, brief, calculation
from nextcheck_server.commands.calc.options import file_argument, filled, number, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Families within this much AIC of the best are not told apart by the data.
_CLOSE_AIC = 2
_FEW_FAILURES = 10


@calculation(plots=True)
@file_argument
@click.option("--time", metavar="COLUMN", help="The column of ages: at failure, or when last seen working.")
@click.option("--failed", metavar="COLUMN", help="The column that says whether it failed. Without one, all did.")
@click.option("--last-good", metavar="COLUMN", help="For failures found by inspection: the age at the one before.")
@click.option("--count", metavar="COLUMN", help="The column of how many units a row stands for.")
@click.option("--kind", help="When FILE is a plant's settings: the kind whose lives to take from its store.")
@click.option(
    "--life",
    type=click.Choice(list(FAMILIES), case_sensitive=False),
    multiple=True,
    help="Fit only this family. Can be repeated.",
)
@number("--confidence", "Of the intervals.", 0.95)
@table_options
def fit(
    file: Path, kind: str | None, life: tuple[str, ...], confidence: float, dialect: Dialect, **columns: str | None
) -> Answer:
    """Fit and rank distributions on censored lives."""
    check.between(0.5, 0.9999, confidence=confidence)
    if file.suffix.lower() == ".toml":
        observed, unit = _from_store(file, kind), "operating hours"
    elif columns["time"] is None or kind:
        raise InputError(f"{file}: a table of lives takes --time COLUMN; --kind is for a plant's .toml file")
    else:
        observed, unit = _from_table(file, dialect, **columns), columns["time"]
    fits, reasons = rank_fits(observed, [FAMILIES[name] for name in dict.fromkeys(life or FAMILIES)])
    lives = f"{observed.units} lives, {observed.failures} of them failures"
    figures = {
        **(_details(fits[0], confidence) if fits else dict.fromkeys(["life", "parameters", "intervals", "b10"])),
        "units": observed.units,
        "failures": observed.failures,
        "ranking": [{"life": str(one.life), "aic": one.aic, "b10": one.life.quantile(0.1)} for one in fits],
        "failed_fits": [{"not_fitted": name, "reason": reason} for name, reason in reasons.items()],
    }
    if not fits:
        return Answer(f"No life can be fitted to {lives}: {next(iter(reasons.values()))}.", figures)
    summary = f"The best fit to {lives}, is {fits[0].life}. A tenth fail by {brief(figures['b10'])}."
    if close := [one.life.name for one in fits[1:] if one.aic < fits[0].aic + _CLOSE_AIC]:
        summary += f" The data cannot tell it from {', '.join(close)}."
    if observed.failures < _FEW_FAILURES:
        summary += " With so few failures, go by the intervals."
    return Answer(summary, figures, partial(_probability_plot, fits, confidence, unit))


def _details(best: Fit, confidence: float) -> dict[str, Any]:
    return {
        "life": str(best.life),
        "parameters": best.life.parameters,
        "confidence": confidence,
        "intervals": best.parameter_intervals(confidence),
        "mean_life": best.life.mean_life,
        "b10": best.life.quantile(0.1),
        "b10_interval": best.quantile_interval(0.1, confidence),
        "log_likelihood": best.log_likelihood,
    }


def _from_table(
    file: Path, dialect: Dialect, time: Any, failed: str | None, last_good: str | None, count: str | None
) -> ObservedLives:
    table = read_table(file, dialect, [time, failed, last_good, count])
    failed = failed or ("failed" if table.has("failed") else None)
    ages, flags = filled(table, time), table.flags(failed) if failed else np.ones(len(table), bool)
    require(table, time, (ages >= 0) & (ages <= check.LARGEST), "an age must be 0 or more; correct it")
    require(table, time, (ages >= check.SMALLEST) | ~flags, "a failure at age 0 fits no life; correct or delete it")
    earlier, counts = table.numbers(last_good) if last_good else None, filled(table, count) if count else np.ones(1)
    if last_good and earlier is not None:
        require(table, last_good, ~(flags & ((earlier < 0) | (earlier > ages))), f"must be from 0 up to {time!r}")
    if count:
        require(table, count, (counts >= 0) & (counts <= 1e9) & (counts % 1 == 0), "must be a whole number, 0 or more")
    return ObservedLives.of(ages, flags, earlier, counts)


def _from_store(file: Path, kind: str | None) -> ObservedLives:
    """The finished lives, and those still running, without which the life would look shorter than it is."""
    from nextcheck_server.plant.settings import load_plant
    from nextcheck_server.store.database import reading

    with reading(load_plant(file).server.database) as db:
        rows = db.execute(
            """
            SELECT kind, age_h, failed FROM past_lives WHERE kind IS NOT NULL
            UNION ALL
            SELECT kind, coalesce(json_extract(details, '$.age_h'), 0), 0
            FROM assessments JOIN elements ON elements.id = element
            WHERE active AND kind IS NOT NULL AND process != 'failure'
            """
        ).fetchall()
    kinds = sorted({row["kind"] for row in rows})
    if kind not in kinds:
        problem = "name a kind with --kind" if kind is None else f"the store has no lives of the kind {kind!r}"
        raise InputError(f"{file}: {problem}; {suggest(kind or '', kinds)}")
    own = [row for row in rows if row["kind"] == kind]
    return ObservedLives.of([row["age_h"] for row in own], [row["failed"] for row in own])


def _probability_plot(fits: Sequence[Fit], confidence: float, unit: str, axes: "Axes") -> None:
    """On Weibull paper, where a Weibull life is a straight line."""
    from matplotlib.ticker import LogFormatter

    def height(shares: Any) -> np.ndarray:
        return np.log(-np.log1p(-np.clip(shares, 1e-12, 1 - 1e-12)))

    observed = fits[0].observed
    ages, shares = observed.failed_shares()
    first = observed.latest.min()
    span = np.geomspace(first / 1.5, observed.ages.max() * 1.5, 200)
    low, high = fits[0].failure_band(span, confidence)
    axes.fill_between(span, height(low), height(high), alpha=0.2, label=f"{100 * confidence:g} % band of the best")
    for place, one in enumerate(fits[:4]):
        axes.plot(span, height(one.life.failure(span)), linewidth=1 if place else 2, label=one.life.name)
    axes.plot(ages, height(shares), "ko", markersize=4, label="observed")
    ticks = [1e-6, 1e-5, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 0.9, 0.99]
    axes.set_yticks(height(ticks), [f"{100 * tick:g} %" for tick in ticks])
    bottom, top = height([shares.min(initial=0.1), max(shares.max(initial=0), fits[0].life.failure(span[-1]))])
    axes.set(xscale="log", xlabel=unit, ylabel="share failed", ylim=(bottom - 1, min(top, 1.5) + 0.5))
    axes.xaxis.set_major_formatter(LogFormatter())
    axes.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
