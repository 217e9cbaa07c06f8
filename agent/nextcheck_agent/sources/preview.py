"""Running a source with its channels' rules but no outbox and no broker, to see what it gives."""

import json
import threading
from typing import Any, Self

from nextcheck.wire import Report, SourceHealth
from nextcheck_agent.exchange import Exchange
from nextcheck_agent.feed import Feed, FeedContext
from nextcheck_agent.runner import Runner
from nextcheck_agent.sources.base import Source


class Preview:
    """Runs a source for the length of a `with` block.

    `keep` limits how many of each channel's newest readings are kept. Previews that are made with the same `latest`,
    `exchange` and `sightings`, before any of them runs, work together as the sources of one agent do.
    """

    def __init__(
        self,
        source: Source[Any],
        follow: bool = True,
        *,
        position: Any = None,
        keep: int | None = None,
        latest: dict[str, tuple[int, float]] | None = None,
        is_trial: bool = False,
        exchange: Exchange | None = None,
        sightings: dict[str, dict[str, Any]] | None = None,
    ) -> None:
        #: The number of readings of each channel, kept or not.
        self.counts: dict[str, int] = {}
        self._readings: dict[str, list[tuple[Any, Any]]] = {}
        self._reports: list[Report] = []
        self._keep = keep
        self._lock = threading.Lock()
        self._around = FeedContext(
            follow,
            wake=self._collect,
            latest={} if latest is None else latest,
            is_trial=is_trial,
            exchange=exchange or Exchange(),
            sightings={} if sightings is None else sightings,
        )
        name = source.settings.name or source.settings.default_name()
        self._feed = Feed(name, source.settings.channel_rules(), self._around, position=json.dumps(position))
        self._runner = Runner(source, self._feed, self._around)

    def __enter__(self) -> Self:
        self._runner.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._around.stop.set()
        self._runner.join(5)

    @property
    def readings(self) -> dict[str, list[tuple[Any, Any]]]:
        """Each channel's times and values. An unreadable value is text."""
        with self._lock:
            return {name: list(readings) for name, readings in self._readings.items()}

    @property
    def reports(self) -> list[Report]:
        with self._lock:
            return list(self._reports)

    @property
    def health(self) -> SourceHealth:
        return self._feed.health()

    @property
    def causes(self) -> dict[str | None, str]:
        """Every fault and hint in full, under its channel's name where it has one."""
        return self._feed.channels.causes()

    @property
    def found_units(self) -> dict[str, str]:
        return dict(self._feed.channels.found_units)

    @property
    def awaited(self) -> dict[str, float]:
        """The channels that owe a first reading, each with the seconds that it may take."""
        return self._feed.channels.silence.awaited()

    @property
    def position(self) -> Any:
        return self._feed.position

    @property
    def ended(self) -> bool:
        return self._runner.ended

    @property
    def error(self) -> Exception | None:
        """What the source last raised."""
        return self._runner.error

    def _collect(self) -> None:
        with self._feed.held(), self._lock:
            buffer = self._feed.take()
            self._reports += buffer.reports + buffer.alarms
            for frame in buffer.frames.values():
                for name, column in frame.values.items():
                    new = [row for row in zip(frame.times_us, column, strict=True) if row[1] is not None]
                    if new:
                        self.counts[name] = self.counts.get(name, 0) + len(new)
                        kept = self._readings.setdefault(name, [])
                        kept += new
                        del kept[: -(self._keep or len(kept))]
            self._feed.note_committed()
