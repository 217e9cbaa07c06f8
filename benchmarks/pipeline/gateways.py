"""The gateways of a simulated plant. One thread sends for all, since hundreds of agents would take the machine."""

import json
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from benchmarks.pipeline.mixed_plant import MACHINES_ON_GATEWAY, MixedPlant, gateway_of
from nextcheck import wire
from nextcheck.mqtt import BrokerAccess, Link
from nextcheck.times import SECOND_US, now_us
from tests.support.processes import wait_for

_OUTBOX, _STATUS_EVERY_US, _MOST_ROWS = "live", 10 * SECOND_US, 60


class _Gateway:
    """Like an agent, it sends a numbered batch at each step and repeats its status. It sends nothing twice."""

    def __init__(self, plant: MixedPlant, first: int) -> None:
        self._plant, self._machines = plant, range(first, min(first + MACHINES_ON_GATEWAY, plant.machines))
        self.name, self.sent, self.acknowledged = gateway_of(first), 0, 0
        self._next_us, self._status_us = plant.ended_us + plant.step_us * first // plant.machines, 0

    def send(self, link: Link) -> None:
        step_us, at_us = self._plant.step_us, now_us()
        times_us = range(self._next_us, at_us - step_us // 5, step_us)[:_MOST_ROWS]
        # A backlog goes one batch at a time, so that the server has no reason to drop any.
        if times_us and (len(times_us) == 1 or self.acknowledged == self.sent):
            self.sent, self._next_us = self.sent + 1, times_us[-1] + step_us
            link.publish(
                wire.BatchAddress(self.name, _OUTBOX, self.sent).topic, self._plant.batch(self._machines, times_us)
            )
        if at_us >= self._status_us:
            self._status_us = at_us + _STATUS_EVERY_US
            status = wire.Status(online=True, outbox=_OUTBOX, oldest=self.acknowledged + 1, time_us=at_us)
            link.publish(wire.status_topic(self.name), status.model_dump_json(), retain=True)


@contextmanager
def sending(plant: MixedPlant, url: str) -> Iterator[Callable[[], int]]:
    """They go on from the end of the stored past. Gives a function for the most batches that any has unacknowledged."""
    gateways = {gateway_of(first): _Gateway(plant, first) for first in range(0, plant.machines, MACHINES_ON_GATEWAY)}
    stopping = threading.Event()

    def hear(topic: str, payload: bytes, _retained: bool) -> None:
        gateways[topic.split("/")[1]].acknowledged = json.loads(payload)["sequence"]

    def keep_sending() -> None:
        while not stopping.wait(0.01):
            for gateway in gateways.values():
                gateway.send(link)

    link = Link(BrokerAccess(url=url), "gateways", topics=[wire.ack_topic("+", _OUTBOX)], on_message=hear)
    link.start()
    wait_for(link.ready.is_set, "the broker")
    thread = threading.Thread(target=keep_sending)
    thread.start()
    try:
        yield lambda: max(gateway.sent - gateway.acknowledged for gateway in gateways.values())
    finally:
        stopping.set()
        thread.join()
        link.stop()
