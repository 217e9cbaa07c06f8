"""An MQTT client for tests."""

import secrets
from contextlib import contextmanager

from nextcheck.mqtt import BrokerAccess, Link
from tests.support.processes import wait_for


@contextmanager
def listening_to(url, *topics):
    """Gives a connected link, and the list of (topic, payload, retained) that it fills."""
    heard = []
    link = Link(BrokerAccess(url=url), secrets.token_hex(8), topics=topics, on_message=lambda *got: heard.append(got))
    link.start()
    try:
        wait_for(link.ready.is_set, "the broker")
        yield link, heard
    finally:
        link.stop()
