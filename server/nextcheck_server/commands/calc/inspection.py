"""How often to inspect."""

from typing import TYPE_CHECKING

from nextcheck.errors import InputError
from nextcheck.models import _checks as check
from nextcheck.models.lives import Life
from nextcheck.models.policies import frequency, periodic
from nextcheck.models.policies.sequential import sequential_inspection
from nextcheck_server.commands.calc.answers import Answer, brief, calculation
from nextcheck_server.commands.calc.curves import optimum_answer
from nextcheck_server.commands.calc.options import aversion_option, count, life_option, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_inspection_cost = number("--inspection-cost", "The cost of one inspection.")
_loss_rate = number("--loss-rate", "The loss for each unit of time that a failure goes unnoticed.")


@calculation(plots=True)
@life_option()
@_inspection_cost
@_loss_rate
@aversion_option
def hidden_failure(life: Life, inspection_cost: float, loss_rate: float, aversion: float) -> Answer:
    """The best period for checking for a hidden failure."""
    best = periodic.hidden_failure(life, inspection_cost, loss_rate, aversion)
    return optimum_answer(best, "Inspect every {}", "cost_per_failure", life.mean_life)


@calculation(plots=True)
@life_option()
@_inspection_cost
@_loss_rate
@count("--show", "List this many inspections at most.", 20)
def sequential(life: Life, inspection_cost: float, loss_rate: float, show: int) -> Answer:
    """The best uneven schedule for a hidden failure."""
    schedule = sequential_inspection(life, inspection_cost, loss_rate)
    periodic_cost = periodic.hidden_failure(life, inspection_cost, loss_rate).value
    rows = [
        {"inspection": place + 1, "age": age, "interval": interval, "survival": life.survival(age)}
        for place, (age, interval) in enumerate(zip(schedule.ages[:show], schedule.intervals, strict=False))
    ]

    def draw(axes: "Axes") -> None:
        axes.plot(schedule.ages, schedule.intervals, ".-")
        axes.set(xlabel="age at the inspection", ylabel="time since the one before", xlim=(0, None), ylim=(0, None))

    return Answer(
        f"Inspect first at an age of {brief(schedule.ages[0])}, then as listed. The cost per failure is "
        f"{brief(schedule.cost)}, against {brief(periodic_cost)} at the best even interval.",
        {"cost_per_failure": schedule.cost, "periodic_cost_per_failure": periodic_cost, "schedule": rows},
        draw,
    )


@calculation(plots=True)
@life_option()
@number("--backup-cost", "The cost of one backup.")
@number("--loss-rate", "The loss for each unit of time that must be worked again.")
def backup(life: Life, backup_cost: float, loss_rate: float) -> Answer:
    """How often to save work that a failure undoes."""
    best = periodic.backup_time(life, backup_cost, loss_rate)
    return optimum_answer(best, "Back up every {}", "cost_per_failure", life.mean_life)


@calculation(plots=False)
@number("--mean-life", "The mean time to failure.")
@_inspection_cost
@_loss_rate
def square_root(mean_life: float, inspection_cost: float, loss_rate: float) -> Answer:
    """Quick rules for the period of inspection."""
    exponential = periodic.square_root_interval(mean_life, inspection_cost, loss_rate)
    unknown = periodic.square_root_interval(mean_life, inspection_cost, loss_rate, exponential=False)
    caveat = " These rules are rough when the interval nears the mean life; use hidden-failure." * (
        unknown > mean_life / 4
    )
    return Answer(
        f"Inspect every {brief(exponential)} if failures come at random, or every {brief(unknown)} if only the mean "
        f"life is known. The second is also the best mean gap between inspections at random times.{caveat}",
        {"interval": exponential, "interval_mean_only": unknown},
    )


@calculation(plots=True)
@number("--inspection-time", "How long an inspection stops the machine, in periods.")
@number("--breakdown-time", "How long a breakdown stops it, in periods.")
@number("--breakdowns", "For the inverse law: the breakdowns in a period with one inspection.", optional=True)
@number("--mean-life", "For the exponential law: the periods between breakdowns with no inspection.", optional=True)
@number("--lost-output", "The output lost in a period of standstill. With it, cost is minimised.", optional=True)
@number("--inspection-cost-rate", "The cost of a period of inspecting.", 0.0)
@number("--repair-cost-rate", "The cost of a period of repairing.", 0.0)
def inspection_frequency(
    inspection_time: float,
    breakdown_time: float,
    breakdowns: float | None,
    mean_life: float | None,
    lost_output: float | None,
    inspection_cost_rate: float,
    repair_cost_rate: float,
) -> Answer:
    """Inspections a period for the least downtime or cost."""
    by_cost = bool(lost_output is not None or inspection_cost_rate or repair_cost_rate)
    output = (lost_output or 0.0) if by_cost else 1.0
    check.not_negative(lost_output=output, inspection_cost_rate=inspection_cost_rate, repair_cost_rate=repair_cost_rate)
    stoppages = frequency.Stoppages(
        inspection_time, breakdown_time, output + inspection_cost_rate, output + repair_cost_rate
    )
    if breakdowns is not None and mean_life is None:
        best = frequency.inverse_law(stoppages, breakdowns)
    elif mean_life is not None and breakdowns is None:
        best = frequency.exponential_law(stoppages, mean_life)
    else:
        raise InputError("give either --breakdowns, for the inverse law, or --mean-life, for the exponential law")
    times = best.interval and 1 / best.interval
    action = f"Inspect {brief(times)} times a period, which is every {{}} periods"
    return optimum_answer(best, action, "cost_rate" if by_cost else "downtime", 1.0, {"frequency": times})
