"""An element's cost-optimal policy, and when it next wants somebody to look. Times are operating hours."""

from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nextcheck.errors import InputError
from nextcheck.models.lives import Life, parse_life
from nextcheck.models.policies.delay_time import DelayTime, DelayTimeCosts
from nextcheck.models.policies.replacement import age_replacement, block_replacement
from nextcheck.models.policies.sequential import Schedule, sequential_inspection
from nextcheck.settings import Duration, PositiveDuration, Section, mistake
from nextcheck.times import describe_hours
from nextcheck_server.processes.base import Moment
from nextcheck_server.processes.lives import AUTO, GivenLife, LifeSetting, known_life

Cost = Annotated[float, Field(gt=0)]

_HOUR = timedelta(hours=1)
#: For each type, the keys that it needs and those that it may have.
_KEYS = {
    "age": ({"planned_cost", "failure_cost"}, {"life"}),
    "block": ({"planned_cost", "failure_cost"}, {"life"}),
    "delay-time": ({"inspection_cost", "planned_cost", "failure_cost", "defect_every", "delay"}, {"inspection_time"}),
    "sequential": ({"inspection_cost", "loss_per_h"}, {"life"}),
}


class PolicySettings(Section):
    """An element's `policy` table. The costs are in any one currency."""

    type: Literal["age", "block", "delay-time", "sequential"]
    life: LifeSetting = AUTO
    inspection_cost: Cost | None = None
    planned_cost: Cost | None = None
    failure_cost: Cost | None = None
    #: The loss for each operating hour that a failure goes unnoticed.
    loss_per_h: Cost | None = None
    #: The mean operating time between defects, and the distribution of the delay from a defect to its failure.
    defect_every: PositiveDuration | None = None
    delay: GivenLife | None = None
    inspection_time: Duration = timedelta(0)

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        needed, optional = _KEYS[self.type]
        given = {key for key, field in type(self).model_fields.items() if getattr(self, key) != field.default}
        for key in sorted(needed - given):
            raise mistake(key, f"missing; the {self.type} policy needs {', '.join(sorted(needed))}")
        for key in sorted(given - needed - optional - {"type"}):
            raise mistake(key, f"the {self.type} policy has no use for it; remove it")
        return self


@dataclass(frozen=True)
class PolicyDue:
    """`remaining_h` is negative when overdue, and None when the policy sets no date. `reason` is one clause."""

    remaining_h: float | None
    reason: str


@dataclass(frozen=True)
class _Plan:
    reason: str
    interval_h: float | None = None
    schedule: Schedule | None = None


def policy_due(settings: PolicySettings, moment: Moment, since_planned_h: float | None = None) -> PolicyDue:
    """When the policy next wants the element inspected or replaced.

    A block runs on through failures, so it counts `since_planned_h`: the time since the last planned replacement.
    """
    plan: _Plan = moment.experience.derived(settings, lambda: _plan_for(settings, moment))
    if plan.schedule:
        return PolicyDue(plan.schedule.next_after(moment.inspected_age_h) - moment.age_h, plan.reason)
    if plan.interval_h is None:
        return PolicyDue(None, plan.reason)
    elapsed_h = moment.age_h
    if settings.type == "delay-time":
        elapsed_h -= moment.inspected_age_h
    elif settings.type == "block" and since_planned_h is not None:
        # A block that ended before this life began has been served by the replacement that began it.
        elapsed_h += max(since_planned_h - moment.age_h, 0.0) % plan.interval_h
    return PolicyDue(plan.interval_h - elapsed_h, plan.reason)


def _plan_for(settings: PolicySettings, moment: Moment) -> _Plan:
    if settings.delay:
        return _plan(settings, parse_life(settings.delay), "")
    known = known_life(settings.life, moment.experience)
    if isinstance(known, str):
        return _Plan(known)
    return _plan(settings, known.likeliest, f", for {known}")


@lru_cache(maxsize=4096)
def _plan(settings: PolicySettings, life: Life, grounds: str) -> _Plan:
    inspection, planned, failure = settings.inspection_cost or 0, settings.planned_cost or 0, settings.failure_cost or 0
    try:
        if settings.loss_per_h:
            schedule = sequential_inspection(life, inspection, settings.loss_per_h)
            return _Plan(f"inspecting on a sequential schedule costs least{grounds}", schedule=schedule)
        if settings.defect_every:
            model = DelayTime(_HOUR / settings.defect_every, life, settings.inspection_time / _HOUR)
            best, action = model.least_cost(DelayTimeCosts(inspection, planned, failure)), "inspecting it every {}"
        elif settings.type == "block":
            best, action = block_replacement(life, failure, planned), "replacing it every {}, whatever its age,"
        else:
            best, action = age_replacement(life, failure, planned), "replacing it at an age of {}"
    except InputError as error:
        return _Plan(str(error))
    if best.interval is None:
        return _Plan(best.why_none)
    return _Plan(f"{action.format(describe_hours(best.interval))} costs least{grounds}", best.interval)
