"""An agent in a thread, and the least that a server must do for it, on a real broker."""

import json
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

from nextcheck import wire
from nextcheck.mqtt import BrokerAccess, Link
from nextcheck.settings import validate
from nextcheck_agent.agent import Agent
from nextcheck_agent.batches import Lane, pack
from nextcheck_agent.settings import AgentSettings
from nextcheck_agent.sources.preview import Preview
from tests.support.processes import Child, wait_for
from tests.support.sources import make_source

AGENT = [sys.executable, "-m", "nextcheck_agent"]
START_US = 1_773_502_200_000_000


def csv_table(path, **settings):
    return {"type": "csv", "path": str(path), "time": "t", "channels": {"v": "v"}, "interval": "20ms"} | settings


def csv_source(path, position=None, follow=True, **settings):
    return Preview(make_source(**csv_table(path, **settings)), follow, position=position)


def read_csv(path, position=None, **settings):
    """The preview of a file that has been read to its end. Raises what the source raised."""
    with csv_source(path, position, follow=False, **settings) as preview:
        wait_for(lambda: preview.ended or preview.error, "the end of the file")
    if preview.error:
        raise preview.error
    return preview


def values_of(preview, name="v"):
    return [value for _, value in preview.readings.get(name, [])]


def write_log(path, count):
    """A file whose column v counts from 0, a row a second."""
    path.write_text("t,v\n" + "".join(f"{START_US // 10**6 + row},{row}\n" for row in range(count)))
    return path


def batch(first, count=1, lane=Lane.FRESH):
    """One batch of the channel v, with the values from `first` on, a second apart."""
    numbers = range(first, first + count)
    frame = wire.Frame(times_us=[START_US + number * 10**6 for number in numbers], values={"v": list(numbers)})
    return pack(lane, [frame], [])[0]


def alarm(kind="overshoot"):
    return pack(Lane.ALARM, [], [wire.Report(kind=kind, time_us=START_US)])[0]


def agent_settings(folder, port, *sources, **more):
    tables = {"gateway": "gw1", "broker": f"mqtt://127.0.0.1:{port}", "batch_interval": "20ms", "sources": sources}
    return validate(AgentSettings, tables | more, folder / "agent.toml")


@contextmanager
def agent_running(settings, **options):
    agent, errors = Agent(settings, **options), []

    def run():
        try:
            agent.run()
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield agent
    finally:
        agent.stop()
        thread.join()
        if errors:
            raise errors[0]


def agent_process(folder, port, sources, *flags, **options):
    """`nextcheck-agent run`, not started yet, with these `[[sources]]` tables."""
    (folder / "agent.toml").write_text(f'gateway = "gw1"\nbroker = "mqtt://127.0.0.1:{port}"\n{sources}')
    return Child([*AGENT, "run", folder / "agent.toml", *flags], folder / "agent.log", **options)


def memory_mib(process_id, measure):
    """A figure from the kernel's status of a process, such as VmHWM, its peak resident memory."""
    return int(Path(f"/proc/{process_id}/status").read_text().split(f"{measure}:")[1].split()[0]) / 1024


def deliver(settings):
    with agent_running(settings, until_delivered=True) as agent:
        wait_for(lambda: agent.delivered, "delivery")


class Receiver:
    """Keeps every batch once, and acknowledges as the server does. It does not drop repeated readings."""

    def __init__(self, port):
        #: Each payload by its outbox and number, in the order of arrival.
        self.batches = {}
        self.statuses = []
        #: Whether to lose a batch, by its number.
        self.loses = lambda sequence: False
        self._through = {}
        access = BrokerAccess(url=f"mqtt://127.0.0.1:{port}")
        self._link = Link(
            access, "receiver", topics=["nextcheck/+/data/#", "nextcheck/+/status"], on_message=self._take
        )

    def __enter__(self):
        self._link.start()
        wait_for(self._link.ready.is_set, "the broker")
        return self

    def __exit__(self, *_):
        self._link.stop()

    def _contents(self):
        return [json.loads(payload) for payload in list(self.batches.values())]

    def values(self, name="v"):
        frames = [frame for content in self._contents() for frame in content.get("frames", [])]
        return [value for frame in frames for value in frame["values"].get(name, []) if value is not None]

    def reports(self, kind):
        return [one for content in self._contents() for one in content.get("reports", []) if one["kind"] == kind]

    def health(self):
        return {one.name: one for one in self.statuses[-1].sources} if self.statuses else {}

    def _take(self, topic, payload, retained):
        if address := wire.BatchAddress.from_topic(topic):
            if self.loses(address.sequence):
                return
            outbox, through = address.outbox, self._through.get(address.outbox, 0)
            if address.sequence > through:
                self.batches.setdefault((outbox, address.sequence), payload)
        else:
            self.statuses.append(status := wire.Status.model_validate_json(payload))
            if retained or not status.online:
                return
            outbox, through = status.outbox, max(self._through.get(status.outbox, 0), status.oldest - 1)
        while (outbox, through + 1) in self.batches:
            through += 1
        self._through[outbox] = through
        last = self.batches.get((outbox, through))
        ack = wire.Ack(sequence=through, digest=last and wire.digest(last))
        self._link.publish(wire.ack_topic(topic.split("/")[1], outbox), ack.model_dump_json())
