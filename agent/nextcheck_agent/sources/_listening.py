"""What the sources that listen to a broker share."""

import secrets
from collections.abc import Callable, Iterator, Sequence

from nextcheck.mqtt import BrokerAccess, Link
from nextcheck_agent.sources.base import Output

_BROKER = "/broker"


def device_link(access: BrokerAccess, topics: Sequence[str], on_message: Callable[[str, bytes, bool], None]) -> Link:
    # A broker drops the older of two clients with one id, and `check` may run beside the agent.
    return Link(access, f"nextcheck-{secrets.token_hex(6)}", topics=topics, on_message=on_message)


def listen(link: Link, access: BrokerAccess, out: Output) -> Iterator[None]:
    """Keep a link up and its state in the source's health. Yields several times a second."""
    link.start()
    try:
        while out.wait(0.2):
            if problem := link.problem:
                out.trouble(f"{access.url}: {problem}", _BROKER)
            else:
                out.recovered(_BROKER)
            yield
    finally:
        link.stop()
