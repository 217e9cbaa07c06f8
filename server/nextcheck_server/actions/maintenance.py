"""Recording what was done to an element, and correcting the log. The date has moved by the time each call returns."""

from typing import Any, Literal

from nextcheck.errors import InputError
from nextcheck.settings import suggest
from nextcheck.store.screening import EARLIEST_US
from nextcheck.times import MINUTE_US, describe_time, iso, to_us
from nextcheck_server.actions.outcome import next_inspections
from nextcheck_server.planning import availability
from nextcheck_server.plant.elements import Element
from nextcheck_server.runtime.core import Core
from nextcheck_server.store import holds, lives, records
from nextcheck_server.store.jobs import WORK_KINDS
from nextcheck_server.store.records import Record
from nextcheck_server.store.validation import validated

_BEARING_ON_DATES = ("kind", "at_us", "value", "process", "defect", "withdrawn")
_CORRECTABLE = ("kind", "at_us", "note", "value", "process", "outcome", "defect", "downtime_h", "order_number")


def add_record(core: Core, element: str, kind: str, at_us: int | None = None, **details: Any) -> dict[str, Any]:
    """Add a record, made now unless `at_us` says otherwise. `details` are further fields of a Record.

    Gives the record, and under "next" the element's row of next_inspections. If the log has this order number for
    the element and kind already, nothing changes: it gives that record, with "repeated" true. Raises InputError.
    """
    fields = {"element": element, "kind": kind, "at_us": core.clock() if at_us is None else at_us, **details}
    record = checked_record(core, fields | {"id": None, "withdrawn": False})
    if earlier := _of_same_order(core, record):
        core.catch_up(element)
        return _shown(core, earlier) | {"repeated": True}
    return _commit(core, record, None, "recorded", record.author, "")


def correct_record(core: Core, record_id: int, by: str, why: str = "", **changes: Any) -> dict[str, Any]:
    """Change fields of a record. The old version stays in the audit trail. Raises InputError."""
    for key in changes.keys() - {*_CORRECTABLE}:
        raise InputError(f"a record's {key} cannot be corrected; withdraw it and make a new one")
    if not changes:
        raise InputError("nothing to correct; give the fields that should change")
    before = _standing(core, record_id)
    record = checked_record(core, before.model_dump() | _outdated(before, changes) | changes)
    if other := _of_same_order(core, record):
        raise InputError(
            f"record {other.id} is the {other.kind} of order {other.order_number}; withdraw one of the two"
        )
    return _commit(core, record, before, "corrected", by, why)


def _outdated(before: Record, changes: dict[str, Any]) -> dict[str, None]:
    """The outcome and the text of a defect follow each other, unless both are given."""
    if changes.get("outcome", "defect") != "defect":
        return {"defect": None}
    if "defect" in changes and (changes["defect"] or before.outcome == "defect"):
        return {"outcome": None}
    return {} if changes.get("kind", before.kind) in WORK_KINDS else {"outcome": None}


def _of_same_order(core: Core, record: Record) -> Record | None:
    others = records.with_order(core.db, record.order_number) if record.order_number else []
    same = (one for one in others if (one.element, one.kind) == (record.element, record.kind) and one.id != record.id)
    return next(same, None)


def withdraw_record(core: Core, record_id: int, by: str, why: str = "") -> dict[str, Any]:
    """Take back a record that was made by mistake. It stays in the audit trail. Raises InputError."""
    before = _standing(core, record_id)
    return _commit(core, before.model_copy(update={"withdrawn": True}), before, "withdrawn", by, why)


def _standing(core: Core, record_id: int) -> Record:
    record = records.get(core.db, record_id)
    if record.withdrawn:
        raise InputError(f"record {record_id} has been withdrawn; make a new one")
    core.plant.element(record.element)
    return record


def checked_record(core: Core, fields: dict[str, Any]) -> Record:
    record = validated(Record, fields)
    try:
        element = core.plant.element(record.element)
    except InputError as error:
        raise InputError(f"{error} (an element that is new in the file counts after `nextcheck reload`)") from None
    if not EARLIEST_US <= record.at_us <= core.clock() + 5 * MINUTE_US:
        raise InputError("a record's time must lie between 1980 and now; check the date and its time zone")
    if element.installed and record.at_us < to_us(element.installed):
        at, installed = (describe_time(one, core.plant.zone) for one in (record.at_us, to_us(element.installed)))
        raise InputError(
            f"{at} is before {element.id!r} was installed, on {installed}; "
            "correct one of the two, or import the earlier part as a past life"
        )
    if (record.value is not None or record.defect) and record.kind not in ("inspection", "repair"):
        raise InputError(f"a value or a defect goes with an inspection, not a {record.kind}; record that first")
    if record.outcome and record.kind not in WORK_KINDS:
        raise InputError(
            f"an outcome goes with an inspection, repair or replacement, not a {record.kind}; leave it out"
        )
    if record.value is not None:
        record = record.model_copy(update={"process": _measured_process(element, record.process)})
    return record


def _measured_process(element: Element, label: str | None) -> str:
    trends = [process.label for process in element.processes if process.type == "trend"]
    if not trends:
        raise InputError(f"{element.id!r} has no trend process to take a value; add one, or put the value in the note")
    if label is None and len(trends) > 1:
        raise InputError(f"{element.id!r} has several trends; name the process: {', '.join(trends)}")
    if label is not None and label not in trends:
        raise InputError(f"{element.id!r} has no trend process {label!r}; {suggest(label, trends)}")
    return label or trends[0]


def _commit(
    core: Core,
    record: Record,
    before: Record | None,
    action: Literal["recorded", "corrected", "withdrawn"],
    by: str,
    why: str,
) -> dict[str, Any]:
    element = core.plant.element(record.element)
    with core.writing() as now_us:
        record = records.save(core.db, record, action, now_us, by, why)
        if before is None or any(getattr(before, key) != getattr(record, key) for key in _BEARING_ON_DATES):
            reconsider_after(core, element, record, before)
        availability.refresh(core, [element.asset])
    for name in core.engine.with_twins(element.id):
        core.catch_up(name)
    return _shown(core, record)


def _shown(core: Core, record: Record) -> dict[str, Any]:
    (row,) = next_inspections(core, [record.element])
    return {**record.model_dump(exclude={"at_us"}), "at": iso(record.at_us), "next": row, "repeated": False}


def reconsider_after(core: Core, element: Element, record: Record, before: Record | None) -> None:
    """What was concluded without the record, or from its old version, no longer binds."""
    db, since_us = core.db, min(record.at_us, (before or record).at_us)
    ends_life = {record.kind, (before or record).kind} & {"failure", "repair", "replacement"}
    if before or ends_life:
        for name in core.engine.with_twins(element.id) if ends_life else [element.id]:
            holds.withdraw_conclusions(db, name, since_us + (before is None))
    else:
        # An earlier inspection restarts the risk that accrues, but changes nothing of what a trend showed later.
        trends = [process.label for process in element.processes if process.type in ("trend", "vibration")]
        holds.withdraw_conclusions(db, element.id, since_us + 1, but_for=trends)
    if before and (row := db.execute("SELECT kind FROM lives WHERE record_id = ?", (before.id,)).fetchone()):
        lives.set_ended(db, row["kind"], before, None)
        for other in core.plant.elements if row["kind"] else ():
            if other.kind == row["kind"] and not other.channels:
                holds.withdraw_conclusions(db, other.id, before.at_us)
        core.engine.notice_lives(row["kind"], before.at_us)
    core.engine.notice_record(element.id, since_us)
