"""Moving a job to a stop or a day, with the risk of waiting until then."""

from bisect import bisect_right
from typing import Any

from nextcheck.errors import InputError
from nextcheck.settings import suggest
from nextcheck.times import describe_time, parse_time
from nextcheck_server.planning.delay import costs_of_delay
from nextcheck_server.planning.jobs import changed, jobs_of
from nextcheck_server.planning.plan import LONGEST_HORIZON_US, USUAL_HORIZON_US, job_rows
from nextcheck_server.planning.timetable import Occasion, Timetable, day_of
from nextcheck_server.runtime.core import Core
from nextcheck_server.store import jobs

#: Of each repeating stop, so many occurrences are offered from now on, and as many on each side of the date.
_OFFERED = 2


def choices(core: Core, element: str, day_us: int | None = None) -> list[dict[str, Any]]:
    """Stops to which the job could move, and the day if one is given, each with the risk of waiting until it starts.

    Raises InputError.
    """
    asset, now_us = core.plant.element(element).asset, core.clock()
    core.catch_up(element)
    (row,) = job_rows(core.db, core.plant, now_us, [element])
    due_us = parse_time(row["due_at"])
    until_us = min(max(due_us, now_us) + USUAL_HORIZON_US, now_us + LONGEST_HORIZON_US)
    coming = Timetable(core.plant, now_us, until_us).of(asset)
    offered = {one for one in coming if one.shown() == row["planned"]}
    for name in {one.name for one in coming}:
        same = [one for one in coming if one.name == name]
        in_time = bisect_right(same, due_us, key=lambda one: one.start_us)
        offered.update(same[:_OFFERED], same[max(in_time - _OFFERED, 0) : in_time + _OFFERED])
    if row["planned"] and not row["planned"]["is_stop"]:
        offered.add(day_of(parse_time(row["planned"]["start"]), core.plant.zone))
    if day_us is not None:
        offered.add(_day(core, day_us))
    return [
        choice | {"current": {key: choice[key] for key in ("name", "start", "end", "is_stop")} == row["planned"]}
        for choice in _with_risks(core, element, sorted(offered))
    ]


def move_job(
    core: Core,
    element: str,
    stop: str | None = None,
    on_us: int | None = None,
    *,
    accept_risk: bool = False,
    by: str = "",
    why: str = "",
) -> dict[str, Any]:
    """Move a job to a stop's first occurrence that is not over at `on_us` or now; or, with no stop, to that day.

    With neither, the plan chooses again. A time after the element's date needs `accept_risk`, unless the job can wait.
    Gives the job, with the risk under "choice". Raises InputError.
    """
    core.catch_up(core.plant.element(element).id)
    fields: dict[str, Any] = dict.fromkeys(["stop", "planned_us", "due_us", "risk"])
    choice, decision = None, "the plan chooses again"
    day = None if stop or on_us is None else _day(core, on_us)
    if occasion := _stop(core, element, stop, on_us) if stop else day:
        (choice,) = _with_risks(core, element, [occasion])
        if choice["after_date"] and not (choice["can_wait"] or accept_risk):
            raise InputError(
                f"can {element} wait until then? {choice['answer']} To move it all the same, accept the risk"
            )
        fields = {"stop": occasion.name if stop else None, "planned_us": occasion.start_us, "risk": choice["risk"]}
        fields["due_us"] = parse_time(choice["due_at"])
        decision = (
            f"to {occasion.name}, {describe_time(occasion.start_us, core.plant.zone)}. Can it wait? {choice['answer']}"
        )
    (job,) = jobs_of(core, [element])
    is_moved = (job.stop, job.planned_us) != (fields["stop"], fields["planned_us"])
    if is_moved or job.due_us != fields["due_us"]:
        with core.writing() as now_us:
            job = changed(job, **fields, moved_us=now_us if is_moved else job.moved_us)
            jobs.save(core.db, job, "moved", now_us, by, f"{decision} Reason: {why}" if why else decision)
    return job_rows(core.db, core.plant, core.clock(), [element])[0] | {"choice": choice}


def _with_risks(core: Core, element: str, occasions: list[Occasion]) -> list[dict[str, Any]]:
    costs = costs_of_delay(core, element, [max(one.start_us, core.clock()) for one in occasions])
    return [
        one.shown() | cost | {"after_date": parse_time(cost["until"]) > parse_time(cost["due_at"])}
        for one, cost in zip(occasions, costs, strict=True)
    ]


def _day(core: Core, time_us: int) -> Occasion:
    if not day_of(core.clock(), core.plant.zone).start_us <= time_us <= core.clock() + LONGEST_HORIZON_US:
        raise InputError("the day must lie between today and 20 years ahead; check the date")
    return day_of(time_us, core.plant.zone)


def _stop(core: Core, element: str, name: str, on_us: int | None) -> Occasion:
    asset = core.plant.element(element).asset
    own = [stop for stop in core.plant.stops if stop.covers(asset)]
    if not own:
        raise InputError(f"no stop is planned for {asset}; add one, or move the job to a day")
    named = [stop for stop in own if stop.name.casefold() == name.casefold()]
    if not named:
        raise InputError(f"{asset} has no stop {name!r}; {suggest(name, [stop.name for stop in own])}")
    if on_us is not None and on_us > core.clock() + LONGEST_HORIZON_US:
        raise InputError("the stop must lie within 20 years; check the date")
    spans = (next(stop.spans_us(core.plant.zone, max(on_us or 0, core.clock())), None) for stop in named)
    if (span := min(filter(None, spans), default=None)) is None:
        raise InputError(f"the stop {name!r} is over by then; choose another stop, or a day")
    return Occasion(*span, named[0].name)
