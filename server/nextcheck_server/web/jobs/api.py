"""The API's routes for jobs. A job goes by its element's id."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import ConfigDict, Field

from nextcheck.tables import Dialect
from nextcheck.times import parse_time
from nextcheck_server.actions.completions import complete
from nextcheck_server.planning import exports, handover, jobs, moving
from nextcheck_server.planning.completion_files import read_completions
from nextcheck_server.planning.dates import parse_until
from nextcheck_server.planning.job_sheets import job_sheets
from nextcheck_server.planning.plan import job_rows
from nextcheck_server.runtime.running_server import RunningServer
from nextcheck_server.store.jobs import Label
from nextcheck_server.store.records import Text
from nextcheck_server.web.access.guard import VIEWERS, Operator, Store, TheServer
from nextcheck_server.web.api import Json, download, known_element
from nextcheck_server.web.api_changes import Signed, Withdrawal
from nextcheck_server.web.uploads import uploaded_file

router = APIRouter(prefix="/api/v1", dependencies=VIEWERS)


class Chosen(Signed):
    elements: list[str]


class Details(Chosen):
    assignee: Label = None
    order_number: Label = None
    note: Text | None = None


class OneJob(Withdrawal):
    element: str


class Move(OneJob):
    stop: Annotated[str | None, Field(description="A stop's name.")] = None
    on: Annotated[str | None, Field(description="A day; or, with a stop, the time of the repeat that is meant.")] = None
    accept_risk: Annotated[bool, Field(description="Move it past its date even if it cannot wait.")] = False


class Done(Signed):
    order_number: Label = None
    job: Annotated[Label, Field(description="The id under which it was handed over.")] = None
    element: Annotated[Label, Field(description="Without it, every element of the order.")] = None
    at: Annotated[str | None, Field(description="ISO 8601, in the plant's zone unless it names one; or now.")] = None
    kind: Literal["inspection", "repair", "replacement"] | None = None
    outcome: Annotated[Text | None, Field(description="nothing, wear or defect.")] = None
    defect: Text | None = None
    note: Text | None = None


class FileOptions(Dialect):
    model_config = ConfigDict(defer_build=False)

    name: Annotated[str, Field(max_length=200, description="What messages call the file.")] = "the file"
    column: list[str] = Field(default_factory=list, description="FIELD=COLUMN, where a heading is unusual.")


@router.get("/jobs")
def listed(
    db: Store,
    status: Literal["open", "done", "cancelled"] = "open",
    element: str | None = None,
    order_number: str | None = None,
) -> list[Json]:
    """The jobs about which something has been decided. The plan has the others too."""
    query = (
        "SELECT * FROM planned_jobs WHERE status = ?1 AND (?2 IS NULL OR element = ?2) "
        "AND (?3 IS NULL OR order_number = ?3 COLLATE NOCASE)"
    )
    return [dict(row) for row in db.execute(query, (status, element, order_number))]


@router.get("/jobs.{format}", response_class=Response)
def jobs_file(server: TheServer, db: Store, format: Literal["csv", "xlsx"]) -> Response:
    """The open jobs that have been handed over, as a spreadsheet."""
    return download("jobs", format, exports.export_jobs(db, server.plant, server.core.clock(), format))


@router.get("/jobs/choices")
def choices(server: TheServer, element: str, day: str | None = None) -> list[Json]:
    """The stops to which a job could move, and the day if one is given, each with the risk of waiting."""
    name, day_us = known_element(server, element).id, _time_us(server, day)
    return server.worker.call(lambda core: moving.choices(core, name, day_us))


@router.get("/jobs/audit")
def audit(db: Store, element: str) -> list[Json]:
    """What was decided about an element's jobs, the latest first."""
    query = (
        "SELECT job, changed_at, changed_by, action, why FROM job_audit WHERE element = ? ORDER BY id DESC LIMIT 200"
    )
    return [dict(row) for row in db.execute(query, (element,))]


@router.get("/jobs/sheets")
def sheets(server: TheServer, db: Store, element: Annotated[list[str], Query()]) -> list[Json]:
    """What the job sheets say."""
    return [job for (job,) in job_sheets(db, server.plant, server.core.clock(), _known(server, element))]


@router.post("/jobs/details")
def edit(server: TheServer, visitor: Operator, details: Details) -> list[Json]:
    """Give jobs an assignee, an order number or a note. An empty one removes it."""
    names, by = _known(server, details.elements), visitor.name or details.author
    changes = details.model_dump(exclude_unset=True, exclude={"author", "elements"})
    server.worker.call(lambda core: jobs.edit_jobs(core, names, by, **changes))
    return _rows(server, names)


@router.post("/jobs/move")
def move(server: TheServer, visitor: Operator, body: Move) -> Json:
    """Move a job to a stop or a day. With neither, the plan chooses again. The element's date stays."""
    name, by, on_us = known_element(server, body.element).id, visitor.name or body.author, _time_us(server, body.on)
    return server.worker.call(
        lambda core: moving.move_job(core, name, body.stop, on_us, accept_risk=body.accept_risk, by=by, why=body.why)
    )


@router.post("/jobs/cancel")
def cancel(server: TheServer, visitor: Operator, body: OneJob) -> Json:
    """Drop all that was decided about a job. The element's date stays."""
    name, by = known_element(server, body.element).id, visitor.name or body.author
    server.worker.call(lambda core: jobs.cancel_job(core, name, by, body.why))
    return _rows(server, [name])[0]


@router.post("/jobs/hand-over")
def hand_over(server: TheServer, visitor: Operator, body: Chosen) -> list[Json]:
    """Hand jobs to the maintenance system. They are sent in the background."""
    names = _known(server, body.elements)
    server.worker.call(lambda core: handover.queue_jobs(core, names, visitor.name or body.author))
    rows = _rows(server, names)
    server.worker.submit(handover.hand_over)
    return rows


@router.post("/completions")
def completion(server: TheServer, visitor: Operator, done: Done) -> Json:
    """Report an order as done. Repeating it changes nothing."""
    fields = done.model_dump(exclude={"at", "author"})
    fields["at_us"] = parse_time(done.at, server.plant.zone) if done.at else server.core.clock()
    result = server.worker.call(lambda core: complete(core, [fields], visitor.name or done.author))
    if result["unknown"]:
        raise HTTPException(404, f"no job has the order number {result['unknown'][0]!r}; give it to its job first")
    if result["refused"]:
        raise HTTPException(400, result["refused"][0])
    return result


@router.post("/uploads/completions")
async def completions_file(
    request: Request, server: TheServer, visitor: Operator, options: Annotated[FileOptions, Query()]
) -> Json:
    """Report many orders as done. The body is a spreadsheet or CSV file, as it is."""
    columns = {field.strip(): text.strip() for field, _, text in (one.partition("=") for one in options.column)}
    async with uploaded_file(request) as path:
        rows = await run_in_threadpool(read_completions, server.plant, path, columns, options, options.name)
    return await run_in_threadpool(server.worker.call, lambda core: complete(core, rows, visitor.name or ""))


def _known(server: RunningServer, elements: list[str]) -> list[str]:
    return [known_element(server, name).id for name in elements]


def _time_us(server: RunningServer, text: str | None) -> int | None:
    return parse_until(text, server.plant.zone, server.core.clock()) if text else None


def _rows(server: RunningServer, elements: list[str]) -> list[Json]:
    """From the writing connection, since a request's own may not see the change yet."""
    return server.worker.call(lambda core: job_rows(core.db, core.plant, core.clock(), elements))
