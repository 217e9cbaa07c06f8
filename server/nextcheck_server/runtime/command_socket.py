"""How a command changes the store: through the running server if there is one, so that one connection writes.

The server listens on a spare loopback port, and leaves the port and a secret in DATABASE.control, which only those who
may write the database can read. A request is a line with the secret and a line of JSON; so is the answer.
"""

import importlib
import json
import os
import secrets
import socket
import socketserver
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nextcheck.errors import InputError
from nextcheck.locking import InUseError, exclusive
from nextcheck_server.plant.on_demand import whole

# A command that asks the running server needs none of these, and they take a second to import.
if TYPE_CHECKING:
    from nextcheck_server.plant.settings import Plant
    from nextcheck_server.runtime.writer_thread import Worker

#: A function of this package, or its name as "module:function", which spares the command its import.
Action = Callable[..., Any] | str

#: A server that holds the lock may still be starting.
_PATIENCE_S = 60


def perform(plant: "Plant", action: Action, /, **arguments: Any) -> Any:
    """Call the action with the Core and JSON arguments, and give its JSON result. Raises InputError."""
    with performing(plant) as call:
        return call(action, **arguments)


@contextmanager
def performing(plant: "Plant", settle: bool = False) -> Iterator[Callable[..., Any]]:
    """Gives a `perform` for several calls. With `settle`, dates are brought up to date even if no server is running."""
    database, deadline = plant.server.database, time.monotonic() + _PATIENCE_S
    with ExitStack() as stack:
        while True:
            try:
                stack.enter_context(exclusive(database))
                break
            except InUseError:
                if card := _answering(database):
                    yield lambda action, /, **arguments: _ask(card, action, arguments)
                    return
            if time.monotonic() > deadline:
                raise InputError(f"{database}: the process that is using it does not answer; try again, or restart it")
            time.sleep(0.1)
        yield stack.enter_context(_performing_alone(whole(plant), settle))


@contextmanager
def _performing_alone(plant: "Plant", settle: bool) -> Iterator[Callable[..., Any]]:
    from nextcheck_server.runtime.core import Core
    from nextcheck_server.store.database import open_for_writing

    database = plant.server.database
    try:
        with closing(open_for_writing(database)) as db, ExitStack() as stack:
            core = Core(db, plant)
            stack.callback(lambda: core.engine.parallel.close())
            yield lambda action, /, **arguments: _function(action)(core, **arguments)
            if settle:
                core.settle()
            elif kinds := core.engine.changed_kinds - {None}:
                core.catch_up_all(element.id for element in plant.elements if element.kind in kinds)
                core.tick()
    except sqlite3.OperationalError as error:
        raise InputError(f"{database}: cannot be written ({error}); check its permissions and the disk") from None


def is_served(plant: "Plant") -> bool:
    """Whether a server is running on the plant's store."""
    return _answering(plant.server.database) is not None


def _function(action: Action) -> Callable[..., Any]:
    if callable(action):
        return action
    module, _, name = action.partition(":")
    function = getattr(importlib.import_module(module), name, None) if module.startswith("nextcheck_server.") else None
    if function is None or function.__module__ != module:
        raise InputError("the running server is another release of nextcheck; restart it, and try again")
    return function


def _card(database: Path) -> Path:
    return Path(f"{database.resolve()}.control")


def _answering(database: Path) -> dict[str, Any] | None:
    """The running server's port and secret, if it is taking requests."""
    try:
        card = json.loads(_card(database).read_text())
        socket.create_connection(("127.0.0.1", card["port"])).close()
    except PermissionError:
        raise InputError(f"{_card(database)}: cannot be read; run the command as the server's user") from None
    except (OSError, ValueError):
        return None
    return card


def _ask(card: dict[str, Any], action: Action, arguments: dict[str, Any]) -> Any:
    request = json.dumps([f"{action.__module__}:{action.__name__}" if callable(action) else action, arguments])
    line = b""
    with suppress(OSError), socket.create_connection(("127.0.0.1", card["port"])) as connection:
        connection.sendall(f"{card['secret']}\n{request}\n".encode())
        line = connection.makefile("rb").readline()
    if not line:
        raise InputError("the server stopped before it answered; check whether the change was made, then try again")
    answer = json.loads(line)
    if "error" in answer:
        raise InputError(answer["error"])
    return answer["result"]


@contextmanager
def taking_requests(database: Path, worker: "Worker") -> Iterator[None]:
    secret = secrets.token_hex(24)

    class Handler(socketserver.StreamRequestHandler):
        timeout = 30

        def handle(self) -> None:
            with suppress(OSError):
                if secrets.compare_digest(self.rfile.readline(100).strip(), secret.encode()):
                    action, arguments = json.loads(self.rfile.readline())
                    try:
                        answer = {"result": worker.call(lambda core: _function(action)(core, **arguments))}
                    except InputError as error:
                        answer = {"error": str(error)}
                    self.wfile.write(json.dumps(answer).encode() + b"\n")

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        card = _card(database)
        card.unlink(missing_ok=True)
        mode = 0o660 if database.stat().st_mode & 0o020 else 0o600
        with os.fdopen(os.open(card, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "w") as file:
            json.dump({"port": server.server_address[1], "secret": secret}, file)
        threading.Thread(target=server.serve_forever, args=(0.2,), name="control", daemon=True).start()
        try:
            yield
        finally:
            card.unlink(missing_ok=True)
            server.shutdown()
