"""Two servers and their agents on a three-node NATS cluster, set up as docs/sites.md says, and its nodes killed."""

import json
import random
import re
import shutil
import signal
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from nextcheck_server.broker.credentials import with_table
from tests.support.brokers import DEPLOY
from tests.support.commands import answer
from tests.support.kills import Count, Stream, assert_nothing_refused, await_flight, await_flow, feed, total
from tests.support.plants import BEARING
from tests.support.processes import Child, free_port, program
from tests.support.site import Site


class Nodes:
    """The shipped settings, with only node.conf filled in for loopback."""

    def __init__(self, folder):
        self._folder, self._ports = Path(folder), [(free_port(), free_port()) for _ in range(3)]
        self.urls = [f"mqtts://127.0.0.1:{port}" for port, _ in self._ports]
        self.children = [self._node(name, *ports) for name, ports in zip("abc", self._ports, strict=True)]

    def _node(self, name, mqtt_port, cluster_port):
        home = shutil.copytree(DEPLOY / "nats", self._folder / f"node-{name}")
        text = (home / "node.conf").read_text().replace('"a.plant"', f'"{name}"').replace("/var/lib/nats", "store")
        for other, (_, port) in zip("abc", self._ports, strict=True):
            text = text.replace(f"{other}.plant:6222", f"127.0.0.1:{port}")
        text = text.replace("0.0.0.0:8883", f"127.0.0.1:{mqtt_port}").replace(
            "0.0.0.0:6222", f"127.0.0.1:{cluster_port}"
        )
        (home / "node.conf").write_text(text)
        return Child([program("nats-server"), "--config", "cluster.conf"], home / "log", mqtt_port, cwd=home)

    def take_enrolments(self):
        for node in self.children:
            shutil.copytree(self._folder / "enrolment" / "nats", node.log.parent, dirs_exist_ok=True)
            if node.running:
                node.process.send_signal(signal.SIGHUP)

    def pick(self, count, client, rng):
        """Some nodes at random, of which the first is the one that this process is connected to."""
        used = self.children[self.urls.index(re.findall(r"connected to (\S+)", client.output)[-1])]
        return [used, *rng.sample([node for node in self.children if node is not used], count - 1)]

    def __enter__(self):
        self.take_enrolments()
        with ExitStack() as stack:
            for node in self.children:
                stack.callback(node.start().kill)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()


class _ClusterSite(Site):
    """Each member lists the nodes in an order of its own, so that messages cross between them."""

    def __init__(self, folder, nodes, gateways, login, rng):
        owned = f'site = "{folder.name}"\ngateways = {json.dumps(gateways)}'
        super().__init__(folder, BEARING.replace("gw1", gateways[0]), server=owned)
        self._order = lambda: rng.sample(nodes.urls, 3)
        broker = f'url = {json.dumps(self._order())}\nlogin = "{login}"\nenrolment = "../enrolment"'
        self.path.write_text(self.path.read_text().replace(f'embedded = "127.0.0.1:{self.broker_port}"', broker))
        answer("enrol", self.path, "--server", "--write-to", self.path)

    def agent(self, sources, *flags, gateway):
        agent, path = super().agent(sources, *flags, gateway=gateway), self.folder / f"{gateway}.toml"
        table = answer("enrol", self.path, gateway)["broker"]
        path.write_text(with_table(path.read_text(), table | {"url": self._order()}))
        return agent


class Outcome(NamedTuple):
    count: Count
    #: For each kill of one node alone: the seconds until every gateway delivered again, with that node still down.
    pauses_s: list[float]


def run_cluster(folder, kills, seed, agents, login="certificate"):
    """Kill nodes at random while `agents` gateways send to each of two servers, and count the readings."""
    rng, nodes, streams, pauses_s = random.Random(seed), Nodes(folder), [], []
    for name in ("north", "south"):
        gateways = [f"{name}-{number}" for number in range(1, agents + 1)]
        site = _ClusterSite(folder / name, nodes, gateways, login, rng)
        streams += [Stream(site, gateway, rng.random(), interval_ms=50) for gateway in gateways]
    sites = list(dict.fromkeys(stream.site for stream in streams))
    clients = [site.server for site in sites] + [stream.agent for stream in streams]
    with ExitStack() as stack:
        for part in [nodes, *clients]:
            stack.enter_context(part)
        while kills:
            await_flow(streams)
            victims = nodes.pick(min(rng.choice([1, 1, 1, 1, 2, 3]), kills), rng.choice(clients), rng)
            await_flight(streams, rng)
            for node in victims:
                node.kill()
            killed_at = time.monotonic()
            if len(victims) == 1:
                await_flow(streams)
                pauses_s.append(time.monotonic() - killed_at)
            feed(streams, rng.uniform(0, 1))
            for node in victims:
                node.start()
            kills -= len(victims)
        count = total(stream.count() for stream in streams)
        for site in sites:
            assert_nothing_refused(site)
            heard = {row["gateway"] for row in site.rows("SELECT gateway FROM senders")}
            assert heard == {stream.gateway for stream in streams if stream.site is site}
        return Outcome(count, pauses_s)
