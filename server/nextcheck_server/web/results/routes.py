"""Whether the dates were right: the routes."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from nextcheck_server.planning import results
from nextcheck_server.web.access.guard import VIEWERS, Store, TheServer
from nextcheck_server.web.api import Json
from nextcheck_server.web.pages import Page

router = APIRouter()


@router.get("/api/v1/results", dependencies=VIEWERS)
def report(
    server: TheServer, db: Store, since: str | None = None, until: str | None = None, kind: str | None = None
) -> Json:
    """How often firm dates found something, and which failures came unannounced. By default, for the last year."""
    plant, now_us = server.plant, server.core.clock()
    return results.report(db, plant, now_us, *results.parse_span(plant, now_us, since, until), kind or None)


@router.get("/results", include_in_schema=False)
def results_page(page: Page, since: str | None = None, until: str | None = None, kind: str = "") -> HTMLResponse:
    return page.show(
        "results.html",
        report=report(page.server, page.db, since, until, kind),
        kind=kind,
        kinds=page.server.plant.in_use["kind"],
        bases=results.BASES,
        fewest=results.FEWEST_FOR_A_SHARE,
        found_in_words=results.found_in_words,
        warning_in_words=results.warning_in_words,
    )
