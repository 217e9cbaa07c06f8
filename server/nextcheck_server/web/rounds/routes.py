"""Rounds: their page, and their routes in the API."""

from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, ConfigDict, Field

from nextcheck.errors import InputError
from nextcheck.tables import Dialect
from nextcheck.times import parse_time
from nextcheck_server.actions import hand_readings
from nextcheck_server.planning import round_sheets, rounds
from nextcheck_server.runtime.running_server import RunningServer
from nextcheck_server.store.records import Text
from nextcheck_server.web.access.guard import VIEWERS, Operator, Store, TheServer
from nextcheck_server.web.api import Json, download
from nextcheck_server.web.api_changes import Signed
from nextcheck_server.web.pages import Page
from nextcheck_server.web.rounds.clocks import Milliseconds, Typed
from nextcheck_server.web.uploads import uploaded_file

router = APIRouter()

_Id = Annotated[str, Field(pattern=r"^[!-~]{1,100}$")]


class NewEntry(BaseModel):
    model_config = ConfigDict(extra="forbid")

    id: Annotated[_Id, Field(description="Any text that no other entry has. An id that is known is not stored again.")]
    point: str
    value: float | None = None
    skipped: Annotated[bool, Field(description="The machine was not running.")] = False
    corrects: Annotated[_Id | None, Field(description="The reading's first id. With no value, it is withdrawn.")] = None
    at: Annotated[str | None, Field(description="ISO 8601, in the plant's zone unless it names one.")] = None
    typed: Annotated[Typed | None, Field(description="In place of `at`, from a device whose clock may be wrong.")] = (
        None
    )
    author: Text = ""


class Entries(BaseModel):
    model_config = ConfigDict(extra="forbid")

    entries: list[NewEntry]
    phone_ms: Annotated[Milliseconds, Field(description="With `typed`: the device's clock as it sends.")] = 0


class SheetOptions(Signed, Dialect):
    name: Annotated[str, Field(max_length=200, description="The file's name, for messages.")] = "the sheet"
    at: Annotated[str | None, Field(description="The time of rows that have none.")] = None
    correct: Annotated[bool, Field(description="Replace values that differ from those stored for their time.")] = False


@router.get("/rounds", include_in_schema=False)
def rounds_page(page: Page, name: str | None = None) -> HTMLResponse:
    listed = rounds.rounds(page.db, page.server.plant, page.server.core.clock())
    return page.show("rounds.html", rounds=listed, round=rounds.named(listed, name)[0])


@router.get("/api/v1/rounds", dependencies=VIEWERS)
def list_rounds(server: TheServer, db: Store, name: str | None = None) -> list[Json]:
    """The rounds, each with its points in walking order: the last value, the limits, and whether it is due."""
    return rounds.named(rounds.rounds(db, server.plant, server.core.clock()), name)


@router.get("/api/v1/rounds/sheet.{format}", dependencies=VIEWERS, response_class=Response)
def blank_sheet(server: TheServer, db: Store, format: Literal["csv", "xlsx"], name: str | None = None) -> Response:
    """A sheet of one round or of all, to fill in and upload."""
    content = round_sheets.blank_sheet(list_rounds(server, db, name), server.plant.zone, format == "xlsx")
    return download("round", format, content)


@router.get("/api/v1/rounds/contact")
def contact(server: TheServer, visitor: Operator) -> Json:
    """What a page needs before it sends: the server's clock, and the token of the present log-in."""
    return {"server_ms": server.core.clock() // 1000, "csrf_token": visitor.csrf_token}


@router.post("/api/v1/rounds/entries")
def add_entries(server: TheServer, visitor: Operator, body: Entries) -> Json:
    """Enter readings, skips and corrections. Each is `stored` once however often it is sent, or `refused` alone."""
    now_us, entries = server.core.clock(), []
    for entry in body.entries:
        at_us = entry.typed.at_us(body.phone_ms, now_us) if entry.typed else now_us
        at_us = parse_time(entry.at, server.plant.zone) if entry.at else at_us
        author = round_sheets.signed(entry.author, visitor.name or "")
        entries.append(entry.model_dump(exclude={"at", "typed"}) | {"at_us": at_us, "author": author})
    return server.worker.call(lambda core: hand_readings.enter(core, entries))


@router.post("/api/v1/uploads/round")
async def upload_sheet(
    request: Request, server: TheServer, visitor: Operator, options: Annotated[SheetOptions, Query()]
) -> Json:
    """Enter a filled sheet, which is the request's body. All of its rows are stored, or none. Repeating is safe."""
    async with uploaded_file(request) as path:
        try:
            return await run_in_threadpool(_enter_sheet, server, path, options, visitor.name or options.author)
        except InputError as error:
            raise type(error)(str(error).replace(str(path), options.name)) from None


def _enter_sheet(server: RunningServer, path: Path, options: SheetOptions, by: str) -> Json:
    at_us = parse_time(options.at, server.plant.zone) if options.at else None
    rows = round_sheets.read_sheet(server.plant, path, options, at_us=at_us, by=by)
    return server.worker.call(lambda core: hand_readings.enter_sheet(core, rows, options.correct))
