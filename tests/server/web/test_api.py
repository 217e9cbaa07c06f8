import io
import re

import icalendar
import numpy as np
import openpyxl
import pytest

from nextcheck.times import DAY_US, iso, now_us, parse_time
from tests.support.data import ROOT
from tests.support.processes import wait_for
from tests.support.web import serving, web_plant

ELEMENT = """
[[elements]]
id = "{id}"
asset = "{asset}"
kind = "{kind}"
description = "{description}"
installed = {installed}
processes = [{{ type = "age", life = "weibull:scale={scale},shape=2.5" }}]
"""


def ageing(id, scale, asset="fan", kind="bearing", description=""):
    installed = iso(now_us() - 20 * DAY_US)
    return ELEMENT.format(id=id, scale=scale, asset=asset, kind=kind, description=description, installed=installed)


ELEMENTS = "".join(
    [
        '[[stops]]\nname = "weekly"\nstart = 2025-01-04\nevery = "1w"\n',
        ageing("sound", 40_000, description="Lüfter"),
        ageing("hall/2 #1", 10_000, asset="pump", kind="seal"),
        ageing("worn", 4000),
    ]
)


@pytest.fixture(scope="module")
def unchanged(tmp_path_factory):
    with serving(web_plant(tmp_path_factory.mktemp("api"), ELEMENTS)) as (_, client):
        yield client


@pytest.fixture
def client(tmp_path):
    with serving(web_plant(tmp_path, ELEMENTS, server='zone = "Europe/Berlin"')) as (_, client):
        yield client


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("", ["worn", "hall/2 #1", "sound"]),
        ("q=LÜFT", ["sound"]),
        ("q=%25", []),
        ("q=' OR 1=1 --", []),
        ("state=inspect&kind=&asset=", ["worn"]),
        ("asset=pump", ["hall/2 #1"]),
        ("kind=bearing&within_days=30", ["worn"]),
        ("limit=1&offset=1", ["hall/2 #1"]),
    ],
)
def test_elements_come_most_urgent_first_and_can_be_filtered(unchanged, query, names):
    assert [row["element"] for row in unchanged.get(f"/api/v1/elements?{query}").json()["elements"]] == names


def test_an_element_has_its_processes_and_charts_whatever_its_name(unchanged):
    element = unchanged.get("/api/v1/elements/hall%2F2%20%231").json()
    assert (element["asset"], element["firm"], element["process"]) == ("pump", False, "age")
    assert [(process["label"], process["share"]) for process in element["processes"]] == [("age", 1)]
    charts = {chart["title"]: chart for chart in unchanged.get("/api/v1/charts?element=hall%2F2%20%231").json()}
    index = charts["Safety index"]["lines"][0]
    ages_h = (np.array(index["x"]) - parse_time(element["life_began_at"]) / 1e6) / 3600
    assert len(ages_h) > 10
    assert index["y"] == pytest.approx(np.log10(10_000 * (-np.log(0.99)) ** 0.4 / ages_h), abs=0.002)


def test_the_summary_counts_each_element_once(unchanged):
    summary = unchanged.get("/api/v1/summary").json()
    assert (summary["states"]["inspect"], summary["states"]["good"]) == (1, 2)
    assert [sum(week[key] for week in summary["weeks"]) for key in ("firm", "open")] == [1, 1]


def test_a_delay_has_its_risk(unchanged):
    soon, late = (unchanged.get(f"/api/v1/delay?element=worn&until={until}").json() for until in ("1d", "60d"))
    assert (soon["can_wait"], late["can_wait"]) == (True, False)
    assert late["risk"] == pytest.approx(0.1475, abs=0.001)


def test_the_plan_comes_as_a_spreadsheet_and_a_calendar(unchanged):
    sheet = openpyxl.load_workbook(io.BytesIO(unchanged.get("/api/v1/plan.xlsx").content)).active
    events = icalendar.Calendar.from_ical(unchanged.get("/api/v1/plan.ics").content).walk("VEVENT")
    assert (sheet.max_row, len(events), unchanged.get("/api/v1/plan.csv").text.count("\n")) == (4, 3, 4)
    assert "hall/2 #1" in unchanged.get("/api/v1/exports/inspections.csv").text


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "complaint"),
    [
        ("GET", "/elements/wron", None, 404, "worn"),
        ("GET", "/elements?state=fine", None, 422, "state"),
        ("GET", "/delay?element=worn&until=whenever", None, 400, "whenever"),
        ("GET", "/alerts/999", None, 400, "999"),
        ("GET", f"/alerts/{10**30}", None, 400, "no alert"),
        ("POST", f"/records/{10**30}/withdraw", b"{}", 400, "no record"),
        ("POST", "/records", b'{"element": "worn", "kind": "look"}', 422, "kind"),
        ("POST", "/records", b'{"element": "worn", "kind": "inspection", "valeu": 1}', 422, "valeu"),
        ("POST", "/records", b'{"element": "worn", "kind": "inspection", "value": NaN}', 422, "finite"),
        ("POST", "/records", b'{"element": "worn", "kind": "inspection", "at": "2999-01-01"}', 400, "2999|1980"),
        ("POST", "/records", b'{"element": "worn", "kind": "inspection", "note": "\\ud800"}', 422, "note"),
        ("POST", "/records", b"{", 422, "JSON"),
        ("POST", "/records", b"[" * 60_000, 400, "body"),
        ("POST", "/records", b" " * 70_000, 413, "65536"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_request_gets_its_cause_and_changes_nothing(unchanged, method, path, body, status, complaint):
    response = unchanged.request(method, f"/api/v1{path}", content=body, headers={"Content-Type": "application/json"})
    assert response.status_code == status, response.text
    assert re.search(complaint, response.json()["detail"])
    assert unchanged.get("/api/v1/records").json() == []


def test_every_route_is_described_and_in_the_docs(unchanged):
    docs = (ROOT / "docs" / "api.md").read_text()
    for path, methods in unchanged.get("/openapi.json").json()["paths"].items():
        for method, operation in methods.items():
            assert operation["description"]
            assert f"`{method.upper()} {path.removeprefix('/api/v1')}`" in docs


def test_health_and_metrics_are_served(unchanged):
    assert unchanged.get("/health").json()["ok"]
    assert "# TYPE nextcheck_" in unchanged.get("/metrics").text


def test_a_record_moves_the_date_and_can_be_corrected_and_withdrawn(client):
    before = client.get("/api/v1/elements/worn").json()["due_at"]
    made = client.post("/api/v1/records", json={"element": "worn", "kind": "inspection", "note": "ok", "author": "A"})
    assert made.status_code == 201
    assert made.json()["next"]["due_at"] > before

    path, day = f"/api/v1/records/{made.json()['id']}", iso(now_us() - 3 * DAY_US)[:10]
    corrected = client.patch(path, json={"at": f"{day}T12:00", "note": None, "why": "wrong day"}).json()
    assert (corrected["at"][:13] in (f"{day}T10", f"{day}T11"), corrected["note"]) == (True, "")
    assert before < corrected["next"]["due_at"] < made.json()["next"]["due_at"]

    assert client.post(f"{path}/withdraw").json()["next"]["due_at"][:16] == before[:16]
    trail = client.get("/api/v1/audit?element=worn").json()
    assert [version["action"] for version in trail] == ["withdrawn", "corrected", "recorded"]
    assert (trail[1]["why"], trail[2]["changed_by"], client.get("/api/v1/records").json()) == ("wrong day", "A", [])


def test_an_alert_is_shelved_acknowledged_and_cleared_only_by_a_record(client):
    (alert,) = wait_for(lambda: client.get("/api/v1/alerts").json(), "the alert")
    path = f"/api/v1/alerts/{alert['id']}"
    for action, body, state in [
        ("shelve", {"until": "8h"}, "shelved"),
        ("unshelve", None, "unacknowledged"),
        ("acknowledge", {"author": "A"}, "acknowledged"),
    ]:
        assert client.post(f"{path}/{action}", json=body).is_success
        assert client.get("/api/v1/alerts?element=worn").json()[0]["state"] == state
    assert "lasts as long as its cause" in client.post(f"{path}/clear").json()["detail"]
    client.post("/api/v1/records", json={"element": "worn", "kind": "replacement"})
    assert [past["id"] for past in client.get("/api/v1/alerts?cleared=true").json()] == [alert["id"]]
