"""What /health and /metrics answer. Neither waits for the writing thread, so both answer when it is stuck."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from nextcheck.errors import InputError
from nextcheck.times import SECOND_US
from nextcheck_server.assess.assessment import State
from nextcheck_server.runtime.running_server import RunningServer
from nextcheck_server.store.database import reading
from nextcheck_server.upkeep.space import Space

METRICS_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_STUCK_S = 60


def health(server: RunningServer) -> dict[str, Any]:
    """Whether readings come in and alerts go out, under "ok". It names no path or address, so anybody may see it."""
    checks = {
        "worker": time.monotonic() - server.worker.alive_s < _STUCK_S,
        "database": server.worker.problem is None,
        "broker": server.link.ready.is_set(),
        "timers": not server.timers.stalled,
    }
    checks |= {name: check() for name, check in server.checks.items()}
    return {"ok": all(checks.values()), "checks": checks}


def metrics(server: RunningServer) -> bytes:
    """The server's figures in Prometheus's text format."""
    registry = CollectorRegistry()
    registry.register(_Figures(server))
    ProcessCollector(registry=registry)
    return generate_latest(registry)


@dataclass(eq=False)
class _Figures(Collector):
    server: RunningServer

    def collect(self) -> Iterator[Metric]:
        yield from _counts(self.server)
        yield from _levels(self.server)
        # The figures that are in memory matter most just when the store cannot be read.
        with suppress(sqlite3.Error, InputError), reading(self.server.plant.server.database) as db:
            yield from _plant(db)


def _counts(server: RunningServer) -> Iterator[Metric]:
    intake, engine = server.core.intake, server.core.engine
    for name, meaning, value in [
        ("messages", "Messages taken in, repeats included.", intake.messages),
        ("readings", "Readings taken in.", intake.readings),
        ("set_aside_messages", "Whole messages set aside.", intake.refusals.messages),
        ("set_aside_readings", "Single readings set aside.", intake.refusals.readings),
        ("deferred_messages", "Messages left for the agent to send again, in a flood.", server.worker.dropped),
        ("assessments", "Assessments made.", engine.assessments),
        ("model_errors", "Assessments in which a model failed.", engine.errors),
    ]:
        yield CounterMetricFamily(f"nextcheck_{name}", meaning, value=value)


def _levels(server: RunningServer) -> Iterator[Metric]:
    engine, space = server.core.engine, Space.of(server.plant.server.database)
    yield _by("check", "healthy", "1 for each check of /health that passes.", health(server)["checks"])
    for name, meaning, value in [
        ("queued_messages", "Messages waiting to be stored.", server.worker.queued),
        ("queued_elements", "Elements waiting for a review.", engine.queues.waiting),
        ("database_bytes", "The size of the database.", space.database_bytes),
        ("wal_bytes", "The size of its write-ahead log.", space.wal_bytes),
        ("disk_free_bytes", "The room left on its disk.", space.free_bytes),
    ]:
        yield GaugeMetricFamily(f"nextcheck_{name}", meaning, value=value)


def _plant(db: sqlite3.Connection) -> Iterator[Metric]:
    states = dict(db.execute("SELECT state, count(*) FROM next_inspections GROUP BY state"))
    yield _by("state", "elements", "Elements in each state.", dict.fromkeys(get_args(State), 0) | states)
    contacts = db.execute(f"SELECT name, contact_us / {SECOND_US} FROM gateways")
    yield _by("gateway", "gateway_last_contact_timestamp_seconds", "When it was last heard.", dict(contacts))
    for name, meaning, column in [
        ("online", "1 while the gateway is connected.", "online"),
        ("backlog_readings", "Readings that wait in its outbox.", "backlog_readings"),
        ("capacity_seconds", "How long its outbox could go on filling.", "capacity_h * 3600"),
    ]:
        values = dict(db.execute(f"SELECT gateway, {column} FROM gateway_status"))
        yield _by("gateway", f"gateway_{name}", meaning, values)
    severities = dict(db.execute("SELECT severity, count(*) FROM open_alerts GROUP BY severity"))
    yield _by("severity", "open_alerts", "Open alerts of each severity.", severities)


def _by(label: str, name: str, meaning: str, values: dict[str, Any]) -> Metric:
    family = GaugeMetricFamily(f"nextcheck_{name}", meaning, labels=[label])
    for key, value in values.items():
        if value is not None:
            family.add_metric([key], value)
    return family
