"""The unit to show beside a value."""

import sqlite3

from nextcheck_server.processes.trend.settings import TrendSettings


def unit_of(db: sqlite3.Connection, channel: str | None, trend: TrendSettings | None) -> str:
    """The trend's unit, or else the channel's, or else the one that ISO zones imply. Empty if there is none."""
    stored = db.execute("SELECT unit FROM channels WHERE name = ?", (channel,)).fetchone()
    return (trend and trend.unit) or (stored and stored[0]) or ("mm/s" if trend and trend.iso_zones else "")
