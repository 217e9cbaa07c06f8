"""When to replace a part that still works."""

from typing import Any

import click

from nextcheck.errors import InputError
from nextcheck.models import _checks as check
from nextcheck.models.lives import Life
from nextcheck.models.policies import replacement
from nextcheck_server.commands.calc.answers import Answer, calculation
from nextcheck_server.commands.calc.curves import optimum_answer
from nextcheck_server.commands.calc.options import aversion_option, life_option, number, together

_cost_options = together(
    number("--cost-ratio", "The cost of a failure over that of a planned replacement.", optional=True),
    number("--failure-cost", "The cost of a replacement after failure, in place of the ratio.", optional=True),
    number("--planned-cost", "The cost of a planned replacement.", 1.0),
)


def _costs(cost_ratio: float | None, failure_cost: float | None, planned_cost: float) -> tuple[float, float]:
    if cost_ratio is not None and failure_cost is None:
        check.positive(cost_ratio=cost_ratio)
        return cost_ratio * planned_cost, planned_cost
    if failure_cost is not None and cost_ratio is None:
        return failure_cost, planned_cost
    raise InputError("give either --cost-ratio, or --failure-cost with --planned-cost")


@calculation(plots=True)
@life_option()
@_cost_options
@aversion_option
def age_replacement(life: Life, aversion: float, **costs: Any) -> Answer:
    """The best age at which to replace a part."""
    best = replacement.age_replacement(life, *_costs(**costs), aversion)
    more = {
        "failure_probability": best.interval and life.failure(best.interval),
        "mean_life": life.mean_life,
        "maintained_life": best.interval and replacement.maintained_life(life, best.interval),
    }
    remark = "That rate includes the premium for risk." if aversion and best.interval else ""
    return optimum_answer(best, "Replace at an age of {}", "cost_rate", life.mean_life, more, remark)


@calculation(plots=True)
@life_option()
@_cost_options
@click.option("--first-failure-only", is_flag=True, help="Ignore second failures within a block, as textbooks do.")
def block_replacement(life: Life, first_failure_only: bool, **costs: Any) -> Answer:
    """The best interval for replacing all parts at once."""
    best = replacement.block_replacement(life, *_costs(**costs), first_failure_only)
    return optimum_answer(best, "Replace every {}, whatever the age", "cost_rate", life.mean_life)
