"""The pages."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.responses import HTMLResponse

from nextcheck_server.alerts.causes import HEALTH
from nextcheck_server.planning.plan import job_rows
from nextcheck_server.store.outcomes import LABELS
from nextcheck_server.upkeep.disk_forecast import forecast_disk
from nextcheck_server.web import api, api_vibration
from nextcheck_server.web.access.guard import Store, TheServer, Viewer
from nextcheck_server.web.content import element as one_element
from nextcheck_server.web.content import overview, standing
from nextcheck_server.web.content.overview import Paging, Selection
from nextcheck_server.web.content.vibration.view import View, contents
from nextcheck_server.web.rendering import render

router = APIRouter(include_in_schema=False)


@dataclass
class _Page:
    request: Request
    server: TheServer
    db: Store
    visitor: Viewer

    def show(self, template: str, **context: Any) -> HTMLResponse:
        (waiting,) = self.db.execute("SELECT count(*) FROM open_alerts WHERE state = 'unacknowledged'").fetchone()
        problem = (
            None if self.server.link.ready.is_set() else "The broker is out of reach, so no readings are coming in."
        )
        if self.server.worker.problem:
            problem = "The database cannot be written, so dates are standing still."
        shared = {"visitor": self.visitor, "waiting": waiting, "problem": problem, "health_conditions": HEALTH}
        shared["faults_of"] = partial(standing.faults_of, self.db)
        return render(self.request, template, **shared, **context)


Page = Annotated[_Page, Depends()]


@router.get("/")
def plant(page: Page, selection: Annotated[Selection, Query()]) -> HTMLResponse:
    listed = api.elements(page.server, page.db, selection)
    summary, kinds = api.summary(page.server, page.db), page.server.plant.in_use["kind"]
    return page.show("plant.html", **listed, summary=summary, selection=selection, kinds=kinds)


@router.get("/element")
def element(page: Page, id: str, days: api.Span = 365) -> HTMLResponse:
    changes = [version for version in one_element.audit(page.db, id) if version["action"] != "recorded"]
    described = api.element(page.server, page.db, id)
    log, corrections = one_element.log(page.db, id), api.corrections(page.server, page.db, id)
    sensors = api_vibration.of_element(page.server, page.db, id)
    (job,) = job_rows(page.db, page.server.plant, page.server.core.clock(), [id])
    shown = {"log": log, "changes": changes, "corrections": corrections, "sensors": sensors, "outcomes": LABELS}
    left_h = standing.running_left_h(described, page.server.core.clock())
    return page.show("element.html", element=described, job=job, days=days, running_left_h=left_h, **shown)


@router.get("/accelerometer")
def accelerometer(page: Page, view: Annotated[View, Query()]) -> HTMLResponse:
    api_vibration.known_sensor(page.db, view.id)
    return page.show("accelerometer.html", view=view, **contents(page.db, page.server.plant, view))


@router.get("/assets")
def assets(page: Page, paging: Annotated[Paging, Query()]) -> HTMLResponse:
    listed = overview.assets(page.db, paging)
    next_due = overview.next_due(page.db, [one["asset"] for one in listed["assets"]])
    return page.show("assets.html", **listed, next_due=next_due, paging=paging)


@router.get("/asset")
def asset(page: Page, id: str) -> HTMLResponse:
    if (row := overview.asset(page.db, id)) is None:
        raise HTTPException(404, f"there is no asset {id!r}")
    return page.show("asset.html", asset=row, **api.elements(page.server, page.db, Selection(asset=id, limit=200)))


@router.get("/gateways")
def gateways(page: Page) -> HTMLResponse:
    disk = forecast_disk(page.server.plant, page.db, page.server.core.clock())
    return page.show("gateways.html", gateways=overview.gateways(page.db), disk=disk)


@router.get("/api")
def api_reference(page: Page) -> HTMLResponse:
    return page.show("api.html", schema=page.request.app.openapi())
