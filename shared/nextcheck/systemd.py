"""Telling systemd that a service is ready and alive. Outside systemd this does nothing."""

import contextlib
import os
import socket


def notify(text: str) -> None:
    """Send a message of the sd_notify protocol, such as "READY=1" or "WATCHDOG=1"."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    if not address.startswith(("/", "@")):
        return
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as connection:
        connection.setblocking(False)
        connection.sendto(text.encode(), "\0" + address[1:] if address[0] == "@" else address)
