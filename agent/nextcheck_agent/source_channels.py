"""The channels of one source, and what is wrong with them."""

from collections.abc import Mapping
from typing import Any

from nextcheck.wire import check_name
from nextcheck_agent.channels import Channel
from nextcheck_agent.health import Health, in_brief
from nextcheck_agent.silence import Silence
from nextcheck_agent.sources.base import ChannelSettings, Source

#: Keys in the health, each for a summary of many channels.
_RULES, _SILENCE = "channel rules", "/silence"


class SourceChannels:
    """Those that the settings list, those that a pattern finds, and any other that the source emits."""

    def __init__(self, rules: Mapping[str, ChannelSettings], faults: Health) -> None:
        self.silence = Silence()
        #: The units of the channels that patterns have found.
        self.found_units: dict[str, str] = {}
        #: The channels that have rules, of their own or of a pattern.
        self.listed = set(rules)
        self._channels = {name: Channel(name, rule) for name, rule in rules.items()}
        self._patterns: Mapping[str, ChannelSettings] = {}
        self._faults = faults

    def serve(self, source: Source[Any]) -> None:
        self.silence, self._patterns = Silence(source), source.settings.patterns()

    def __getitem__(self, name: str) -> Channel:
        return self._channels[name]

    def named(self, name: str) -> Channel | None:
        """A new name makes a channel with no rules. One that cannot be a name shows in the health, and gives None."""
        if name not in self._channels:
            try:
                self._channels[name] = Channel(check_name(name), ChannelSettings())
            except ValueError as error:
                self._faults.set("channel name", str(error))
        return self._channels.get(name)

    def matched(self, pattern: str, name: str) -> None:
        rules = self._patterns[pattern]
        if name not in self.listed:
            self.listed.add(name)
            self._channels[name] = Channel(name, rules)
            if rules.unit:
                self.found_units[name] = rules.unit
        self.silence.matched(pattern, name, rules)

    def update_health(self, has_ended: bool) -> None:
        """Show what the rules have kept out lately, and which channels are silent."""
        self._show(_RULES, in_brief(list(self._kept_out().values())))
        known = self._faults.keys()
        # A source that has failed as a whole has said why it is silent.
        self._show(_SILENCE, None if has_ended or None in known else self.silence.problem(known))

    def causes(self) -> dict[str | None, str]:
        """Every fault and hint in full, under its channel's name where it has one."""
        faults = {key: one for key, one in self._faults.details().items() if key not in (_RULES, _SILENCE)}
        return dict([*self.silence.hints().items(), *self._kept_out().items(), *faults.items()])

    def _kept_out(self) -> dict[str, str]:
        return {name: problem for name, channel in self._channels.copy().items() if (problem := channel.problem)}

    def _show(self, key: str, problem: str | None) -> None:
        if problem:
            self._faults.set(key, problem)
        else:
            self._faults.clear(key)
