"""`nextcheck.fit_life`, and its result."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from nextcheck.analysis import frames, keywords
from nextcheck.analysis.answer import Answer, brief
from nextcheck.analysis.inputs import Column, Data, Inputs, table_of
from nextcheck.analysis.life_tables import lives_in
from nextcheck.analysis.results import Fields, Result
from nextcheck.analysis.text import Description
from nextcheck.errors import InputError
from nextcheck.messages import called_from, option
from nextcheck.models import _checks as check
from nextcheck.models.lives import FAMILIES, Family, Weibull, weibayes
from nextcheck.models.lives.fitting import Fit, FitError, try_fits
from nextcheck.models.lives.observed import ObservedLives

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Families within this much AIC of the best are not told apart by the data.
_CLOSE_AIC = 2
#: A family this much behind another has no support from the data.
_FAR_AIC = 10
_FEW_FAILURES = 10


class LifeFit(Result):
    """The best fit, and how the others rank. Its figures are None where nothing could be fitted; `summary` says why.

    docs/calculations-lives.md explains the fields. Its frame has a row for each family, the best first.
    """

    summary: str
    #: The best fit as text, which commands and settings take.
    life: str | None
    parameters: Fields | None
    confidence: float | None = None
    intervals: Fields | None
    mean_life: float | None = None
    b10: float | None
    b10_interval: list[float | None] | None = None
    log_likelihood: float | None = None
    #: With `shape`, or with fewer than two failures: the shortest Weibull life that the lives allow, and its B10.
    lower_bound: str | None = None
    b10_lower_bound: float | None = None
    units: int
    failures: int
    ranking: list[Fields]
    failed_fits: list[Fields]

    def __init__(self, answer: Answer, fits: Sequence[Fit]) -> None:
        super().__init__({"summary": answer.summary, **answer.figures})
        self.answer, self._fits = answer, fits

    @property
    def distribution(self) -> Family | None:
        """The best fit, as a life with `survival`, `quantile` and the rest."""
        return self._fits[0].life if self._fits else None

    def _columns(self) -> frames.Columns:
        rows = [{"family": one.life.name} | row for one, row in zip(self._fits, self.ranking, strict=True)]
        return frames.columns_of(rows, ["family", "life", "aic", "b10"])

    def _description(self) -> Description:
        return [self.answer.text()]

    def _draw(self, figure: "Figure") -> None:
        self.answer.draw_on(figure)


@called_from("python")
def fit_life(
    table: Data = None,
    *,
    time: Column | None = None,
    failed: Column | None = None,
    last_good: Column | None = None,
    count: Column | None = None,
    entered: Column | None = None,
    life: str | type[Family] | Sequence[str | type[Family]] | None = None,
    shape: float | None = None,
    confidence: float = 0.95,
    **table_options: Unpack[keywords.TableOptions],
) -> LifeFit:
    """Fit life distributions to a table of lives, or to plain ages, by maximum likelihood, and rank them.

        fit_life([410, 980, 1200, 1500], failed=[1, 1, 1, 0], life="weibull").parameters["shape"]

    `time` is the age at failure, or when last seen working. `failed` says which: 1 or 0, True or False, "F" or "S".
    For a failure that an inspection found, `last_good` is the age at the one before. `count` is how many units a row
    stands for. `entered` is the age from which a unit was watched, if not from new. `life` names the families to try,
    by default all. `shape` assumes a Weibull life of that shape, which gives a lower bound even with no failure.
    Raises InputError.
    """
    dialect = keywords.dialect(table_options, fit_life)
    inputs = Inputs(table)
    time = inputs.name("time", time) or inputs.usual_value("time", of_pair=None)
    given = {"failed": failed, "last_good": last_good, "count": count, "entered": entered}
    columns = [inputs.name(keyword, column) for keyword, column in given.items()]
    lives = table_of(inputs.source(dialect), dialect, [time, *columns])
    age_unit = "hours" if lives.holds_durations(time) else time
    observed = lives_in(lives, time, *columns)
    return fit_observed(observed, life, confidence, "age" if age_unit == "value" else age_unit, shape)


def fit_observed(
    observed: ObservedLives, life: object, confidence: float, age_unit: str, shape: float | None = None
) -> LifeFit:
    """`fit_life` for lives that have been read already."""
    confidence = keywords.number("confidence", confidence)
    check.between(0.5, 0.9999, confidence=confidence)
    names = [_family_name(each) for each in keywords.one_or_several(life)]
    if shape is None:
        fits, errors = try_fits(observed, [FAMILIES[name] for name in dict.fromkeys(names or FAMILIES)])
    elif set(names) - {Weibull.name}:
        raise InputError(f"{option('shape')} is that of a Weibull life; leave out {option('life')}")
    else:
        shape = keywords.number("shape", shape, least=0.1, most=100)
        fits, errors = try_fits(observed, [Weibull], 1 / shape)
    bound_figures, bound_sentence = _lower_bound(observed, shape, confidence)
    lives = f"{observed.units} lives, {observed.failures} of them failures"
    figures = {
        **(_details(fits[0], confidence) if fits else dict.fromkeys(["life", "parameters", "intervals", "b10"])),
        **bound_figures,
        "units": observed.units,
        "failures": observed.failures,
        "ranking": [{"life": str(one.life), "aic": one.aic, "b10": one.life.quantile(0.1)} for one in fits],
        "failed_fits": [{"not_fitted": name, "reason": str(error)} for name, error in errors.items()],
    }
    if not fits:
        summary = f"No life can be fitted to {lives}: {next(iter(errors.values()))}.{bound_sentence}"
        return LifeFit(Answer(summary, figures), fits)
    summary = f"The best fit to {lives}, is {fits[0].life}. A tenth fail by {brief(figures['b10'])}."
    if close := [one.life.name for one in fits[1:] if one.aic < fits[0].aic + _CLOSE_AIC]:
        summary += f" The data cannot tell it from {', '.join(close)}."
    summary += _misfit(fits[0], errors) + bound_sentence
    if observed.failures < _FEW_FAILURES:
        summary += " With so few failures, go by the intervals."
    return LifeFit(Answer(summary, figures, partial(_probability_plot, fits, confidence, age_unit)), fits)


def _lower_bound(observed: ObservedLives, shape: float | None, confidence: float) -> tuple[dict[str, Any], str]:
    """Figures and a sentence, for an assumed shape or for too few failures to fit one."""
    if (shape is None and observed.failures > 1) or not weibayes.has_exposure(observed):
        return {}, ""
    if shape is None:
        life = weibayes.least_favourable_bound(observed, 0.1, confidence)
        assumed, hint = "any Weibull shape from 1 to 100", " A known shape gives a closer bound."
    else:
        life = weibayes.lower_bound(observed, shape, confidence)
        assumed, hint = f"a Weibull shape of {shape:g}", ""
    b10 = life.quantile(0.1)
    sentence = f" For {assumed}, nine in ten outlast {brief(b10)}, with {100 * confidence:g} % confidence.{hint}"
    # With no shape assumed, the life is a bound at its B10 alone.
    lower_bound = None if shape is None else str(life)
    return {"confidence": confidence, "lower_bound": lower_bound, "b10_lower_bound": b10}, sentence


def _misfit(best: Fit, errors: dict[str, FitError]) -> str:
    better = [name for name, error in errors.items() if error.aic < best.aic - _FAR_AIC]
    if not better:
        return ""
    return f" Do not rely on it: the lives are far closer to {' or '.join(better)}, with parameters out of range."


def _family_name(given: object) -> str:
    name = getattr(given, "name", given) if isinstance(given, type) else given
    return keywords.choice("life", name.lower() if isinstance(name, str) else name, FAMILIES)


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
