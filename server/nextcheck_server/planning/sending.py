"""Sending one job to the webhook or the folder. Nothing here touches the store."""

import json
import os
from http.client import HTTPException
from typing import Any, NamedTuple
from urllib.error import HTTPError
from urllib.request import HTTPRedirectHandler, Request, build_opener

from pydantic import TypeAdapter

from nextcheck_server.planning.sheets import as_csv, for_excel
from nextcheck_server.plant.maintenance_system import MaintenanceSystem
from nextcheck_server.store.jobs import Label

COLUMNS = (
    *("job", "order_number", "site", "asset", "element", "description", "location", "title", "state", "due_at"),
    *("firm", "stop", "planned_start", "planned_end", "assignee", "note", "reason", "link"),
)
_MOST_ANSWER_BYTES = 2**20
_LABEL: TypeAdapter[str | None] = TypeAdapter(Label)


class Answer(NamedTuple):
    order_number: str | None = None
    problem: str | None = None
    #: The problem is not this job's own, so the next one would meet it too.
    unreachable: bool = False


class _NoRedirects(HTTPRedirectHandler):
    """Following one would turn the POST into a GET, and the job would count as sent."""

    def redirect_request(self, *_: Any) -> None:
        return None


def post(system: MaintenanceSystem, order: dict[str, Any]) -> Answer:
    """A problem never quotes the address or the answer, which may hold a key."""
    assert system.webhook
    headers = {"Content-Type": "application/json", "Idempotency-Key": order["job"], "User-Agent": "nextcheck"}
    if system.token:
        headers["Authorization"] = f"Bearer {system.token.get_secret_value()}"
    request = Request(system.webhook.get_secret_value(), json.dumps(order).encode(), headers)
    try:
        with build_opener(_NoRedirects).open(request, timeout=system.timeout.total_seconds()) as response:
            return Answer(_order_number(response.read(_MOST_ANSWER_BYTES), system.order_field))
    except HTTPError as error:
        error.close()
        cure = "check the token" if error.code in (401, 403) else "check the address, and the maintenance system's log"
        return Answer(problem=f"the webhook answered with status {error.code}; {cure}")
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        words = "no answer in time" if isinstance(cause, TimeoutError) else getattr(cause, "strerror", None)
        problem = f"the webhook cannot be reached ({words or type(cause).__name__}); check the address and the network"
        return Answer(problem=problem, unreachable=True)


def _order_number(body: bytes, field: str) -> str | None:
    try:
        value = json.loads(body)
        for key in field.split("."):
            value = value[key]
        return _LABEL.validate_python(value)
    except (ValueError, LookupError, TypeError, RecursionError):
        return None


def write(system: MaintenanceSystem, order: dict[str, Any]) -> Answer:
    """The file appears whole, under a name that follows from the job's id."""
    assert system.folder
    draft = system.folder / f".job-{order['job']}.part"
    try:
        with draft.open("wb") as file:
            file.write(for_excel(as_csv(list(order), [order])))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(system.folder / f"job-{order['job']}.csv")
    except OSError as error:
        problem = f"the folder cannot be written ({error.strerror}); check that it exists, and its permissions"
        return Answer(problem=problem, unreachable=True)
    return Answer()
