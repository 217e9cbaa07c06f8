"""The calculations' fixed interface, and what they say of bad input."""

import math

import pytest

from tests.support.commands import answer, refusal
from tests.support.data import measured

WEIBULL = "--life weibull:scale=4000,shape=2.5"
SYSTEM = '[parts]\npump = "exponential:mean=1000"\n'


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (f"age-replacement {WEIBULL} --cost-ratio 8", {"interval": 1570.19, "cost_rate": 0.00107601}),
        (f"block-replacement {WEIBULL} --cost-ratio 8", {"interval": 1541, "cost_rate": 0.00110975}),
        ("duplicated --failure-rate 0.01 --repair-rate 0.1 --standby cold", {"mttf": 1200, "availability": 0.995475}),
        (
            "overload --load 50,25 --strength 500,50 --frequency 1",
            {"quantile": 5.45703, "probability": 2.42088e-8, "life_hours": 11_474, "safety_index": 4.0597},
        ),
    ],
)
def test_the_fixed_interface(command, expected):
    given = answer("calc", *command.split())
    assert {key: given[key] for key in expected} == pytest.approx(expected, rel=3e-4)


def test_a_fit_of_measured_lives():
    path = measured("lifetimes/shock_absorbers.csv")
    fitted = answer("calc", "fit", path, "--time", "kilometres", "--failed", "failed", "--life", "weibull")
    assert fitted["parameters"] == pytest.approx({"shape": 3.160, "scale": 27_719}, rel=1e-3)


def test_remarks_and_a_trailing_separator_do_not_disturb_a_fleet(tmp_path):
    (tmp_path / "fleet.csv").write_text("Type,Service,Service to written off,Remarks,\ntruck,10,0.1,leased,\n")
    total = answer("calc", "fleet", tmp_path / "fleet.csv", "--years", 10)["total"]
    assert total["service"] == pytest.approx(10 / math.e)


def test_a_fit_that_fails_says_so_and_gives_no_number(tmp_path):
    (tmp_path / "lives.csv").write_text("hours,failed\n100,0\n200,0\n300,0\n")
    fitted = answer("calc", "fit", tmp_path / "lives.csv", "--time", "hours", "--life", "weibull")
    assert fitted["parameters"] is None
    assert "fail" in fitted["summary"]


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        (f"age-replacement {WEIBULL} --cost-ratio nan", "above 0"),
        (f"age-replacement {WEIBULL}", "--cost-ratio"),
        ("age-replacement --life weibul:scale=1,shape=2 --cost-ratio 8", "weibull"),
        ("age-replacement --life weibull:scale=-4,shape=2 --cost-ratio 8", "scale is -4"),
        ("duplicated --failure-rate 1e300 --repair-rate 0.1 --standby hot", "failure rate"),
        ("overload --load 50 --strength 500,50 --frequency 1", "MEAN,SD"),
        (f"life {WEIBULL} --risk 5", "0.01"),
        ("repairable --units 2 --needed 3 --failure-rate 0.01 --repair-rate 0.1", "needed"),
    ],
)
def test_an_impossible_parameter_is_named(command, complaint):
    assert complaint in refusal("calc", *command.split())


@pytest.mark.parametrize(
    ("command", "name", "content", "complaint"),
    [
        ("system", "s.toml", SYSTEM + '[system]\ntype = "series"\nparts = ["pmp"]', "pump"),
        ("system", "s.toml", SYSTEM + '[system]\ntype = "bridge"\nparts = ["pump"]', "five"),
        (
            "system",
            "s.toml",
            SYSTEM + '[groups.a]\ntype = "series"\nparts = ["a"]\n[system]\ntype = "series"\nparts = ["a"]',
            "itself",
        ),
        ("fit --time hours", "lives.csv", "hours,failed\n100,1\n-5,1\n", "line 3"),
        ("fit --time hours", "lives.csv", "hours,failed\n100,1\n200,perhaps\n", "perhaps"),
        ("parts", "parts.csv", "part,rate,test_length,variation\nseal,,25000,1\n", "line 2"),
        ("parts", "parts.csv", "part,rate,test_length,variation,k1\nseal,1e-7,25000,1,#REF!\n", "line 2, column 'k1'"),
        ("parts", "parts.csv", "part;rate;test_length;variation;k1\nseal;1e-7;25.000;0.7;1,2\n", "--decimal"),
        ("fleet --years 5", "fleet.csv", "type,service,service_to_repiar\ntruck,5,1\n", "repiar"),
    ],
)
def test_a_mistake_in_a_file_names_the_file_and_the_place(tmp_path, command, name, content, complaint):
    (tmp_path / name).write_text(content)
    message = refusal("calc", *command.split(), tmp_path / name)
    assert name in message
    assert complaint in message
