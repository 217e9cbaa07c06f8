"""The `stops` settings."""

from nextcheck.settings import Section


class Stop(Section):
    pass
