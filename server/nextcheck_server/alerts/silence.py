"""Whom to blame when readings stop: the gateway, or its channels."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from nextcheck.times import span_us
from nextcheck_server.alerts import wording
from nextcheck_server.alerts.troubles import Trouble, subject
from nextcheck_server.ingest.gateways import Gateway
from nextcheck_server.plant.elements import Element
from nextcheck_server.plant.settings import Plant

#: More silent channels than this on one gateway have a common cause, and share an alert.
_MOST_SINGLE_CHANNELS = 3


class Silence:
    def __init__(self, plant: Plant) -> None:
        self._zone, self._patience_us = plant.zone, span_us(plant.alerts.gateway_silent_after)
        #: By gateway: the elements that use it, and the assets that they belong to.
        self.users: dict[str, list[Element]] = defaultdict(list)
        for element in plant.elements:
            for gateway in {channel.partition("/")[0] for channel in element.channels}:
                self.users[gateway].append(element)
        self.assets = {gateway: _assets(elements) for gateway, elements in self.users.items()}
        #: By gateway and channel: the elements that miss it, and when that was first noticed.
        self._missing: dict[str, dict[str, dict[str, Element]]] = defaultdict(dict)
        self._noticed_us: dict[str, int] = {}

    def update(self, element: Element, silent: Iterable[str], now_us: int) -> None:
        for channel in element.channels:
            missing = self._missing[channel.partition("/")[0]]
            if channel in silent:
                missing.setdefault(channel, {})[element.id] = element
                self._noticed_us.setdefault(channel, now_us)
            elif missing.get(channel, {}).pop(element.id, None) and not missing[channel]:
                del missing[channel], self._noticed_us[channel]

    def troubles(self, gateway: Gateway, standing: Mapping[str, object], now_us: int) -> dict[str, Trouble]:
        """A channel is to blame only if its gateway has spoken since the channel fell silent."""
        missing, contact_us = self._missing[gateway.name], gateway.contact_us or 0
        many = subject("gateway", gateway.name, "channels")
        singles = {channel: subject("channel", *channel.split("/", 1)) for channel in self._few(missing)}
        blamed = [
            channel
            for channel in missing
            if contact_us > self._noticed_us[channel] or singles.get(channel) in standing or many in standing
        ]
        if self._is_dead(gateway, now_us) or (missing and not blamed and self._may_be_dead(gateway, now_us)):
            return {subject("gateway", gateway.name, "silent"): self._of_gateway(gateway)}
        if len(blamed) > _MOST_SINGLE_CHANNELS or (blamed and many in standing):
            return {many: self._of_channels(gateway.name, sorted(blamed))}
        return {
            subject("channel", *channel.split("/", 1)): self._of_channels(gateway.name, [channel]) for channel in blamed
        }

    def _few(self, missing: Mapping[str, object]) -> Iterable[str]:
        return missing if len(missing) <= _MOST_SINGLE_CHANNELS else ()

    def _is_dead(self, gateway: Gateway, now_us: int) -> bool:
        """An agent that has not said goodbye repeats its status, so its silence needs no channel to show it."""
        if gateway.status is None or gateway.contact_us is None or _stopped_cleanly(gateway):
            return False
        return not gateway.online or now_us > gateway.contact_us + self._patience_us

    def _may_be_dead(self, gateway: Gateway, now_us: int) -> bool:
        return not (gateway.status and gateway.online)

    def _of_gateway(self, gateway: Gateway) -> Trouble:
        heard = "It has never been heard from."
        if gateway.contact_us:
            heard = f"It was last heard at {wording.local(gateway.contact_us, self._zone)}."
        if _stopped_cleanly(gateway):
            heard += " Its agent was stopped, and its readings are now missed."
        assets, users = self.assets.get(gateway.name, ()), self.users.get(gateway.name)
        if users:
            heard += f" Nothing watches {wording.counted(len(users), 'element')} on {wording.some(assets)}."
        advice = "Check its power, its network and that its agent runs."
        place = f"gateway {gateway.name}"
        return Trouble(
            "silent-gateway",
            "high" if users else "low",
            place,
            "it is silent",
            heard,
            advice,
            None,
            gateway.name,
            assets,
        )

    def _of_channels(self, gateway: str, channels: list[str]) -> Trouble:
        elements = {name: one for channel in channels for name, one in self._missing[gateway][channel].items()}
        place, what, advice = f"channel {channels[0]}", "it is silent", "Check the sensor, its cable and its source."
        why = f"Its gateway speaks, but no reading comes for {wording.some(sorted(elements))}."
        if len(channels) > 1:
            place, what = f"gateway {gateway}", f"{len(channels)} of its channels are silent"
            why = f"It speaks, but nothing comes from {wording.some(channels)}."
            advice = "Check what they have in common: a PLC, a power supply, a source of the agent."
        element = next(iter(elements)) if len(elements) == 1 else None
        return Trouble(
            "silent-channel", "medium", place, what, why, advice, element, gateway, _assets(elements.values())
        )


def _stopped_cleanly(gateway: Gateway) -> bool:
    return (
        bool(gateway.status and not gateway.status.online and gateway.status.oldest is not None) and not gateway.online
    )


def _assets(elements: Iterable[Element]) -> tuple[str, ...]:
    return tuple(sorted({element.asset for element in elements}))
