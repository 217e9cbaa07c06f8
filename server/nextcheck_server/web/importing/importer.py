"""The uploads that wait to be imported, and the one piece of work that runs in the background."""

import logging
import secrets
import shutil
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from nextcheck.errors import OUT_OF_MEMORY, InputError
from nextcheck.messages import called_from
from nextcheck_server.runtime.core import Core
from nextcheck_server.runtime.running_server import RunningServer
from nextcheck_server.setup.import_match import apply_matches
from nextcheck_server.setup.undoing import undo_import
from nextcheck_server.web.importing import files
from nextcheck_server.web.importing.files import Choices, FileKind, Result, Upload

log = logging.getLogger(__name__)

#: An upload that is neither imported nor discarded is deleted after this long.
KEPT_S = 2 * 3600
#: Enough to keep every core busy between two steps of the progress bar.
_ASSESSED_AT_ONCE = 25


class BusyError(InputError):
    """Other work is running, or has changed what the page showed."""


@dataclass
class Draft:
    """An upload, with its latest preview. The `id` is new for each preview, so that what is imported was seen."""

    upload: Upload
    folder: TemporaryDirectory[str]
    id: str = ""
    choices: Choices = field(default_factory=Choices)
    preview: Result | None = None


@dataclass
class Task:
    title: str
    #: The step of the page that it belongs to.
    step: str
    stage: str = "working"
    #: Of the stage, from 0 to 1, where that is known.
    share: float | None = None
    running: bool = True
    problem: str | None = None
    #: The import that it has made or undone.
    import_id: int | None = None
    notes: list[str] = field(default_factory=list)

    def progress(self, stage: str, share: float) -> None:
        self.stage, self.share = stage, share


class Importer:
    """All admins share it, so a reload or another browser finds the work as it is. Methods raise InputError."""

    def __init__(self, server: RunningServer) -> None:
        self._server, self._lock = server, threading.RLock()
        self._folder = Path(f"{server.plant.server.database}.uploads")
        # A server that was killed may have left some.
        shutil.rmtree(self._folder, ignore_errors=True)
        self.drafts: dict[str, Draft] = {}
        self.task: Task | None = None

    def new_draft(self, kind: FileKind, name: str) -> Draft:
        """With a place for its file. Raises OSError too."""
        self._check_idle()
        self._folder.mkdir(0o700, exist_ok=True)
        folder = TemporaryDirectory(dir=self._folder, ignore_cleanup_errors=True)
        return Draft(Upload(kind, Path(folder.name) / "upload", name), folder)

    def add(self, draft: Draft) -> None:
        """It takes the place of an earlier upload of its kind."""
        with self._lock:
            self._check_idle()
            if earlier := self.drafts.get(draft.upload.kind):
                self._delete(earlier)
            self.drafts[draft.upload.kind] = draft
            self._expire_later(draft)
            self._preview(draft, Choices())

    def preview(self, draft_id: str, choices: Choices) -> None:
        with self._lock:
            self._preview(self._draft(draft_id), choices)

    def discard(self, draft_id: str) -> None:
        with self._lock:
            self._delete(self._draft(draft_id))
            self.task = None

    def store(self, draft_id: str, by: str) -> None:
        def work(task: Task) -> None:
            task.import_id = files.store(self._server.plant, draft.upload, draft.choices, task.progress, by)["id"]
            self._delete(draft)
            self._assess(task)

        with self._lock:
            draft = self._draft(draft_id)
            if draft.preview and draft.preview["problem"]:
                raise InputError(draft.preview["problem"])
            self._start(Task(f"Importing {draft.upload.name}", draft.upload.kind), work)

    def match(self, matches: list[dict[str, Any]], by: str) -> None:
        def work(task: Task) -> None:
            task.import_id = apply_matches(self._server.plant, matches, by=by)["id"]
            self._assess(task)

        self._start(Task("Matching tags", "match"), work)

    def undo(self, import_id: int, by: str) -> None:
        def work(task: Task) -> None:
            if kept := undo_import(self._server.plant, import_id, by).get("kept"):
                task.notes.append(f"Settings that somebody has edited since are kept, for {', '.join(kept)}.")
            task.import_id = import_id
            self._assess(task)

        self._start(Task(f"Undoing import {import_id}", "undo"), work)

    def _preview(self, draft: Draft, choices: Choices) -> None:
        def work(task: Task) -> None:
            preview = files.preview(self._server.plant, draft.upload, choices, task.progress)
            problem = preview["problem"] and self._without_paths(preview["problem"])
            draft.choices, draft.preview = choices, preview | {"problem": problem}

        draft.id = secrets.token_hex(8)
        self._start(Task(f"Previewing {draft.upload.name}", draft.upload.kind), work)

    def _assess(self, task: Task) -> None:
        """The server would get there by itself. But when the page says "done", the list must be true."""
        waiting = self._server.worker.call(_waiting_elements)
        for done in range(0, len(waiting), _ASSESSED_AT_ONCE):
            task.progress("assessing", done / len(waiting))
            self._server.worker.call(partial(Core.catch_up_all, element_ids=waiting[done : done + _ASSESSED_AT_ONCE]))

    def _start(self, task: Task, work: Callable[[Task], None]) -> None:
        def run() -> None:
            try:
                with called_from("page"):
                    work(task)
            except InputError as error:
                task.problem = self._without_paths(str(error))
            except MemoryError:
                task.problem = OUT_OF_MEMORY
            except Exception:
                log.exception("%s has failed", task.title)
                task.problem = "nextcheck has a fault, which the server's log describes; see below what was stored"
            finally:
                task.running = False

        with self._lock:
            self._check_idle()
            self.task = task
            threading.Thread(target=run, name="import", daemon=True).start()

    def _check_idle(self) -> None:
        if self.task and self.task.running:
            raise BusyError(f"{self.task.title} is not finished; wait for it, and try again")

    def _draft(self, draft_id: str) -> Draft:
        self._check_idle()
        for draft in self.drafts.values():
            if draft.id == draft_id:
                return draft
        raise BusyError("this preview is out of date; load the page again, and choose the file again if it is gone")

    def _delete(self, draft: Draft) -> None:
        with self._lock:
            self.drafts = {kind: other for kind, other in self.drafts.items() if other is not draft}
        draft.folder.cleanup()

    def _expire_later(self, draft: Draft) -> None:
        def expire() -> None:
            with self._lock:
                if self.task and self.task.running:
                    self._expire_later(draft)
                else:
                    self._delete(draft)

        timer = threading.Timer(KEPT_S, expire)
        timer.daemon = True
        timer.start()

    def _without_paths(self, message: str) -> str:
        plant = self._server.plant
        names = {draft.upload.path: draft.upload.name for draft in self.drafts.values()}
        for path, name in (names | {plant.server.database: "the database", plant.path: "the settings"}).items():
            message = message.replace(str(path), name)
        return message


def _waiting_elements(core: Core) -> list[str]:
    # One short turn, which also queues the elements that waited for an import of readings.
    core.assess(0, stale_too=False)
    queues = core.engine.queues
    return [tracker.element.id for tracker in queues.urgent | queues.due | queues.delegated]
