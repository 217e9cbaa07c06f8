"""The `alerts` settings."""

from nextcheck.settings import Section


class AlertSettings(Section):
    pass
