"""Systems that are repaired while they run."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from nextcheck.models import availability as readiness
from nextcheck.models.systems.markov import Chain
from nextcheck.models.systems.repairable import RepairableGroup
from nextcheck_server.commands.calc.answers import Answer, brief, calculation
from nextcheck_server.commands.calc.curves import at_option, checked_times
from nextcheck_server.commands.calc.options import count, file_argument, number, together
from nextcheck_server.commands.calc.system_file import read_chain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_group_options = together(
    number("--failure-rate", "1 over the mean life of a unit at full load."),
    number("--repair-rate", "1 over the mean time to repair a unit."),
    click.option(
        "--standby",
        type=click.Choice(["hot", "cold", "shared"], case_sensitive=False),
        default="hot",
        show_default=True,
        help="A spare fails as if it worked, does not fail, or shares the load.",
    ),
    count("--crews", "How many units can be under repair at once, if not all.", optional=True),
    number("--hidden-share", "The share of failures that go unnoticed until a check.", 0.0),
    number("--check-interval", "The time between checks that find hidden failures.", optional=True),
    at_option,
)


@calculation(plots=False)
@number("--mean-life", "The mean time between failures.")
@number("--repair-time", "The mean time to repair.")
@number("--task", "The length of a task that it must last through.", 0.0)
def availability(mean_life: float, repair_time: float, task: float) -> Answer:
    """Availability and operational readiness of one unit."""
    share = readiness.availability(mean_life, repair_time)
    ready = readiness.operational_readiness(mean_life, repair_time, task)
    summary = f"Its availability is {brief(share)}."
    summary += f" It will be working, and last through a task of {task:g}, with probability {brief(ready)}." * bool(
        task
    )
    return Answer(summary, {"availability": share, "readiness": ready})


@calculation(plots=True)
@_group_options
def duplicated(at: tuple[float, ...], **given: Any) -> Answer:
    """Life and availability of a repairable pair."""
    return _chain_answer("The pair", RepairableGroup(**given).chain(), at)


@calculation(plots=True)
@count("--units", "The number of units.")
@count("--needed", "How many must work.")
@_group_options
def repairable(at: tuple[float, ...], **given: Any) -> Answer:
    """Life and availability of k of n repairable units."""
    return _chain_answer("The group", RepairableGroup(**given).chain(), at)


@calculation(plots=True)
@file_argument
@at_option
def markov(file: Path, at: tuple[float, ...]) -> Answer:
    """Life and availability of any Markov chain."""
    chain = read_chain(file)
    answer = _chain_answer("The system", chain, at)
    shares = zip(chain.states, chain.long_run_probabilities, strict=True)
    rows = [{"state": state, "down": state in chain.down, "long_run_share": share} for state, share in shares]
    return replace(answer, figures={**answer.figures, "states": rows})


def _chain_answer(subject: str, chain: Chain, times: Sequence[float]) -> Answer:
    life, share = chain.life, chain.long_run_availability
    rows = [
        {"time": t, "survival": life.survival(t), "availability": chain.availability(t)} for t in checked_times(times)
    ]

    def draw(axes: "Axes") -> None:
        span = np.linspace(0, 3 * life.mean_life, 400)
        axes.plot(span, life.survival(span), label="never down so far")
        axes.plot(span, chain.availability(span), label="working at that time")
        axes.set(xlabel="time", ylabel="chance", xlim=(0, span[-1]), ylim=(0, 1.02))

    return Answer(
        f"{subject} first goes down after {brief(life.mean_life)} on average. "
        f"Its long-run availability is {brief(share)}.",
        {"mttf": life.mean_life, "availability": share, "unavailability": chain.long_run_unavailability, "at": rows},
        draw,
    )
