"""The answers that many calculations have in common: a best interval with its curve, and a life."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from nextcheck.models import _checks as check
from nextcheck.models.lives import Life
from nextcheck.models.policies.optimum import Optimum
from nextcheck_server.commands.calc.answers import Answer, Draw, brief

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The multiples of the best interval at which an answer lists its curve.
NEARBY = (0.5, 0.75, 1, 1.5, 2)

at_option = click.option(
    "--at", type=float, multiple=True, metavar="TIME", help="Also give the figures at this time. Can be repeated."
)


def optimum_answer(
    best: Optimum, action: str, measure: str, scale: float, more: Mapping[str, Any] | None = None, remark: str = ""
) -> Answer:
    """`action` has {} for the interval, and `measure` names what is minimised. `scale` is a typical time to plot."""
    words = measure.replace("_", " ")
    nearby: list[dict[str, float]] = []
    if best.interval is None:
        summary = f"No finite interval pays: {best.why_none}."
    else:
        saving = ""
        if best.saving is not None and best.saving > 0:
            saving = f", {100 * best.saving:.3g} % less than with no such policy"
        summary = f"{action.format(brief(best.interval))}. The {words} is then {brief(best.value)}{saving}."
        intervals = best.interval * np.array(NEARBY)
        nearby = [{"interval": x, measure: y} for x, y in zip(intervals, best.curve(intervals), strict=True)]
    figures = {"interval": best.interval, measure: best.value, f"baseline_{measure}": best.baseline, **(more or {})}

    def draw(axes: "Axes") -> None:
        intervals = (best.interval or scale) * np.linspace(0.05, 3, 119)
        values = best.curve(intervals)
        axes.plot(intervals, values, label=words)
        lowest = best.value or values.min()
        top = min(values.max(), 3 * lowest)
        if best.baseline < 3 * lowest:
            axes.axhline(best.baseline, color="grey", linestyle="--", label="with no such policy")
            top = max(top, best.baseline)
        if best.interval is not None:
            axes.plot([best.interval], [lowest], "o", color="C3", label=f"best: {brief(best.interval)}")
        axes.set(xlabel="interval", ylabel=words, xlim=(0, None), ylim=(0, 1.1 * top or 1))

    return Answer(f"{summary} {remark}".strip(), figures | {"curve": nearby}, draw)


def checked_times(times: Sequence[float]) -> Sequence[float]:
    for time in times:
        check.not_negative(time=time)
    return times


def life_figures(life: Life, risk: float, times: Sequence[float]) -> dict[str, Any]:
    return {
        "mean_life": life.mean_life,
        "median_life": life.quantile(0.5),
        "risk": risk,
        "guaranteed_life": life.quantile(risk),
        "at": [{"time": t, "survival": life.survival(t), "failure": life.failure(t)} for t in checked_times(times)],
    }


def life_summary(subject: str, life: Life, risk: float) -> str:
    guaranteed = brief(life.quantile(risk))
    return f"{subject} lasts {brief(life.mean_life)} on average, and outlasts {guaranteed} at a risk of {risk:.3g}."


def draw_survival(lives: Mapping[str, Life]) -> Draw:
    def draw(axes: "Axes") -> None:
        ages = np.linspace(0, 1.05 * max(float(life.quantile(0.99)) for life in lives.values()) or 1, 400)
        for label, life in lives.items():
            axes.plot(ages, life.survival(ages), label=label)
        axes.set(xlabel="time", ylabel="chance of survival", xlim=(0, ages[-1]), ylim=(0, 1.02))

    return draw
