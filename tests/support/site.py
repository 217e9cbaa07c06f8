"""A real server, broker and agents, as processes on loopback."""

import sys
from pathlib import Path

from tests.support.plants import BEARING, query, write_plant
from tests.support.processes import Child, free_port, wait_for

NEXTCHECK = [sys.executable, "-m", "nextcheck_server"]
AGENT = [sys.executable, "-m", "nextcheck_agent"]


class Site:
    """`nextcheck serve` for a `with` block: on the embedded broker, or on the one at `broker_port`."""

    def __init__(self, folder, elements=BEARING, broker_port=None, server="", web=False):
        self.folder, self.broker_port = Path(folder), broker_port or free_port()
        self.http = f"127.0.0.1:{free_port()}" if web else None
        broker = f'url = "{self.url}"' if broker_port else f'embedded = "127.0.0.1:{self.broker_port}"'
        http = f'http = "{self.http}"' if web else ""
        self.path = write_plant(folder, f"[server]\n{http}\n{server}\n[broker]\n{broker}\n{elements}")
        self.database = self.folder / "plant.db"
        self.server = Child([*NEXTCHECK, "serve", self.path], self.folder / "server.log")

    @property
    def url(self):
        return f"mqtt://127.0.0.1:{self.broker_port}"

    def start(self):
        """Start the server, and wait until it is subscribed and serving."""
        seen = len(self.server.output) if self.server.log.exists() else 0
        self.server.start()

        def ready():
            said = self.server.output[seen:]
            assert self.server.running, said
            return "connected to" in said and "watching" in said

        wait_for(ready, "the server")
        return self

    def agent(self, sources, *flags, gateway="gw1", name=None):
        """An agent, not started yet, with these `[[sources]]` tables."""
        path = self.folder / f"{name or gateway}.toml"
        path.write_text(f'gateway = "{gateway}"\nbroker = "{self.url}"\noutbox = "{path.stem}-outbox.db"\n{sources}')
        return Child([*AGENT, "run", path, *flags], path.with_suffix(".log"))

    def rows(self, sql, *parameters):
        return query(self.database, sql, *parameters)

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.server.stop()
            raise

    def __exit__(self, *_):
        self.server.stop()
