"""The opcua source."""

import asyncio
import math
import time
from collections import defaultdict

from asyncua import ua
from asyncua.client.client import Client
from asyncua.common.node import Node
from asyncua.common.subscription import DataChangeNotif, Subscription

from nextcheck.errors import InputError
from nextcheck_agent.sources.base import Output, Source
from nextcheck_agent.sources.opcua.readings import Readings
from nextcheck_agent.sources.opcua.session import find_node, session
from nextcheck_agent.sources.opcua.settings import OpcuaSettings

#: Changes that the server keeps for each node between two notifications.
_QUEUE = 100
#: Small PLCs refuse a request for more nodes.
_NODES_AT_ONCE = 100


class OpcuaSource(Source[OpcuaSettings]):
    settings_model = OpcuaSettings
    sample = """\
[[sources]]
type = "opcua"
url = "opc.tcp://127.0.0.1:4840"
interval = "1s"                 # how often the server looks for changes
# security = "Basic256Sha256"   # the agent then makes opcua-agent.der, for the server to trust
# username = "nextcheck"
# password = { env = "OPCUA_PASSWORD" }
# user_cert_file = "user.pem"   # to log in by certificate instead
# user_key_file = "user.key"

# `nextcheck-agent probe opcua URL` lists the nodes.
[sources.channels]
fan_vibration = { node = "ns=2;s=Fan.Vibration", unit = "mm/s", valid_range = [0, 100] }
"""

    def run(self, out: Output) -> None:
        asyncio.run(self._watch(out))

    async def _watch(self, out: Output) -> None:
        async with session(self.settings) as client:
            out.recovered()
            await _Watcher(client, self.settings, out).run()


class _Watcher:
    """One session's subscription. asyncua calls the two `_notification` methods."""

    def __init__(self, client: Client, settings: OpcuaSettings, out: Output) -> None:
        self._client, self._settings, self._out = client, settings, out
        self._readings = Readings(settings, out)
        self._names: defaultdict[Node, list[str]] = defaultdict(list)
        self._subscribed: set[Node] = set()
        self._ended: ua.StatusCode | None = None

    async def run(self) -> None:
        subscription = await self._client.create_subscription(self._interval_ms, self)
        refresh_s, tried = self._settings.refresh.total_seconds(), -math.inf
        while not self._out.stopping:
            # A server that is still loading its program lacks some nodes, so they are asked for again.
            if time.monotonic() - tried >= min(refresh_s, 10):
                tried = time.monotonic()
                await self._subscribe(subscription)
            await asyncio.sleep(0.2)
            if self._ended is not None:
                self._ended.check()
            await self._client.check_connection()
            await self._read_quiet_nodes()

    def datachange_notification(self, node: Node, val: object, data: DataChangeNotif) -> None:
        for name in self._names[node]:
            self._readings.changed(name, data.monitored_item.Value)

    def status_change_notification(self, status: ua.StatusChangeNotification) -> None:
        self._ended = status.Status

    @property
    def _interval_ms(self) -> float:
        return 1000 * self._settings.interval.total_seconds()

    async def _subscribe(self, subscription: Subscription) -> None:
        if sum(len(self._names[node]) for node in self._subscribed) == len(self._settings.channels):
            return
        namespaces = await self._client.get_namespace_array()
        for name, channel in self._settings.channels.items():
            try:
                names = self._names[find_node(self._client, channel.node, namespaces)]
            except InputError as error:
                self._out.trouble(f"{name}: {error}", name)
                continue
            if name not in names:
                names.append(name)
        for nodes in _few_at_once([node for node in self._names if node not in self._subscribed]):
            results = await subscription.subscribe_data_change(
                nodes, queuesize=_QUEUE, sampling_interval=ua.Double(self._interval_ms)
            )
            for node, result in zip(nodes, results, strict=True):
                if not isinstance(result, ua.StatusCode):
                    self._subscribed.add(node)
                    continue
                for name in self._names[node]:
                    cure = "nextcheck-agent probe opcua lists the nodes"
                    self._out.trouble(f"{name}: {node.nodeid.to_string()} is refused ({result.name}); {cure}", name)

    async def _read_quiet_nodes(self) -> None:
        quiet = [node for node in self._subscribed if self._readings.is_quiet(self._names[node][0])]
        for nodes in _few_at_once(quiet):
            for node, data in zip(nodes, await self._client.read_attributes(nodes), strict=True):
                for name in self._names[node]:
                    self._readings.confirmed(name, data)


def _few_at_once(nodes: list[Node]) -> list[list[Node]]:
    return [nodes[at : at + _NODES_AT_ONCE] for at in range(0, len(nodes), _NODES_AT_ONCE)]
