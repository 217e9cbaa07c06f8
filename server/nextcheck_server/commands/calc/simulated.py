"""Policies that are worked out by seeded simulation."""

from dataclasses import asdict, replace
from typing import Any

from nextcheck.errors import InputError
from nextcheck.models import _checks as check
from nextcheck.models.lives import Life
from nextcheck.models.policies.competing import Competing, CompetingSimulation
from nextcheck.models.policies.delay_time import DelayTimeCosts
from nextcheck.models.policies.group_inspection import Group, GroupSimulation
from nextcheck_server.commands.calc.answers import Answer, brief, calculation
from nextcheck_server.commands.calc.curves import optimum_answer
from nextcheck_server.commands.calc.defects import cost_options, delay_option
from nextcheck_server.commands.calc.options import count, life_option, number, pair

_seed = count("--seed", "The seed of the random numbers.", 0)
_FEWEST_FAILURES = 10


def _remark(failures_seen: float, runs: int) -> str:
    if failures_seen >= _FEWEST_FAILURES:
        return f"Simulated, with {runs} runs."
    return (
        f"Simulated, with only {failures_seen:.0f} failures in {runs} runs: too few to weigh their cost, so the true "
        "optimum may be more cautious. Raise --runs."
    )


@calculation(plots=True)
@count("--units", "The number of elements.")
@count("--needed", "How many must work.")
@number("--defect-rate", "The rate at which each element turns defective.")
@delay_option
@number("--inspection-cost", "The cost of inspecting the group.")
@number("--part-cost", "The cost of replacing one element.")
@number("--failure-cost", "The loss when the group stops.")
@number("--inspection-time", "How long an inspection stops the group.", 0.0)
@number("--breakdown-time", "How long a failure stops it.", 0.0)
@count("--runs", "The number of simulated intervals.", 20_000)
@_seed
def group_inspection(runs: int, seed: int, **given: Any) -> Answer:
    """The best period for a k-of-n group, by simulation."""
    group = Group(**given)
    best = GroupSimulation(group, runs, seed).least_cost()
    if best.interval is None:
        return optimum_answer(best, "", "cost_rate", min(group.delay.mean_life, 1 / group.defect_rate))
    # The runs that chose the interval flatter it, so fresh ones give the figures.
    outcome = GroupSimulation(group, runs, seed + 1).outcome(best.interval)
    fresh, remark = replace(best, value=outcome.cost_rate), _remark(outcome.stops_seen, runs)
    return optimum_answer(fresh, "Inspect every {}", "cost_rate", best.interval, asdict(outcome), remark)


@calculation(plots=True)
@life_option(meaning="The time for the drift alone to reach its limit")
@number("--start", "The drifting parameter when new.", 0.0)
@number("--limit", "Its limit.", 1.0)
@number("--exponent", "The path goes as age to this power.", 1.0)
@number("--shock-rate", "The shocks in a unit of time.", 0.0)
@pair("--shock-damage", "MEAN,SD", "The damage that one shock adds.", required=False)
@number("--shock-limit", "The damage that breaks the part.", 1.0)
@number("--shrink", "Each interval is this share of the one before; 0.8 to 0.97 is usual.", 0.9)
@cost_options(optional=False)
@number("--loss-rate", "The loss for each unit of time that a failure goes unnoticed.")
@count("--runs", "The number of simulated lives.", 10_000)
@_seed
def competing(
    life: Life,
    start: float,
    limit: float,
    exponent: float,
    shock_rate: float,
    shock_damage: tuple[float, float] | None,
    shock_limit: float,
    shrink: float,
    loss_rate: float,
    runs: int,
    seed: int,
    **costs: float,
) -> Answer:
    """Intervals and repair level for drift plus shocks."""
    if bool(shock_rate) != bool(shock_damage):
        raise InputError("give --shock-rate and --shock-damage together, or neither")
    check.positive(shock_limit=shock_limit, distance_from_the_start_to_the_limit=abs(limit - start))
    damage, damage_sd = (value / shock_limit for value in shock_damage or (0, 0))
    model = Competing(life, shock_rate, damage, damage_sd, DelayTimeCosts(**costs), loss_rate, shrink, exponent)
    best, share = CompetingSimulation(model, runs, seed).least_cost()
    if best.interval is None:
        return optimum_answer(best, "", "cost_rate", life.mean_life)
    outcome = CompetingSimulation(model, runs, seed + 1).outcome(best.interval, share)
    level, shock_level = start + share * (limit - start), share * shock_limit if shock_rate else None
    action = (
        f"Inspect first after {{}}, then at intervals that shrink by {shrink:g}. Repair past a level of {brief(level)}"
    )
    action += f" or a shock damage of {brief(shock_level)}" if shock_level else ""
    more = {"pre_failure_level": level, "pre_failure_damage": shock_level, **asdict(outcome)}
    # The baseline is a machine left broken, which is nothing to compare a policy with.
    best = replace(best, value=outcome.cost_rate, baseline=float("inf"))
    return optimum_answer(
        best, action, "cost_rate", life.mean_life, more, _remark(outcome.failure_probability * runs, runs)
    )
