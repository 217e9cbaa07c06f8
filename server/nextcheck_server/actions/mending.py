"""Mending a channel's data: leaving out bad readings, rescaling some, and saying that its sensor was changed."""

from typing import Any

from pydantic import ValidationError

from nextcheck import load_reports
from nextcheck.errors import InputError
from nextcheck.settings import suggest
from nextcheck.store.screening import EARLIEST_US
from nextcheck.times import MINUTE_US, SECOND_US, iso
from nextcheck_server.actions.outcome import next_inspections
from nextcheck_server.runtime.core import Core
from nextcheck_server.store import corrections, holds, reports
from nextcheck_server.store.corrections import Correction, Corrections


def add_correction(core: Core, **fields: Any) -> dict[str, Any]:
    """`fields` are those of a Correction. Raises InputError.

    Gives its row of data_corrections, and under "next" the rows of next_inspections that it bears on.
    """
    correction = _checked(core, fields)
    with core.writing() as now_us:
        correction_id = corrections.add(core.db, correction, now_us)
        if correction.kind != "sensor-change":
            for channel in core.engine.sensors.with_features(correction.channel):
                holds.suspend_passings(core.db, channel, correction.since_us, correction.last_us, correction_id)
        names = _reconsider(core, correction)
    return _outcome(core, correction_id, names)


def undo_correction(core: Core, correction_id: int, by: str = "", why: str = "") -> dict[str, Any]:
    """The readings count again as they came. The correction stays on the list. Raises InputError."""
    correction = corrections.standing(core.db, correction_id)
    if correction is None:
        raise InputError(f"there is no correction {correction_id} to undo; the data_corrections view lists them")
    with core.writing() as now_us:
        corrections.undo(core.db, correction_id, now_us, by, why)
        holds.restore_passings(core.db, correction_id)
        names = _reconsider(core, correction)
    return _outcome(core, correction_id, names)


def _checked(core: Core, fields: dict[str, Any]) -> Correction:
    try:
        correction = Correction(**fields | {"id": None})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}: {first['msg'].replace('Input should', 'must')}") from None
    channel, kind = correction.channel, correction.kind
    sensors = core.engine.sensors.listed
    used = (name for element in core.plant.elements for name in element.channels)
    known = sorted({*core.inbox.channel_ids, *used, *sensors})
    if channel not in known:
        raise InputError(f"there is no channel {channel!r}; {suggest(channel, known)}")
    if not EARLIEST_US <= correction.since_us <= core.clock() + 5 * MINUTE_US:
        raise InputError("a correction must begin between 1980 and now; check the date and its time zone")
    if correction.last_us < correction.since_us:
        raise InputError("a correction cannot end before it begins; check the two times")
    if kind == "sensor-change" and correction.until_us is not None:
        raise InputError("a change of sensor has no end; give only its time")
    if kind == "rescale" and channel in sensors:
        raise InputError(f"{channel} is an accelerometer, whose features scale differently; rescale each by its name")
    rescales = (correction.factor, correction.offset) != (1, 0)
    if kind != "rescale" and rescales:
        raise InputError("a factor or an offset goes with rescale; make that a correction of its own")
    if kind == "rescale" and (not rescales or correction.factor == 0):
        raise InputError("to rescale, give a factor other than 0 and 1, or an offset")
    same = {"kind", "channel", "since_us", "until_us", "factor", "offset"}
    for other in Corrections.load(core.db).by_channel.get(channel, ()):
        if other.model_dump(include=same) == correction.model_dump(include=same):
            raise InputError(f"correction {other.id} says the same already; nothing more need be done")
    summarised = "SELECT 1 FROM reports WHERE kind = ? AND channel = ? AND time_us BETWEEN ? AND ?"
    span = (load_reports.SUMMARY, channel, correction.since_us, correction.last_us)
    if kind == "rescale" and core.db.execute(summarised, span).fetchone():
        raise InputError(
            f"{channel} comes as load summaries, which cannot be rescaled; exclude them, and set its agent's scale"
        )
    if kind == "exclude":
        _check_merged(core, correction)
    return correction


def _check_merged(core: Core, correction: Correction) -> None:
    """Summaries that retention has merged can be left out only together."""
    for edge_us in filter(None, (correction.since_us, correction.until_us)):
        for first_us, last_us, _ in reports.merged_around(core.db, correction.channel, load_reports.SUMMARY, edge_us):
            if correction.since_us > first_us or correction.last_us < last_us:
                first, last = iso(first_us - first_us % SECOND_US), iso(last_us - last_us % -SECOND_US)
                raise InputError(
                    f"the load summaries of {correction.channel} from {first} to {last} have been merged into one; "
                    "exclude all of that time, or none of it"
                )


def _reconsider(core: Core, correction: Correction) -> list[str]:
    names = core.engine.notice_correction(correction.channel, correction.since_us)
    for name in names:
        holds.withdraw_conclusions(core.db, name, correction.since_us)
    return names


def _outcome(core: Core, correction_id: int, names: list[str]) -> dict[str, Any]:
    core.catch_up_all(names)
    rows = next_inspections(core, names)
    row = core.db.execute("SELECT * FROM data_corrections WHERE id = ?", (correction_id,)).fetchone()
    return {**row, "next": rows}
