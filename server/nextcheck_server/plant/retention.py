"""The `[retention]` table."""

from datetime import timedelta
from typing import Annotated

from pydantic import ByteSize, field_validator

from nextcheck.settings import PositiveDuration, Section, size_from
from nextcheck_server.plant.patterns import matches

Size = Annotated[ByteSize, size_from(1)]


class RetentionSettings(Section):
    #: Readings this much older than their channel's newest are thinned. Without it, all are kept.
    raw: PositiveDuration | None = None
    #: Thinning keeps a reading for each such stretch of time, beside each hour's extremes.
    step: PositiveDuration = timedelta(minutes=5)
    #: Reports this much older than their channel's newest are merged or thinned. Without it, `raw` holds for them too.
    reports: PositiveDuration | None = None
    #: Imported readings are never thinned, and old ones from an agent only once they have been stored for `raw`.
    keep_imported: bool = False
    #: Channels that are never thinned, with * for any text.
    keep_whole: tuple[str, ...] = ()
    #: Of spectra this much older than their channel's newest, one a week is kept.
    spectra: PositiveDuration = timedelta(days=90)
    set_aside: PositiveDuration = timedelta(days=90)
    set_aside_limit: Size = ByteSize(100_000_000)
    #: A write-ahead log beyond this, which a reader keeps from being emptied, raises an alert.
    wal_limit: Size = ByteSize(500_000_000)
    #: So does less room than this on the database's disk.
    disk_reserve: Size = ByteSize(500_000_000)
    #: How often a backup is expected. Without it, that is learnt from the backups, if they are regular.
    backup_every: PositiveDuration | None = None

    @field_validator("step")
    @classmethod
    def _within_an_hour(cls, step: timedelta) -> timedelta:
        if not timedelta(seconds=1) <= step <= timedelta(hours=1):
            raise ValueError('must be from "1s" to "1h"')
        return step

    def reports_for(self, channel: str) -> timedelta | None:
        """How long the channel's reports stay as they came. None is for ever."""
        return None if matches(channel, self.keep_whole) else self.reports or self.raw
