"""What the sources that listen to a broker share."""

import secrets
from collections.abc import Callable, Iterator, Sequence

from nextcheck.mqtt import BrokerAccess, Link
from nextcheck_agent.sources.base import Output

_BROKER = "/broker"


def device_link(
    access: BrokerAccess,
    topics: Sequence[str],
    on_message: Callable[[str, bytes, bool], None],
    out: Output,
    client_id: str | None,
    persistent: bool = False,
) -> Link:
    # `check` may run beside the agent. Under the same id it would throw the agent out, and take its waiting messages.
    if out.is_trial or not client_id:
        client_id, persistent = f"{client_id or 'nextcheck'}-{secrets.token_hex(6)}", False
    return Link(access, client_id, topics=topics, on_message=on_message, persistent=persistent, defer=out.after_commit)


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
