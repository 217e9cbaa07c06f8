"""A site's views as PostgreSQL will hold them."""

import hashlib
import sqlite3
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import cache
from typing import Any, NamedTuple

from sqlite_utils import Database

from nextcheck_server.store.database import migrations

#: These grow with the plant's age, so only their changes are read.
GROWING = ("trends", "assessment_history")

_TYPES = {"INTEGER": "bigint", "REAL": "double precision"}
#: SQLite knows no type for a column that a view works out, so its name tells. What is not listed is text.
_TYPES_BY_LAST_WORD = {
    **dict.fromkeys(["at", "start", "since", "until"], "timestamptz"),
    **dict.fromkeys(["h", "mean", "min", "max", "availability", "readiness"], "double precision"),
    **dict.fromkeys(["n", "readings", "failures", "running"], "bigint"),
}
#: A broken gateway's messages can be many and large, and their beginnings say enough.
_SET_ASIDE = (
    "SELECT id, received_at, origin, reason, readings, substr(content, 1, 1000) FROM set_aside "
    "ORDER BY id DESC LIMIT 10000"
)

Row = Sequence[Any]


class View(NamedTuple):
    name: str
    #: PostgreSQL's type for each column, in order.
    columns: dict[str, str]


@cache
def all_views() -> dict[str, View]:
    """Those of a new store, and so not any that a planner has added."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as db:
        migrations().apply(Database(db, execute_plugins=False))
        views: dict[str, View] = {}
        for name, column, declared in db.execute(
            "SELECT view.name, info.name, info.type FROM sqlite_master view, pragma_table_info(view.name) info "
            "WHERE view.type = 'view' ORDER BY view.name, cid"
        ):
            views.setdefault(name, View(name, {})).columns[column] = _type(column, declared)
    return views


def keyed_rows(db: sqlite3.Connection, view: View) -> dict[int, Row]:
    """The view's rows, each under a number that follows from its content."""
    seen: Counter[Row] = Counter()
    rows: dict[int, Row] = {}
    for row in map(tuple, db.execute(_SET_ASIDE if view.name == "set_aside" else f'SELECT * FROM "{view.name}"')):
        seen[row] += 1
        rows[digest((row, seen[row]))] = row
    return rows


def digest(values: Iterable[Any]) -> int:
    hashed = hashlib.blake2b(ascii(tuple(values)).encode(), digest_size=8)
    return int.from_bytes(hashed.digest(), "big", signed=True)


def storable_text(raw: bytes) -> str:
    """PostgreSQL takes neither a NUL nor broken UTF-8."""
    return raw.decode(errors="replace").replace("\0", "\ufffd")


def _type(column: str, declared: str) -> str:
    if declared in ("", "BLOB"):
        return _TYPES_BY_LAST_WORD.get(column.rpartition("_")[2], "text")
    return _TYPES.get(declared, "text")
