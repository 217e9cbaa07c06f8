"""Retention for what agents report beside readings. Each kind keeps what a replay of the models needs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from nextcheck import load_reports
from nextcheck.times import DAY_US, HOUR_US, span_us
from nextcheck_server.processes.diagnosis.report import DiagnosisBody
from nextcheck_server.runtime.core import Core
from nextcheck_server.store import old_reports
from nextcheck_server.store.chunks import BEFORE_ALL_US
from nextcheck_server.store.old_reports import OldReport
from nextcheck_server.store.reports import MERGED_WITHIN_US
from nextcheck_server.upkeep.load_uses import LoadUses, users_by_channel
from nextcheck_server.upkeep.merging import merge_summaries
from nextcheck_server.upkeep.thinning import reviewed_us

_OVERSHOOTS_IN_DAY = 5


def _drop_lesser_overshoots(uses: LoadUses, stored: Sequence[OldReport]) -> None:
    """The furthest on each side stay, and all that pass a limit. The summaries have the crossings of the rest."""
    sides: dict[str, list[tuple[float, OldReport]]] = {"upper": [], "lower": []}
    for report in stored:
        with suppress(ValueError):
            body = load_reports.OvershootBody.model_validate(report.body)
            if not uses.passes_a_limit(body.peak):
                sides[body.side].append((body.peak if body.side == "upper" else -body.peak, report))
    for side in sides.values():
        side.sort(key=lambda pair: pair[0])
        old_reports.drop(uses.core.db, (report for _, report in side[:-_OVERSHOOTS_IN_DAY]))


def _drop_repeated_diagnoses(uses: LoadUses, stored: Sequence[OldReport]) -> None:
    """One that names no fault, and says the same as those before and after it, changes nothing."""
    for before, report, after in zip(stored, stored[1:], stored[2:], strict=False):
        said = DiagnosisBody.read(report.body)
        if before.body == report.body == after.body and not (said.faults or said.elsewhere):
            old_reports.drop(uses.core.db, [report])


def _drop_repeated_waveforms(uses: LoadUses, stored: Sequence[OldReport]) -> None:
    """Where a diagnosis comes and goes, the first waveform with each set of faults stays."""
    firsts = {repr(report.body.get("faults")): report.id for report in reversed(stored)}
    old_reports.drop(uses.core.db, (report for report in stored if report.id not in firsts.values()))


class _Rule(NamedTuple):
    #: It is given the reports of one such period, with at most so many new ones at a time.
    period_us: int
    most: int
    apply: Callable[[LoadUses, Sequence[OldReport]], None]


_RULES = {
    load_reports.SUMMARY: _Rule(MERGED_WITHIN_US, 120, merge_summaries),
    load_reports.OVERSHOOT: _Rule(DAY_US, 120, _drop_lesser_overshoots),
    # Not a day, or those that stay might all fall in the night, when the machine stands and none of them counts.
    "diagnosis": _Rule(29 * HOUR_US, 240, _drop_repeated_diagnoses),
    "waveform": _Rule(7 * DAY_US, 20, _drop_repeated_waveforms),
}


def thin_reports(core: Core) -> Iterator[None]:
    """Go through every channel, pausing after each small step. Advance it inside a transaction."""
    db, plant = core.db, core.plant
    if not (plant.retention.reports or plant.retention.raw):
        return
    waiting = {kind: list(old_reports.channels(db, kind)) for kind in _RULES}
    users = users_by_channel(db, waiting[load_reports.SUMMARY] + waiting[load_reports.OVERSHOOT])
    for kind, channels in waiting.items():
        for channel in channels:
            for _ in _thin_channel(LoadUses.of(core, channel, users[channel]), kind):
                yield
                if core.plant is not plant:
                    return


def _thin_channel(uses: LoadUses, kind: str) -> Iterator[None]:
    db, plant, channel, rule = uses.core.db, uses.core.plant, uses.channel, _RULES[kind]
    (newest_us,) = db.execute("SELECT max(time_us) FROM reports WHERE channel = ?", (channel,)).fetchone()
    if (kept := plant.retention.reports_for(channel)) is None or newest_us is None:
        return
    after_us, old_us = BEFORE_ALL_US, min(newest_us, uses.core.clock()) - span_us(kept)
    if span_us(kept) >= rule.period_us:
        old_us -= old_us % rule.period_us
    present = (plant.by_id[name] for name in uses.elements if name in plant.by_id)
    readers = [element for element in present if channel in element.channels]
    while True:
        yield
        before_us = min([old_us, *(reviewed_us(db, element) for element in readers)])
        if not (stored := old_reports.take(db, channel, kind, (after_us, before_us), rule.period_us, rule.most)):
            return
        rule.apply(uses, stored)
        after_us = stored[-1].time_us
