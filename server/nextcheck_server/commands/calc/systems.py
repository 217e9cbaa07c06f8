"""Systems of parts that are not repaired while they run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from nextcheck.errors import InputError
from nextcheck.models import _checks as check
from nextcheck.models.lives import DN, Exponential, Life
from nextcheck.models.policies.replacement import age_replacement
from nextcheck.models.systems import repairable
from nextcheck.models.systems.assembly import Assembly, Structure, assemble, single
from nextcheck.models.systems.standby import StandbyPair, Switch
from nextcheck_server.commands.calc.answers import Answer, brief, calculation
from nextcheck_server.commands.calc.curves import (
    at_option,
    checked_times,
    draw_survival,
    life_figures,
    life_summary,
    optimum_answer,
)
from nextcheck_server.commands.calc.options import count, file_argument, life_option, number, risk_option
from nextcheck_server.commands.calc.system_file import read_system

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@calculation(plots=True)
@number("--main-life", "The mean life of the main unit.")
@number("--spare-life", "The mean life of the spare, once it runs.")
@number("--switch-success", "The chance that the switch works when it is called on.", 1.0)
@number("--switch-life", "The mean life of the switch, if it can fail while it waits.", optional=True)
@at_option
def standby(
    main_life: float, spare_life: float, switch_success: float, switch_life: float | None, at: tuple[float, ...]
) -> Answer:
    """The life of a unit with a cold spare and a switch."""
    check.positive(main_life=main_life, spare_life=spare_life, switch_life=1 if switch_life is None else switch_life)
    pair = StandbyPair(1 / main_life, 1 / spare_life, Switch(switch_success, 1 / switch_life if switch_life else 0))

    def draw(axes: "Axes") -> None:
        ages = np.linspace(0, 4 * pair.mean_life, 400)
        axes.plot(ages, pair.survival(ages), label="with the spare")
        axes.plot(ages, Exponential(main_life).survival(ages), "--", label="the main unit alone")
        axes.set(xlabel="time", ylabel="chance of survival")

    return Answer(
        f"The pair lasts {brief(pair.mean_life)} on average, against {brief(main_life)} for the main unit alone.",
        {"mean_life": pair.mean_life, "at": [{"time": t, "survival": pair.survival(t)} for t in checked_times(at)]},
        draw,
    )


@calculation(plots=True)
@count("--units", "The number of units that run.")
@count("--needed", "How many would carry the load at their full rating.", 1)
@number("--mean-life", "The mean life of a unit at full load.")
@number("--load-exponent", "The failure rate goes as the load to this power.", 3.0)
@click.option("--survivors-take-over", is_flag=True, help="After a failure, the others carry more and fail faster.")
@number("--cost-ratio", "A failure's cost over a planned overhaul's. With it, the best age is found.", optional=True)
@risk_option()
@at_option
def load_sharing(cost_ratio: float | None, risk: float, at: tuple[float, ...], **given: Any) -> Answer:
    """The life and overhaul of units that share a load."""
    life = repairable.load_sharing(**given)
    loaded = repairable.load_sharing(**given | {"survivors_take_over": True})
    differs = loaded.mean_life < 0.999 * life.mean_life
    caveat = "That keeps each unit's light load after a failure. With --survivors-take-over, "
    if cost_ratio is None:
        remark = f" {caveat}the mean life is {brief(loaded.mean_life)}." * differs
        summary = life_summary("The group", life, risk) + remark
        return Answer(summary, life_figures(life, risk, at), draw_survival({"the group": life}))
    check.positive(cost_ratio=cost_ratio)
    earlier = age_replacement(loaded, cost_ratio).interval
    remark = f"{caveat}the best age is {brief(earlier)}." if differs and earlier else ""
    best, figures = age_replacement(life, cost_ratio), life_figures(life, risk, at)
    return optimum_answer(best, "Overhaul the group at an age of {}", "cost_rate", life.mean_life, figures, remark)


@calculation(plots=True)
@file_argument
@risk_option()
@at_option
def system(file: Path, risk: float, at: tuple[float, ...]) -> Answer:
    """The life of a nested system, from a TOML file."""
    members = read_system(file)
    whole = members.pop("system")
    rows = [
        {"name": name, "mean_life": member.life.mean_life, "guaranteed_life": member.life.quantile(risk)}
        for name, member in members.items()
    ]
    return system_answer(whole, risk, at, {"members": rows})


@calculation(plots=True)
@life_option("--part", "Each part's DN life")
@click.option(
    "--structure",
    type=click.Choice(["series", "parallel", "k-of-n", "bridge", "standby"]),
    required=True,
    help="How the parts are joined.",
)
@count("--units", "The number of parts, cold spares included. A bridge has five.", optional=True)
@count("--needed", "For k-of-n: how many must work.", optional=True)
@risk_option()
@at_option
def dn_system(
    part: Life, structure: Structure, units: int | None, needed: int | None, risk: float, at: tuple[float, ...]
) -> Answer:
    """Like DN parts: the quick rule beside the exact life."""
    if not isinstance(part, DN):
        raise InputError("--part: the quick rules are for DN parts, like dn:scale=1000,shape=1; use calc system")
    if units is None and structure != "bridge":
        raise InputError(f"give --units, the number of parts in the {structure} structure")
    if (needed is None) == (structure == "k-of-n"):
        raise InputError("--needed goes with --structure k-of-n, and with no other")
    units = 5 if units is None else units
    check.between(1, 1e6, number_of_units=units)
    return system_answer(assemble(structure, [single(part)] * units, 1 if needed is None else needed), risk, at, {})


def system_answer(whole: Assembly, risk: float, times: Sequence[float], more: Mapping[str, Any]) -> Answer:
    """A system's exact life, and the quick rule's beside it where there is one."""
    life, rule = whole.life, whole.rule
    figures = life_figures(life, risk, times) | {
        "rule_life": rule and str(rule),
        "rule_mean_life": rule and rule.mean_life,
        "rule_guaranteed_life": rule and rule.quantile(risk),
        **more,
    }
    answer = Answer(life_summary("The system", life, risk), figures, draw_survival({"exact": life}))
    if rule is None:
        return answer
    remark = f" The DN quick rule gives {brief(rule.mean_life)} and {brief(rule.quantile(risk))}."
    return replace(answer, summary=answer.summary + remark, draw=draw_survival({"exact": life, "quick rule": rule}))
