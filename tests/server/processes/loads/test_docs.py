import re
import tomllib

import pytest

from nextcheck_agent.loads.settings import LoadSettings
from nextcheck_server.plant.settings import load_plant
from nextcheck_server.processes import process_class
from tests.support.data import ROOT
from tests.support.plants import write_plant

PAGE = (ROOT / "docs" / "loads.md").read_text(encoding="utf-8")


def test_the_settings_on_the_page_are_valid(tmp_path):
    agent, plant = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
    assert LoadSettings(**tomllib.loads(agent)["loads"][0]).channel == "torque"
    (element,) = load_plant(write_plant(tmp_path, plant)).elements
    assert [process.type for process in element.processes[:2]] == ["overshoot", "fatigue"]


@pytest.mark.parametrize("name", ["overshoot", "fatigue", "shocks"])
def test_the_page_names_every_key(name):
    keys = {*process_class(name).settings_model.model_fields, *LoadSettings.model_fields}
    assert {key for key in keys if f"`{key}`" not in PAGE} <= {"type", "name", "significance"}
