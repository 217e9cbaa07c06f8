"""The safety index, and how much risk to accept."""

from typing import TYPE_CHECKING

import click
import numpy as np

from nextcheck.errors import InputError
from nextcheck.models import _checks as check
from nextcheck.models import safety
from nextcheck.models.lives import Life
from nextcheck.models.risk.classes import odds
from nextcheck.models.risk.economic import PriceOfSafety
from nextcheck.models.risk.matrix import CONSEQUENCES, Consequence, years_between_inspections
from nextcheck_server.commands.calc.answers import Answer, brief, calculation
from nextcheck_server.commands.calc.options import life_option, number, pair, risk_option

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@calculation(plots=False)
@number("--elapsed", "The operating time since the renewal or inspection.")
@number("--guaranteed-life", "The life, from the same origin, that is reached at the accepted risk.", optional=True)
@life_option(meaning="In its place: the life", required=False)
@risk_option()
def safety_index(elapsed: float, guaranteed_life: float | None, life: Life | None, risk: float) -> Answer:
    """The safety index, and the life that is left."""
    if life is not None and guaranteed_life is None:
        guaranteed_life = float(life.quantile(risk))
    elif guaranteed_life is None or life is not None:
        raise InputError("give either --guaranteed-life or --life")
    check.positive(elapsed_time=elapsed, guaranteed_life=guaranteed_life)
    index, left = safety.safety_index(guaranteed_life, elapsed), guaranteed_life - elapsed
    survival = None if life is None else float(life.survival(elapsed))
    verdict = f"good for another {brief(left)}" if left > 0 else "due now"
    if left < 0:
        verdict = "an emergency, more likely failed than not" if survival is not None and survival <= 0.5 else "overdue"
    return Answer(
        f"The safety index is {index:.3f}: {verdict}.",
        {
            "safety_index": index,
            "guaranteed_life": guaranteed_life,
            "remaining_guaranteed": max(left, 0.0),
            "used_life": elapsed / guaranteed_life,
            "survival": survival,
            "risk_odds": odds(risk),
            "safety": 1 - odds(risk),
        },
    )


@calculation(plots=False)
@pair("--element", "INDEX,WEIGHT", "An element's safety index and significance. Repeat it for each.", multiple=True)
def combined_index(element: tuple[tuple[float, float], ...]) -> Answer:
    """An asset's index, and its weakest link."""
    indices, weights = zip(*element, strict=True)
    for index, weight in element:
        check.between(-100, 100, safety_index=index)
        check.positive(significance=weight)
    combined, weakest = safety.combined_index(indices, weights), safety.weakest_link(indices, weights) + 1
    summary = f"The combined index is {combined:.3f}, and element {weakest} is the weakest link."
    return Answer(summary, {"safety_index": combined, "weakest_link": weakest})


@calculation(plots=True)
@pair("--offer", "RISK,PRICE", "A design's risk of failure and its price. Give two or more.", multiple=True)
@number("--loss", "The loss from a failure.")
def economic_risk(offer: tuple[tuple[float, float], ...], loss: float) -> Answer:
    """The risk at which price plus expected loss is least."""
    prices = PriceOfSafety.through(offer)
    risk = prices.economic_risk(loss)
    rows = [{"risk": one, "price": price, "total_cost": price + loss * one} for one, price in offer]
    risks = [row["risk"] for row in rows]
    if risk is None:
        summary = "Safety costs more than the loss at every risk, so no risk is the economic one."
    else:
        summary = f"The economic risk is {brief(risk)}, at a price of {brief(prices.price(risk))}."
        summary += " That is outside the offers, so check that it can be bought." * (
            not min(risks) <= risk <= max(risks)
        )
    summary += f" The best offer is the one with a risk of {min(rows, key=lambda row: row['total_cost'])['risk']:g}."

    def draw(axes: "Axes") -> None:
        span = np.geomspace(min(*risks, risk or 1) / 3, min(3 * max(*risks, risk or 0), 1), 200)
        axes.loglog(span, prices.total_cost(span, loss), label="total")
        axes.loglog(span, prices.price(span), "--", label="price")
        axes.loglog(span, loss * span, ":", label="expected loss")
        axes.loglog(*np.transpose(offer), "ko", label="offers")
        axes.set(xlabel="risk", ylabel="cost")

    figures = {"risk": risk, "price": risk and prices.price(risk), "total_cost": risk and prices.total_cost(risk, loss)}
    return Answer(summary, figures | {"offers": rows}, draw)


@calculation(plots=False)
@number("--probability", "The probability of failure.")
@click.option(
    "--consequence", type=click.Choice(CONSEQUENCES, case_sensitive=False), required=True, help="Of a failure."
)
def matrix(probability: float, consequence: Consequence) -> Answer:
    """Years between inspections, by the risk matrix."""
    years = years_between_inspections(probability, consequence)
    summary = "Inspect every year." if years == 1 else f"Inspect every {years} years."
    return Answer(summary if years else "The matrix plans no inspection for so small a risk.", {"years": years})
