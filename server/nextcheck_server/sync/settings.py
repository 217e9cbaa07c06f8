"""The `sync` settings."""

from nextcheck.settings import Section


class SyncSettings(Section):
    pass
