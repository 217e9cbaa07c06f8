"""All of an agent's sources at work."""

import json
import time
from collections.abc import Callable, Mapping
from typing import Any

from nextcheck.errors import InputError
from nextcheck.wire import SourceHealth
from nextcheck_agent.buffer import SourceBuffer
from nextcheck_agent.feed import FULL_CELLS, Feed, FeedContext, position_key
from nextcheck_agent.runner import Runner, describe
from nextcheck_agent.settings import AgentSettings
from nextcheck_agent.sources.base import Source
from nextcheck_agent.stages import load_stage, stage_key

_STOP_WITHIN_S = 3

_RENEWED_KEY = "renewed"


class Sampling:
    """Runs the sources from their saved state, and hands over what they give."""

    def __init__(
        self,
        settings: AgentSettings,
        sources: Mapping[str, Source[Any]],
        state: Mapping[str, str],
        follow: bool,
        wake: Callable[[], None],
    ) -> None:
        self._units: dict[str, str] = {}
        self._around = FeedContext(follow, wake=wake, renewed=json.loads(state.get(_RENEWED_KEY, "{}")))
        self._runners: list[Runner] = []
        for name, source in sources.items():
            rules = source.settings.channel_rules()
            stages = {
                load.channel: load_stage(load, json.loads(state.get(stage_key(load.channel), "null")))
                for load in settings.loads
                if load.channel in rules
            }
            self._units |= {channel: rule.unit for channel, rule in rules.items() if rule.unit}
            for channel, stage in stages.items():
                self._units |= stage.units(rules[channel].unit)
            feed = Feed(name, rules, self._around, stages, state.get(position_key(name), "null"))
            self._runners.append(Runner(source, feed, self._around))

    @property
    def units(self) -> dict[str, str]:
        """The unit of every channel that is sent, where one is known."""
        units: dict[str, str] = {}
        for runner in self._runners:
            units |= runner.feed.channels.found_units
        return units | self._units

    def note_renewed(self, renewed: Mapping[str, int]) -> dict[str, str]:
        """Let the sources know of replacements. Gives any new state to save, as they may next read in a later run."""
        if renewed.items() <= self._around.renewed.items():
            return {}
        self._around.renewed.update(renewed)
        return {_RENEWED_KEY: json.dumps(self._around.renewed)}

    def note_committed(self) -> None:
        for runner in self._runners:
            runner.feed.note_committed()

    def start(self) -> None:
        for runner in self._runners:
            runner.start()

    def stop(self) -> None:
        """Stop the sources. One that hangs is left behind, and its position stays with its last readings."""
        if not self.has_stopped:
            self._around.stop.set()
            deadline = time.monotonic() + _STOP_WITHIN_S
            for runner in self._runners:
                runner.join(deadline - time.monotonic())

    @property
    def has_stopped(self) -> bool:
        return self._around.stop.is_set()

    def has_read_all(self) -> bool:
        """Whether every source that can end has ended. Raises InputError when one of them has failed."""
        finite = [runner for runner in self._runners if runner.source.finite]
        for runner in finite:
            if isinstance(runner.error, InputError):
                raise runner.error
            if runner.error:
                raise InputError(f"{runner.feed.name}: {describe(runner.error)}")
        return all(runner.ended for runner in finite)

    def health(self) -> list[SourceHealth]:
        return [runner.feed.health() for runner in self._runners]

    def waiting(self, with_history: bool) -> list[Feed]:
        """The feeds that have something to be taken."""
        feeds = [runner.feed for runner in self._runners]
        if not (due := [feed for feed in feeds if feed.buffer.has_live or (with_history and feed.buffer.touched)]):
            return []
        # Taken last, these hold all that was made from the others, so that a file's position never gets ahead of it.
        return [feed for feed in due if not feed.is_derived] + [feed for feed in feeds if feed.is_derived]


def is_pressing(buffer: SourceBuffer) -> bool:
    """Whether a buffer should be committed without waiting for the batch interval."""
    return buffer.urgent or buffer.cells >= FULL_CELLS
