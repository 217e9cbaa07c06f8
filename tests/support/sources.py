"""Running one source from its settings, as `nextcheck-agent check` does."""

from pathlib import Path

from nextcheck.settings import validate
from nextcheck_agent.sources import source_class
from nextcheck_agent.sources.preview import Preview
from tests.support.processes import wait_for


def make_source(**table):
    kind = source_class(table["type"])
    return kind(validate(kind.settings_model, table, Path("agent.toml")))


def running(follow=True, position=None, latest=None, **table):
    return Preview(make_source(**table), follow, position=position, latest=latest)


def good(preview, name):
    """A channel's usable readings, as times and values."""
    readings = preview.readings.get(name, [])
    return [(time_us, value) for time_us, value in readings if not isinstance(value, str)]


def values(preview, name):
    return [value for _, value in good(preview, name)]


def wait_for_value(preview, name, value):
    wait_for(lambda: value in values(preview, name), f"{name} to read {value}")


def wait_for_trouble(preview, words):
    wait_for(lambda: not preview.health.ok and words in preview.health.detail, f"a complaint of {words!r}")
