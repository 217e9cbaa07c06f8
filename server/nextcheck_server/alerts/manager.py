"""Where the server's findings become alerts."""

import logging
import sqlite3
from collections.abc import Callable

from nextcheck.times import DAY_US, span_us
from nextcheck_server.alerts import notices, wording
from nextcheck_server.alerts.backlog import BACKLOG, Backlog
from nextcheck_server.alerts.causes import AlertCause, subject
from nextcheck_server.alerts.elements import PARTS, ElementAlerts
from nextcheck_server.alerts.gateways import GatewayAlerts
from nextcheck_server.alerts.lifecycle import AlertLifecycle, Change
from nextcheck_server.alerts.retained import Retained
from nextcheck_server.assess.assessment import DUE_NOW_US, Assessment
from nextcheck_server.ingest.gateways import Gateways
from nextcheck_server.plant.alerts import Severity
from nextcheck_server.plant.elements import Element
from nextcheck_server.plant.settings import Plant
from nextcheck_server.store.reports import StoredReport

log = logging.getLogger(__name__)

_RENAMED_FOR_US = 30 * DAY_US


class AlertManager:
    """Called on the server's one writing thread, inside a transaction except for `announce`."""

    def __init__(self, db: sqlite3.Connection, plant: Plant, gateways: Gateways, now_us: int) -> None:
        self._db, self._plant, self._known_gateways, self._now_us = db, plant, gateways, now_us
        self._retained = Retained(db, plant.server.site, plant.page_url)
        self._unlogged: list[tuple[int, str]] = []
        self.lifecycle = AlertLifecycle(db, plant, self._changed)
        self._elements = ElementAlerts(db, plant, self.lifecycle, self._catching_up)
        self._gateways = GatewayAlerts(db, plant, self.lifecycle, gateways, now_us)
        #: For each element assessed since the start, the conclusions that its alerts follow from.
        self._conclusions: dict[str, object] = {}
        self._connected = True
        self._backlog = Backlog(db, plant.zone, changed=BACKLOG in self.lifecycle.standing)
        for about, alert in list(self.lifecycle.standing.items()):
            if alert.cause.element and alert.cause.element not in plant.by_id:
                self.lifecycle.close(about, now_us, "The element has left the settings.")
        self._retire_old_names()

    def _retire_old_names(self) -> None:
        """A renamed element's alerts go on under its new topics, and the broker must forget the old ones."""
        query = "SELECT old, new FROM renamings WHERE what = 'element' AND at_us > ?"
        for names in self._db.execute(query, (self._now_us - _RENAMED_FOR_US,)):
            self._retained.changed.update((subject("element", name, part), None) for name in names for part in PARTS)

    def element_assessed(self, element: Element, assessment: Assessment, now_us: int) -> None:
        """After every finished assessment, changed or not, and once for each element after a start."""
        self._backlog.update(element, assessment)
        conclusions = (
            assessment.state,
            assessment.firm and assessment.due_us,
            assessment.overdue,
            assessment.overdue and now_us - assessment.due_us < DUE_NOW_US,
            assessment.findings
            and [f.text if f.condition in ("limit", "doubt") else f.condition for f in assessment.findings],
            assessment.faults and [fault for fault, _ in assessment.faults],
            assessment.silent,
            assessment.life_began_us,
            assessment.failed_us,
            assessment.error,
            assessment.quiet,
        )
        if self._conclusions.get(element.id) != conclusions:
            self._gateways.silence.update(element, assessment.silent, now_us)
            settled = self._elements.update(element, assessment, now_us)
            self._conclusions[element.id] = conclusions if settled else None

    def gateway_reported(self, report: StoredReport, now_us: int) -> None:
        """A new report about a gateway itself: "gap" or "outbox-corrupt"."""
        self._gateways.reported(report, now_us)

    def server_condition(
        self, key: str, message: str | None, now_us: int, *, severity: Severity = "high", delay_us: int = 0
    ) -> None:
        """Say that the server has a problem, or with None that it has not. Repeat it as often as you like.

        Write the message as "what is wrong; what to do".
        """
        cause = None
        if message is not None:
            what, _, advice = message.rpartition("; ") if "; " in message else (message, "", "see the server's log")
            advice = wording.sentence(advice[:1].upper() + advice[1:])
            cause = AlertCause("server", severity, f"server {self._plant.server.site}", what, "", advice)
        self.lifecycle.report(subject("server", key), cause, now_us, delay_us)

    def broker_condition(self, problem: str | None, now_us: int) -> None:
        """Without the broker every gateway is silent, and that is one alert."""
        self._connected = problem is None
        message = (
            problem and f"it cannot reach the broker, so no readings come: {problem}; check the broker and the network"
        )
        self.server_condition("broker", message, now_us, delay_us=span_us(self._plant.alerts.delay))

    def tick(self, now_us: int) -> None:
        """Every two seconds."""
        self._now_us = now_us
        informed = len(self._conclusions) == len(self._plant.elements)
        self._gateways.tick(now_us, self._connected, informed)
        if informed and self._backlog.changed:
            if cause := self._backlog.cause(now_us):
                self.lifecycle.report(BACKLOG, cause, now_us)
            else:
                self.lifecycle.close(BACKLOG, now_us, "Every element now has a date of its own.")
        self.lifecycle.tick(now_us)
        self._retained.tick(now_us, self._connected)

    def announce(self, publish: Callable[[str, str], bool], everything: bool = False) -> None:
        """After each commit. `publish` sends a retained message; `everything` is set after each reconnection."""
        if everything:
            self._gateways.listening_us = self._now_us
            self._retire_old_names()
            self._retained.announce_all(publish, self._now_us)
        elif self._retained.changed:
            self._retained.announce(publish)
        if self._unlogged:
            lines, self._unlogged = self._unlogged, []
            for level, line in lines:
                log.log(level, "%s", line)

    def _catching_up(self, name: str) -> bool:
        gateway = self._known_gateways.get(name)
        return gateway is not None and gateway.catching_up

    def _changed(self, change: Change) -> None:
        alert, event = change.alert, change.event
        self._retained.changed[alert.subject] = None
        if event is None:
            return
        # The notice is for the page and the digest. It is no news for which anybody should be called.
        if alert.subject != BACKLOG:
            notices.queue_change(self._db, self._plant, change)
        if event in ("raised", "worsened", "escalated"):
            self._unlogged.append(
                (logging.WARNING, f"alert {alert.id} {event} ({alert.cause.severity}): {alert.message}")
            )
        else:
            by = f" by {change.author}" if change.author else ""
            line = f"alert {alert.id} {event}{by}: {wording.headline(alert.cause)}. {change.note}"
            self._unlogged.append((logging.INFO, wording.one_line(line).strip()))
