"""The broker as the server finds it."""

from collections.abc import Iterator
from contextlib import contextmanager

from nextcheck.mqtt import BrokerAccess
from nextcheck_server.broker.embedded import EmbeddedBroker
from nextcheck_server.plant.settings import Plant


@contextmanager
def running_broker(plant: Plant) -> Iterator[BrokerAccess]:
    """Gives the server's own way in, and meanwhile runs the embedded broker if the plant has one. Raises InputError."""
    if not plant.broker.embedded:
        yield plant.broker
        return
    with EmbeddedBroker(plant, plant.broker.embedded) as broker:
        yield broker.access
