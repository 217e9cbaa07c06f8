"""Raising and clearing alerts."""

import logging
import sqlite3
from collections.abc import Callable

from nextcheck_server.assess.assessment import Assessment
from nextcheck_server.ingest.gateways import Gateways
from nextcheck_server.plant.elements import Element
from nextcheck_server.plant.settings import Plant
from nextcheck_server.store.reports import StoredReport

log = logging.getLogger(__name__)


class Desk:
    """Called on the server's one writing thread, inside a transaction except for `announce`."""

    def __init__(self, db: sqlite3.Connection, plant: Plant, gateways: Gateways, now_us: int) -> None:
        self._db = db

    def element_assessed(self, element: Element, assessment: Assessment, now_us: int) -> None:
        """After every finished assessment, changed or not, and once for each element after a start."""

    def gateway_reported(self, report: StoredReport, now_us: int) -> None:
        """A new report about a gateway itself: "gap" or "outbox-corrupt"."""

    def tick(self, now_us: int) -> None:
        """Every two seconds."""

    def announce(self, publish: Callable[[str, str], bool], everything: bool = False) -> None:
        """After each commit. `publish` sends a retained message; `everything` is set after each reconnection."""
