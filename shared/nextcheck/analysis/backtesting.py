"""`nextcheck.backtest`."""

from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta
from typing import Any, Unpack

import numpy as np

from nextcheck.analysis import keywords
from nextcheck.analysis.backtest_result import Backtest
from nextcheck.analysis.backtest_scores import Replays
from nextcheck.analysis.inputs import Column, Data
from nextcheck.analysis.unit_keywords import unit_tables
from nextcheck.errors import InputError
from nextcheck.messages import called_from, option
from nextcheck.models.trend import constants
from nextcheck.models.trend.evaluation.backtest import left_out_in_turn
from nextcheck.models.trend.spec import Direction, ModelName

_LEAD_SHARE = 0.05
_HEALTHY_LEAD_DAYS = 14


@called_from("python")
def backtest(
    table: Data = None,
    *,
    time: Column | None = None,
    value: Column | Sequence[Column] | None = None,
    unit: Column | None = None,
    limit: float | None = None,
    lower_limit: float | None = None,
    iso_zones: str | None = None,
    learn_from: Data = None,
    failed: Column | None = None,
    alone: bool = False,
    risk: float = 0.01,
    lead_time: float | timedelta | str | None = None,
    model: ModelName = "auto",
    time_unit: str | None = None,
    running: Column | None = None,
    running_above: float = 0.0,
    normalise_by: Column | Sequence[Column] | None = None,
    valid_range: tuple[float, float] | None = None,
    stuck_after: int | None = None,
    run_in: float | timedelta | str = 0.0,
    direction: Direction | None = None,
    healthy: bool = False,
    alarm: float | None = None,
    progress: Callable[..., Iterable[Any]] | None = None,
    **table_options: Unpack[keywords.TableOptions],
) -> Backtest:
    """Replay each unit, learning from the others. Score the forecasts, and count the false calls of healthy units.

        backtest(table, time="hours", value="wear", unit="part", limit=6, risk=0.05).held

    The keywords are those of `forecast`. With `alone`, no unit learns from another, and with `healthy` none has failed.
    `alarm` is the level of the plain alarm to compare with. `progress`, such as `tqdm`, is called with the units' turns
    and their `total`. Raises InputError.
    """
    tables = unit_tables(
        table, keywords.dialect(table_options, backtest), finished=True, time=time, value=value, unit=unit,
        limit=limit, lower_limit=lower_limit, iso_zones=iso_zones, learn_from=learn_from, failed=failed, model=model,
        time_unit=time_unit, running=running, running_above=running_above, normalise_by=normalise_by,
        valid_range=valid_range, stuck_after=stuck_after, run_in=run_in, direction=direction,
    )  # fmt: skip
    risk = keywords.number("risk", risk, above=0, most=0.5)
    if progress is not None and not callable(progress):
        raise keywords.refusal("progress", progress, "is no function; give one such as tqdm")
    alarm, healthy = keywords.optional_number("alarm", alarm), keywords.flag("healthy", healthy)
    if keywords.flag("alone", alone) and tables.learn_from:
        raise InputError(f"{option('alone')}: a unit by itself learns from no other; drop {option('learn_from')}")
    if healthy and tables.failed and not tables.learn_from:
        raise InputError(f"{option('healthy')}: {option('failed')} says which units failed; drop one of the two")
    units = tables.read(tables.path, finished=True, healthy=healthy)
    lead_time = None if lead_time is None else units.span("lead_time", lead_time, above=0)
    spec = tables.spec(units)
    histories = list(units.histories)
    teachers = [] if alone else list(tables.read_teachers(units)) or histories
    if len(teachers) == 1 and not tables.learn_from:
        teachers = []
    lives = [life for history in histories if (life := history.life(spec))]
    span = float(np.median([np.ptp(history.ages) for history in histories]))
    if not lives and not span:
        raise InputError(f"{tables.path}: there is nothing to replay; give units with more than one row")
    if not lead_time:
        lead_time = _LEAD_SHARE * float(np.median(lives) if lives else span)
        if not lives and spec.day:
            lead_time = min(_HEALTHY_LEAD_DAYS * spec.day, lead_time)
    step = max(min(lead_time, float(np.median(lives)) / 10) / 2, max(lives) / constants.MOST_LOOKS) if lives else 0

    replays = Replays(spec, risk, lead_time, step, alarm)
    turns = left_out_in_turn(spec, histories, teachers, unfinished=True)
    for turn in progress(turns, total=len(histories)) if progress else turns:
        replays.add(*turn)
    return Backtest(replays.report(), replays.looks, units.age_unit)
