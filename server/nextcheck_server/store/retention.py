"""Thinning old raw readings."""

from nextcheck.settings import Section


class RetentionSettings(Section):
    pass
