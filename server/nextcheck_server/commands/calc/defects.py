"""Inspections that find a defect before it fails."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from nextcheck.errors import InputError
from nextcheck.models import _checks as check
from nextcheck.models.lives import Exponential, Life
from nextcheck.models.policies.delay_time import DelayTime, DelayTimeCosts
from nextcheck.models.policies.found_defect import interval_by_margin, interval_by_risk
from nextcheck.models.policies.two_phase import TwoPhase
from nextcheck_server.commands.calc.answers import Answer, brief, calculation
from nextcheck_server.commands.calc.curves import NEARBY, at_option, draw_survival, optimum_answer
from nextcheck_server.commands.calc.options import Decorator, life_option, number, risk_option, together

if TYPE_CHECKING:
    from matplotlib.axes import Axes

delay_option = life_option("--delay", "The time from a defect to its failure")


def cost_options(*, optional: bool) -> Decorator:
    return together(
        number("--inspection-cost", "The cost of one inspection.", optional=optional),
        number("--planned-cost", "The cost of mending what an inspection finds.", optional=optional),
        number("--failure-cost", "The cost of a repair after failure.", optional=optional),
    )


def _costs(given: dict[str, Any]) -> DelayTimeCosts | None:
    if all(cost is None for cost in given.values()):
        return None
    if None in given.values():
        raise InputError("give all three of --inspection-cost, --planned-cost and --failure-cost")
    return DelayTimeCosts(**given)


@calculation(plots=True)
@number("--mean-delay", "The mean time from finding a defect to its failure.", optional=True)
@number("--margin", "Inspect at 1/margin of the mean delay.", 2.0)
@life_option("--delay", "The distribution of that time, where it is known", required=False)
@risk_option()
@number("--survived", "With --delay: how long the defect has been seen to last since it was found.", 0.0)
def found_defect(mean_delay: float | None, margin: float, delay: Life | None, risk: float, survived: float) -> Answer:
    """When to look again at a defect that has been found."""
    if delay is not None and mean_delay is None:
        interval = interval_by_risk(delay, risk, survived)
        summary = f"Inspect again within {brief(interval)}, for a risk of {risk:.3g}."
        return Answer(summary, {"interval": interval, "risk": risk}, draw_survival({"defect": delay}))
    if mean_delay is not None and delay is None:
        interval = interval_by_margin(mean_delay, margin)
        summary = (
            f"Inspect again within {brief(interval)}. The risk of that is unknown without the delay's distribution."
        )
        return Answer(summary, {"interval": interval, "risk": None})
    raise InputError("give either --mean-delay or --delay")


@calculation(plots=True)
@number("--defect-rate", "The defects that arise in a unit of time.")
@delay_option
@number("--inspection-time", "How long an inspection stops the machine.", 0.0)
@number("--breakdown-time", "How long a failure stops it. With it, downtime is minimised.", 0.0)
@number("--mending-time", "How long mending a found defect stops it.", 0.0)
@cost_options(optional=True)
def delay_time(
    defect_rate: float, delay: Life, inspection_time: float, breakdown_time: float, mending_time: float, **given: Any
) -> Answer:
    """The best period for finding defects (Christer)."""
    model, costs = DelayTime(defect_rate, delay, inspection_time, breakdown_time, mending_time), _costs(given)
    optima = {"cost": model.least_cost(costs)} if costs else {}
    if breakdown_time:
        optima["downtime"] = model.least_downtime()
    if not optima:
        raise InputError("give --breakdown-time to minimise downtime, the three costs to minimise cost, or both")

    def figures_at(interval: float | None) -> dict[str, Any]:
        return {
            "interval": interval,
            "cost_rate": interval and costs and model.cost_rate(interval, costs),
            "downtime": model.downtime(interval) if interval and breakdown_time else None,
            "availability": model.availability(interval) if interval and breakdown_time else None,
            "failing_share": interval and model.failing_share(interval),
        }

    if not (costs and breakdown_time):
        (best,) = optima.values()
        measure = "cost_rate" if costs else "downtime"
        return optimum_answer(best, "Inspect every {}", measure, delay.mean_life, figures_at(best.interval))

    optima["compromise"] = model.compromise(costs)
    advice = [
        f"For the {'best' if aim == 'compromise' else 'least'} {aim}, "
        + (f"inspect every {brief(best.interval)}." if best.interval else f"no finite interval pays: {best.why_none}.")
        for aim, best in optima.items()
    ]

    def draw(axes: "Axes") -> None:
        intervals = max(best.interval or delay.mean_life for best in optima.values()) * np.linspace(0.02, 3, 300)
        for aim, best in optima.items():
            (line,) = axes.plot(intervals, best.curve(intervals) / (best.value or best.baseline), label=aim)
            if best.interval:
                axes.plot([best.interval], [1], "o", color=line.get_color())
        axes.set(xlabel="interval", ylabel="multiple of the least", xlim=(0, None), ylim=(0.95, 2))

    rows = [{"aim": aim, **figures_at(best.interval)} for aim, best in optima.items()]
    interval = optima["compromise"].interval
    curve = [figures_at(interval * share) for share in NEARBY] if interval else []
    return Answer(" ".join(advice), figures_at(interval) | {"optima": rows, "curve": curve}, draw)


@calculation(plots=True)
@number("--defect-rate", "The rate at which a good part turns defective.", optional=True)
@life_option("--onset", "In place of the rate: the time until a defect", required=False)
@delay_option
@number("--sudden-rate", "The rate of sudden failures, in either phase.", 0.0)
@cost_options(optional=True)
@number("--sudden-cost", "The cost of a sudden failure, if not that of any other.", optional=True)
@at_option
def two_phase(
    defect_rate: float | None,
    onset: Life | None,
    delay: Life,
    sudden_rate: float,
    sudden_cost: float | None,
    at: tuple[float, ...],
    **given: Any,
) -> Answer:
    """Finding defects in a part that also fails suddenly."""
    if defect_rate is not None and onset is None:
        check.positive(defect_rate=defect_rate)
        onset = Exponential(1 / defect_rate)
    elif onset is None or defect_rate is not None:
        raise InputError("give either --defect-rate or --onset")
    model, costs = TwoPhase(onset, delay, sudden_rate), _costs(given)

    def end_states(*intervals: float) -> dict[str, Any]:
        for interval in intervals:
            check.positive(interval=interval)
        return {"end_states": [{"interval": one, **model.end_states(one)._asdict()} for one in intervals]}

    if costs:
        best = model.least_cost(costs, sudden_cost)
        answer = optimum_answer(best, "Inspect every {}", "cost_rate", delay.mean_life)
        return replace(answer, figures={**answer.figures, **end_states(*filter(None, [best.interval]), *at)})
    if not at:
        raise InputError("give the three costs for the best interval, or --at for how a cycle of that length ends")

    def draw(axes: "Axes") -> None:
        intervals = np.linspace(0, 2 * max(at), 200)
        for state, chances in model.end_states(intervals)._asdict().items():
            axes.plot(intervals, chances, label=state.replace("_", " "))
        axes.set(xlabel="interval", ylabel="chance of ending so")

    figures = end_states(*at)
    summary = f"A cycle of {brief(at[0])} ends in a failure with probability {brief(model.life.failure(at[0]))}."
    return Answer(summary, figures, draw)
