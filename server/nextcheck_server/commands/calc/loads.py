"""A random load against a strength or a limit."""

import math
from typing import TYPE_CHECKING

import numpy as np

from nextcheck.errors import InputError
from nextcheck.models import _checks as check
from nextcheck.models.loads import overload as overloads
from nextcheck.models.loads.overload import Spread
from nextcheck.models.loads.rice import GAUSSIAN_UP_TO, hours_to_risk, rice_rate_hz
from nextcheck.models.risk.margins import cautious_margin, cornell_margin
from nextcheck_server.commands.calc.answers import Answer, Draw, brief, calculation
from nextcheck_server.commands.calc.options import number, pair, risk_option

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Pair = tuple[float, float]

_load = pair("--load", "MEAN,SD", "The load.")
_strength = pair("--strength", "MEAN,SD", "The strength, in the same unit.")
_caution = number("--caution", "The factor α on the summed deviations: 1, or 0.75 when the two are close.", 1.0)
_frequency = number("--frequency", "The load's cycles a second.")


@calculation(plots=True)
@_load
@_strength
@_caution
def margin(load: Pair, strength: Pair, caution: float) -> Answer:
    """The statistical margin of a strength over a load."""
    cornell = cornell_margin(Spread(*load), Spread(*strength))
    cautious = cautious_margin(Spread(*load), Spread(*strength), caution)

    def draw(axes: "Axes") -> None:
        scores = np.linspace(-5, 5, 200)
        for label, (mean, deviation) in {"load": load, "strength": strength}.items():
            axes.plot(mean + deviation * scores, np.exp(-(scores**2) / 2), label=label)
        axes.set(xlabel="load or strength", ylabel="density, as a share of its peak")

    return Answer(
        f"The margin is {brief(cornell.deviations)} deviations by Cornell's form, and {brief(cautious.deviations)} by "
        "the cautious one.",
        {
            "cornell": cornell.deviations,
            "cornell_probability": cornell.failure_probability,
            "cautious": cautious.deviations,
            "cautious_probability": cautious.failure_probability,
        },
        draw,
    )


@calculation(plots=True)
@_load
@_strength
@_frequency
@_caution
@risk_option()
def overload(load: Pair, strength: Pair, frequency: float, caution: float, risk: float) -> Answer:
    """The life until a random load exceeds the strength."""
    check.positive(frequency=frequency, caution=caution)
    result = overloads.overload(Spread(*load), Spread(*strength), frequency, caution)
    guaranteed_h = result.guaranteed_hours(risk)
    summary = "An overload is too rare for its life to be stated."
    if math.isfinite(result.life_hours):
        summary = (
            f"An overload comes after {brief(result.life_hours)} h on average, by when 63 % have failed. "
            f"At a risk of {risk:.3g}, inspect within {brief(guaranteed_h)} h."
        )
    return Answer(
        summary, vars(result) | {"risk": risk, "guaranteed_hours": guaranteed_h}, _accrual(guaranteed_h, risk)
    )


@calculation(plots=True)
@_load
@number("--limit", "The upper limit.", optional=True)
@number("--lower-limit", "The lower limit.", optional=True)
@_frequency
@risk_option()
def overshoot_rate(load: Pair, limit: float | None, lower_limit: float | None, frequency: float, risk: float) -> Answer:
    """How often a Gaussian load crosses a limit (Rice)."""
    mean, deviation = load
    check.positive(frequency=frequency, deviation_of_the_load=deviation)
    gaps = [side * (level - mean) for side, level in [(1, limit), (-1, lower_limit)] if level is not None]
    if not gaps:
        raise InputError("give --limit, --lower-limit or both")
    for gap in gaps:
        check.positive(distance_from_the_mean_out_to_a_limit=gap)
    peak_factor = min(gaps) / deviation
    rate_hz = float(rice_rate_hz(np.divide(gaps, deviation), frequency).sum())
    guaranteed_h = hours_to_risk(rate_hz, risk)
    summary = f"A Gaussian load overshoots {brief(3600 * rate_hz)} times an hour"
    summary += (
        f"; at a risk of {risk:.3g}, inspect within {brief(guaranteed_h)} h." if math.isfinite(guaranteed_h) else "."
    )
    if peak_factor > GAUSSIAN_UP_TO:
        summary += f" Past {GAUSSIAN_UP_TO:g} deviations real loads overshoot far more often; use calc overload."
    figures = {
        "peak_factor": peak_factor,
        "rate_per_hour": 3600 * rate_hz,
        "life_hours": 1 / (3600 * rate_hz) if rate_hz else None,
        "risk": risk,
        "guaranteed_hours": guaranteed_h,
    }
    return Answer(summary, figures, _accrual(guaranteed_h, risk))


def _accrual(guaranteed_h: float, risk: float) -> Draw | None:
    def draw(axes: "Axes") -> None:
        multiples = np.geomspace(0.1, 10 / risk, 200)
        axes.loglog(multiples * guaranteed_h, -np.expm1(multiples * math.log1p(-risk)))
        axes.plot([guaranteed_h], [risk], "o", color="C3", label="the accepted risk")
        axes.set(xlabel="hours", ylabel="chance of one or more")

    return draw if 0 < guaranteed_h < 1e100 else None
