"""Bringing in work orders: those that are done as records, and open ones as jobs."""

from collections import Counter
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from sqlite3 import Connection
from typing import Any

from nextcheck.tables import Dialect
from nextcheck.tables.fields import match_fields
from nextcheck.times import DAY_US, iso, now_us
from nextcheck_server.actions.maintenance import checked_record, reconsider_after
from nextcheck_server.planning import availability
from nextcheck_server.planning.jobs import changed, open_job, remove_imported
from nextcheck_server.plant.settings import Plant
from nextcheck_server.runtime.command_socket import performing
from nextcheck_server.runtime.core import Core
from nextcheck_server.setup.exports import read_export
from nextcheck_server.setup.work_orders import HEADINGS, read_orders
from nextcheck_server.store import imports, jobs, records
from nextcheck_server.store.database import is_current, reading

Entries = list[dict[str, Any]]

#: The header has one of these fields.
NAMING = ("element", "location")
_SAMPLE_ROWS = 10


def import_work(
    plant: Plant,
    path: Path,
    *,
    columns: Mapping[str, str] | None = None,
    kinds: Mapping[str, str] | None = None,
    dialect: Dialect | None = None,
    preview: bool = False,
    by: str = "",
    file_name: str | None = None,
) -> dict[str, Any]:
    """Doing it twice adds nothing twice. Raises InputError, and then changes nothing.

    `kinds` gives the kind of work for a `key` of the result's `mapping`, for a type of order, or for words in its text.
    """
    notes: list[str] = []
    table = read_export(plant, path, dialect, HEADINGS, columns, NAMING, notes, file_name)
    fields = match_fields(table, HEADINGS, columns)
    orders = read_orders(plant, table, fields, kinds or {}, now_us())
    summary = {"rows": len(table), "left": orders.left, "notes": notes, "columns": fields}
    summary["ignored_columns"] = table.other_columns(fields.values())
    cancelled = sorted(orders.cancelled - {one["order_number"] for one in [*orders.records, *orders.jobs]})
    if preview:
        with reading(plant.server.database) if plant.server.database.exists() else nullcontext() as stored:
            db = stored if stored and is_current(stored) else None
            done = {"id": None, **_sorted_out(db, orders.records, orders.jobs)[2]}
            done["cancelled"] = len(_open_jobs(db, cancelled)) if db else 0
    else:
        with performing(plant, settle=True) as perform:
            done = perform(
                store_work,
                file=file_name or path.name,
                by=by,
                done=orders.records,
                to_do=orders.jobs,
                cancelled=cancelled,
                summary=summary,
            )
    mapping = sorted(orders.mapping.values(), key=lambda entry: -entry["rows"])
    sample = [
        {key: one[key] for key in ("order_number", "element", "kind", "note")} | {"at": iso(one["at_us"])}
        for one in orders.records[:_SAMPLE_ROWS]
    ]
    return {**done, "preview": preview, **summary, "mapping": mapping, "sample": sample, "headings": table.columns}


def store_work(
    core: Core, file: str, by: str, done: Entries, to_do: Entries, cancelled: list[str], summary: dict[str, Any]
) -> dict[str, Any]:
    """All in one commit, so that no element is assessed between an old failure and its repair."""
    done, to_do, counts = _sorted_out(core.db, done, to_do)
    with core.writing() as began_us:
        import_id = imports.begin(core.db, "work", file, by, began_us)
        dropped = _open_jobs(core.db, cancelled)
        for one in dropped:
            why = f"its order is cancelled in {file}"
            jobs.save(core.db, changed(one, cancelled=True), "cancelled", began_us, by, why)
        counts["cancelled"] = len(dropped)
        for fields in sorted(done, key=lambda fields: fields["at_us"]):
            record = checked_record(core, fields | {"author": by, "import_id": import_id})
            record = records.save(core.db, record, "recorded", began_us, by, f"import of {file}")
            reconsider_after(core, core.plant.element(record.element), record, None)
        for job in to_do:
            open_job(core, **job, by=by, import_id=import_id)
        imports.finish(core.db, import_id, counts | summary, {"cancelled": [one.id for one in dropped]})
    _catch_up(core, {fields["element"] for fields in done})
    return {"id": import_id, **counts}


def _sorted_out(db: Connection | None, done: Entries, to_do: Entries) -> tuple[Entries, Entries, dict[str, Any]]:
    """The records and the jobs that are new, and their counts."""
    seen: dict[tuple[Any, ...], dict[str, Any]] = {}
    for one in done:
        seen.setdefault((one["element"], one["kind"], one["order_number"] or one["at_us"]), one)
    new = [one for one in seen.values() if not (db and _is_recorded(db, one))]
    waiting = {(job["element"], job["order_number"]): job for job in to_do}
    opened = [job for job in waiting.values() if not (db and _is_open(db, job))]
    repeated = len(done) + len(to_do) - len(new) - len(opened)
    kinds = dict(Counter(one["kind"] for one in new))
    return new, opened, {"records": len(new), "kinds": kinds, "jobs": len(opened), "repeated": repeated}


def _open_jobs(db: Connection, numbers: list[str]) -> list[jobs.Job]:
    return [job for number in numbers for job in jobs.where(db, f"order_number = ? AND {jobs.OPEN}", number)]


def _is_recorded(db: Connection, fields: dict[str, Any]) -> bool:
    """Under its number, or by hand on about the same day."""
    number, element = fields["order_number"], fields["element"]
    if number and any(record.element == element for record in records.with_order(db, number)):
        return True
    query = (
        "SELECT 1 FROM records WHERE element = :element AND kind = :kind AND NOT withdrawn "
        f"AND abs(at_us - :at_us) < {DAY_US} AND (order_number IS NULL OR :order_number IS NULL)"
    )
    return db.execute(query, fields).fetchone() is not None


def _is_open(db: Connection, job: dict[str, Any]) -> bool:
    if not (number := job["order_number"]):
        return bool(jobs.open_of(db, job["element"]))
    known = [one.element for one in jobs.with_order(db, number)] + [
        one.element for one in records.with_order(db, number)
    ]
    return job["element"] in known


def undo(plant: Plant, import_id: int, undo_data: dict[str, Any], by: str) -> dict[str, Any]:
    with performing(plant, settle=True) as perform:
        return dict(perform(withdraw_work, import_id=import_id, by=by, reopened=undo_data.get("cancelled", [])))


def withdraw_work(core: Core, import_id: int, by: str, reopened: list[str]) -> dict[str, int]:
    """The records stay in the audit trail. `reopened` are the jobs that the import cancelled."""
    query = "SELECT id FROM records WHERE import_id = ? AND NOT withdrawn"
    standing = [records.get(core.db, record_id) for (record_id,) in core.db.execute(query, (import_id,)).fetchall()]
    with core.writing() as began_us:
        for before in standing:
            record = before.model_copy(update={"withdrawn": True})
            records.save(core.db, record, "withdrawn", began_us, by, f"undo of import {import_id}")
            if element := core.plant.by_id.get(record.element):
                reconsider_after(core, element, record, before)
        cancelled = remove_imported(core, import_id, by)
        for job in (job for job_id in reopened for job in jobs.where(core.db, "id = ?", job_id)):
            if _is_still_wanted(core.db, job):
                jobs.save(core.db, changed(job, cancelled=False), "import undone", began_us, by)
    _catch_up(core, {record.element for record in standing} & core.plant.by_id.keys())
    return {"records": len(standing), "jobs": cancelled}


def _is_still_wanted(db: Connection, job: jobs.Job) -> bool:
    """Not if its own import is undone, its order has come again, or the work has been done since."""
    origin = imports.get(db, job.import_id) if job.import_id else None
    is_done = any(record.kind in jobs.WORK_KINDS for record in records.of_element(db, job.element, job.since_us - 1))
    is_back = any(other.element == job.element for other in _open_jobs(db, [job.order_number or ""]))
    return not (is_done or is_back or (origin and origin["state"] == "undone"))


def _catch_up(core: Core, elements: set[str]) -> None:
    with core.writing():
        availability.refresh(core, sorted({core.plant.element(name).asset for name in elements}))
    core.catch_up_all(sorted(elements))
