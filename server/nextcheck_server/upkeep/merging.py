"""Merging a load's old summaries, so that a replay finds the same damage and crossings in far fewer of them."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from nextcheck import load_reports
from nextcheck.models.loads.summary import Summary
from nextcheck_server.store import old_reports
from nextcheck_server.store.old_reports import OldReport
from nextcheck_server.store.report_search import time_until
from nextcheck_server.upkeep.load_uses import LoadUses

#: A window is an overload if its range is this many times that of all but so many others of its hour.
_OVERLOAD_RANGE, _MOST_OVERLOADS = 1.25, 3


def merge_summaries(uses: LoadUses, stored: Sequence[OldReport]) -> None:
    """Merge the neighbours among an hour's summaries that no element can tell apart."""
    db, usable, summaries = uses.core.db, [], []
    for report in stored:
        with suppress(ValueError):
            summaries.append(load_reports.read_summary(report.body, report.time_us))
            usable.append(report)
    if len(usable) < 2:
        return
    labels = _labels(uses, summaries, [report.is_merged for report in usable])
    for _, run in groupby(range(len(usable)), labels.__getitem__):
        if len(places := list(run)) > 1:
            body = load_reports.merged_body([summaries[place] for place in places])
            # Bodies that are each just possible may add up to one that is not.
            with suppress(ValueError):
                load_reports.read_summary(body, 0)
                old_reports.merge(db, [usable[place] for place in places], body)
    # Unlike the other breaks, most checkpoints go in time.
    if any(usable[0].time_us <= time_us < usable[-1].time_us for time_us in uses.checkpoints_us()):
        old_reports.put_back(db, usable[-1])


def _labels(uses: LoadUses, summaries: Sequence[Summary], is_merged: list[bool]) -> list[list[float]]:
    """Equal for those that may be merged.

    An overload or a crossing stays by itself, so that a record or an exclusion made later falls on its proper side.
    """
    starts_us, ends_us = np.array([(one.start_us, one.end_us) for one in summaries]).T
    before_us = time_until(uses.core.db, uses.channel, load_reports.SUMMARY, int(ends_us[0]) - 1)
    stood = uses.stood(np.append(before_us or min(starts_us[0], ends_us[0]), ends_us))
    extremes = [(one.levels.minimum.value, one.levels.maximum.value) if one.levels else () for one in summaries]
    ranges = np.array([np.ptp(pair or 0.0) for pair in extremes])
    usual_range = ranges[is_merged].max(initial=np.sort(ranges)[-1 - _MOST_OVERLOADS :][0])
    passes = np.array([any(map(uses.passes_a_limit, pair)) for pair in extremes])
    # A machine that stands passes a lower limit in every window, which is no crossing.
    is_alone = (ranges > _OVERLOAD_RANGE * usual_range) | (passes & ~np.any(stood, axis=0))
    columns: list[ArrayLike] = [
        np.where(is_alone, np.arange(len(summaries)), -1),
        passes,
        [one.is_stuck for one in summaries],
    ]
    columns += [uses.breaks_us().searchsorted(ends_us), *stood, *uses.regimes((starts_us + ends_us) // 2)]
    return np.array(columns, float).T.tolist()
