"""The `[retention]` table."""

from datetime import timedelta
from typing import Any

from pydantic import ByteSize, field_validator

from nextcheck.settings import PositiveDuration, Section

_SMALLEST_BYTES = 1_000_000


class RetentionSettings(Section):
    #: Readings this much older than their channel's newest are thinned. Without it, all are kept.
    raw: PositiveDuration | None = None
    #: Thinning keeps a reading for each such stretch of time, beside each hour's extremes.
    step: PositiveDuration = timedelta(minutes=5)
    #: Channels that are never thinned, with * for any text.
    keep_whole: tuple[str, ...] = ()
    #: Of spectra this much older than their channel's newest, one a week is kept.
    spectra: PositiveDuration = timedelta(days=90)
    set_aside: PositiveDuration = timedelta(days=90)
    set_aside_limit: ByteSize = ByteSize(100_000_000)
    #: A write-ahead log beyond this, which a reader keeps from being emptied, raises an alert.
    wal_limit: ByteSize = ByteSize(500_000_000)
    #: So does less room than this on the database's disk.
    disk_reserve: ByteSize = ByteSize(500_000_000)

    @field_validator("step")
    @classmethod
    def _within_an_hour(cls, step: timedelta) -> timedelta:
        if not timedelta(seconds=1) <= step <= timedelta(hours=1):
            raise ValueError('must be from "1s" to "1h"')
        return step

    @field_validator("set_aside_limit", "wal_limit", "disk_reserve", mode="wrap")
    @classmethod
    def _a_size(cls, value: Any, parse: Any) -> Any:
        try:
            size = parse(value)
        except ValueError:
            size = 0
        if size < _SMALLEST_BYTES:
            raise ValueError('write a size of 1MB or more, like "500MB" or "2GB"')
        return size
