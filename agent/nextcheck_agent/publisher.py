"""Publishing readings from a Python program, with the same outbox and guarantees as any source."""

import threading
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from nextcheck.settings import validate
from nextcheck.times import now_us, to_us
from nextcheck.wire import Name, check_name
from nextcheck_agent.agent import Agent
from nextcheck_agent.settings import AgentSettings
from nextcheck_agent.sources import ChannelSettings, Output, Source, SourceSettings


class _ProgramSettings(SourceSettings):
    channels: dict[Name, ChannelSettings]


class _Program(Source[_ProgramSettings]):
    """Lends its output to the program, until the program is done."""

    finite = True

    def __init__(self, settings: _ProgramSettings) -> None:
        super().__init__(settings)
        self.out: Output | None = None
        self.done = threading.Event()

    def run(self, out: Output) -> None:
        self.out = out
        while not out.stopping and not self.done.wait(0.2):
            pass


class Publisher:
    """An agent inside a program.

        with Publisher("lab", "mqtt://127.0.0.1:1883", "lab-outbox.db") as publisher:
            publisher.publish({"vibration": 2.4})

    `broker` and `channels` are written as in the settings file. Raises InputError for a mistake in them, and for an
    outbox that is in use. A reading is on the disk within half a second, and there it waits for the server.
    """

    def __init__(
        self,
        gateway: str,
        broker: str | Mapping[str, Any],
        outbox: str | Path = "outbox.db",
        *,
        channels: Mapping[str, Mapping[str, Any]] | None = None,
        outbox_limit: str | int = "1GB",
    ) -> None:
        here = Path("Publisher")
        self._program = _Program(validate(_ProgramSettings, {"type": "program", "channels": channels or {}}, here))
        tables = {"gateway": gateway, "broker": broker, "outbox": outbox, "outbox_limit": outbox_limit}
        settings = validate(AgentSettings, tables | {"sources": [self._program.settings]}, here)
        self._agent = Agent(settings, until_delivered=True, sources={"program": self._program})
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="nextcheck publisher", daemon=True)
        self._thread.start()
        self._output()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def publish(self, values: Mapping[str, float | None], at: datetime | None = None) -> None:
        """Send one value for each of some channels, taken now or `at` a time, which is UTC if it names no zone."""
        time_us = now_us() // 1000 * 1000 if at is None else to_us(at)
        self._output().reading(time_us, {check_name(name): value for name, value in values.items()})

    def publish_history(self, times: Sequence[datetime], values: Mapping[str, Sequence[float | None]]) -> None:
        """Send columns of past readings, in order. It waits while the outbox is half full."""
        columns = {check_name(name): column for name, column in values.items()}
        self._output().emit([to_us(moment) for moment in times], columns, replay=True)

    def close(self, timeout_s: float = 10) -> bool:
        """Wait for the server, and say whether it has everything. If not, the next Publisher on the outbox sends it."""
        self._program.done.set()
        self._thread.join(timeout_s)
        self._agent.stop()
        self._thread.join()
        if self._error:
            raise self._error
        return self._agent.delivered

    def _run(self) -> None:
        try:
            self._agent.run()
        except Exception as error:
            self._error = error

    def _output(self) -> Output:
        # There is none for a moment at the start, and while the agent replaces a corrupt outbox.
        while self._thread.is_alive() and not self._program.done.is_set():
            if self._program.out and not self._program.out.stopping:
                return self._program.out
            self._thread.join(0.01)
        raise self._error or RuntimeError("the publisher is closed")
