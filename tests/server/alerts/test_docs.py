import re

from nextcheck_server.plant.alerts import AlertSettings
from nextcheck_server.plant.settings import load_plant
from tests.support.alerts import unmeasured
from tests.support.data import ROOT
from tests.support.plants import write_plant


def test_the_samples_load_and_the_defaults_are_as_documented(tmp_path, monkeypatch):
    monkeypatch.setenv("FAN_CHAT_URL", "json://127.0.0.1/chat")
    (tmp_path / "supervisor.url").write_text("json://127.0.0.1/supervisor\n")
    pages = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("alerts.md", "planning.md"))
    first, routes, defaults, stops = (
        load_plant(write_plant(tmp_path, unmeasured("bearing", "fan-1", 100) + sample))
        for sample in re.findall(r"```toml\n(.*?)```", pages, re.DOTALL)
    )
    assert defaults.alerts.model_dump() == AlertSettings().model_dump()
    assert (len(first.alerts.routes), len(routes.alerts.routes), len(stops.stops)) == (1, 2, 2)
