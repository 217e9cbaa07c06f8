"""Trying a change on a read-only connection. Temporary copies of the small tables hide the real ones."""

import re
import sqlite3
from collections.abc import Collection

_WHOLE = [
    *("elements", "element_settings", "assessments", "asset_indices", "holds", "records", "lives", "survivors"),
    *("channels", "corrections", "renamings", "gateways", "sensor_channels"),
]
_BY_ELEMENT = ["checkpoints", "conclusions", "alerts"]
_LAYOUT = "SELECT sql FROM main.sqlite_master WHERE tbl_name = ? AND type != 'trigger' AND sql > '' ORDER BY type DESC"


def rehearse_on(db: sqlite3.Connection, elements: Collection[str]) -> None:
    """From now on the connection can assess these elements. It changes nothing in the store."""
    for table in _WHOLE:
        shadow(db, table)
    for table in _BY_ELEMENT:
        shadow(db, table, elements)


def shadow(db: sqlite3.Connection, table: str, elements: Collection[str] | None = None) -> None:
    """Hide a table behind a temporary copy, of all its rows or of those of some elements."""
    for (statement,) in db.execute(_LAYOUT, (table,)).fetchall():
        db.execute(re.sub("^CREATE TABLE", "CREATE TEMP TABLE", statement))
    query = f"INSERT INTO temp.{table} SELECT * FROM main.{table}"
    if elements is None:
        db.execute(query)
    else:
        db.executemany(f"{query} WHERE element = ?", [(name,) for name in elements])
