"""The `web` settings."""

from nextcheck.settings import Section


class WebSettings(Section):
    pass
