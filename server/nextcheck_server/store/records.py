"""The maintenance log. A record is never erased: each change leaves a version behind."""

import sqlite3
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from nextcheck.errors import InputError
from nextcheck_server.processes.base import RecordKind

Text = Annotated[str, Field(max_length=10_000)]


class Record(BaseModel):
    """Something done to, or found on, an element."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")

    id: int | None = None
    element: str
    kind: RecordKind
    at_us: int
    author: Text = ""
    note: Text = ""
    #: A value measured by hand, and the label of the process that it is for.
    value: Annotated[float, Field(gt=-1e100, lt=1e100)] | None = None
    process: str | None = None
    defect: Text | None = None
    downtime_h: Annotated[float, Field(ge=0)] | None = None
    withdrawn: bool = False


_COLUMNS = ", ".join(Record.model_fields)
_PLACES = ", ".join(f":{name}" for name in Record.model_fields)


def save(
    db: sqlite3.Connection,
    record: Record,
    action: Literal["recorded", "corrected", "withdrawn"],
    changed_us: int,
    changed_by: str,
    why: str = "",
) -> Record:
    """Store a new record, or a new version of the one with its id."""
    cursor = db.execute(f"INSERT OR REPLACE INTO records ({_COLUMNS}) VALUES ({_PLACES})", record.model_dump())
    saved = record.model_copy(update={"id": cursor.lastrowid})
    db.execute(
        "INSERT INTO record_versions (record_id, changed_us, changed_by, action, why, content) "
        "VALUES (?, ?, ?, ?, ?, ?)",
        (saved.id, changed_us, changed_by, action, why, saved.model_dump_json(exclude_none=True)),
    )
    return saved


def get(db: sqlite3.Connection, record_id: int) -> Record:
    """Raises InputError when there is no such record."""
    row = db.execute(f"SELECT {_COLUMNS} FROM records WHERE id = ?", (min(max(record_id, 0), 2**62),)).fetchone()
    if row is None:
        raise InputError(f"there is no record {record_id}; the maintenance_log view lists their ids")
    return Record(**row)


def of_element(db: sqlite3.Connection, element: str, after_us: int = 0) -> list[Record]:
    """The element's standing records in time order. A failure comes before other records of the same moment."""
    rows = db.execute(
        f"SELECT {_COLUMNS} FROM records WHERE element = ? AND at_us > ? AND NOT withdrawn "
        "ORDER BY at_us, kind != 'failure', id",
        (element, after_us),
    )
    return [Record(**row) for row in rows]
