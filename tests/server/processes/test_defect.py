import json

import numpy as np
import pytest
from pydantic import ValidationError

from nextcheck_server.processes.base import Event, Experience, Moment
from nextcheck_server.processes.defect import DefectProcess, DefectSettings

FOUND = Event("inspection", 0, 1000.0, defect="spall on the outer race")


def outlook(events, age_h, risk=0.01, **keys):
    """The outlook after the events, with a restart after each."""
    settings = DefectSettings(type="defect", **keys)
    process = DefectProcess(settings)
    for event in events:
        process.note(event)
        process = DefectProcess(settings, json.loads(json.dumps(process.save())))
    return process.outlook(Moment(0, age_h, events[-1].age_h if events else 0.0, risk, Experience()))


def risk_after(result, further_h):
    return result.probability(np.array([further_h]))[0]


def test_it_is_idle_until_a_defect_is_found_and_again_after_the_repair():
    assert outlook([Event("inspection", 0, 500.0)], 600).idle
    assert not outlook([FOUND, Event("inspection", 0, 1050.0)], 1100).idle
    assert outlook([FOUND, Event("repair", 0, 1050.0, defect="spall")], 1100).idle


@pytest.mark.parametrize("risk", [1e-6, 0.01, 0.05, 0.6])
@pytest.mark.parametrize(("keys", "due_h"), [({}, 100), ({"margin": 4}, 50)])
def test_a_mean_delay_brings_the_inspection_at_its_share(keys, due_h, risk):
    result = outlook([FOUND], 1010, risk, mean_delay="200h", **keys)
    assert risk_after(result, due_h - 10) == pytest.approx(risk)
    assert "spall" in result.evidence


def test_the_rule_runs_again_from_each_inspection():
    result = outlook([FOUND, Event("inspection", 0, 1100.0)], 1100, mean_delay="200h")
    assert risk_after(result, 100) == pytest.approx(0.01)
    assert risk_after(result, 200) == pytest.approx(0.5)


def test_a_known_delay_counts_from_the_first_finding_given_survival_since():
    again = Event("inspection", 0, 1100.0, defect="spall, now larger")
    result = outlook([FOUND, again], 1120, delay="weibull:scale=400,shape=2")
    assert risk_after(result, 80) == pytest.approx(1 - np.exp(0.25**2 - 0.5**2))


def test_with_no_delay_set_it_gives_no_figure_and_asks_for_a_repair():
    result = outlook([FOUND], 1000)
    assert result.probability is None
    assert [finding.condition for finding in result.findings] == ["pre-failure"]
    assert "mean_delay" in result.evidence


def test_two_delays_are_refused():
    with pytest.raises(ValidationError, match="remove one"):
        DefectSettings(type="defect", mean_delay="5d", delay="exponential:mean=100")
