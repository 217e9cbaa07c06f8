"""Taking in agents' messages."""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from pydantic import ValidationError

from nextcheck import wire
from nextcheck.store import screening
from nextcheck_server.ingest.gateways import Gateways
from nextcheck_server.ingest.holes import WAIT_US, HoleTimer
from nextcheck_server.ingest.inbox import Inbox, Tail
from nextcheck_server.ingest.refusals import Refusals
from nextcheck_server.ingest.sequences import Sequence
from nextcheck_server.ingest.server_clock import ServerClock
from nextcheck_server.ingest.slow_clocks import SlowClocks
from nextcheck_server.processes.diagnosis.report import DiagnosisBody
from nextcheck_server.store import reports, sensors
from nextcheck_server.store.reports import StoredReport

_MOST_SEQUENCES_HELD = 10_000


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False


class Listener(Protocol):
    """Is told of what is new, inside the transaction that stores it."""

    def notice_readings(self, channel: str, times_us: list[int], values: list[float]) -> None: ...

    def notice_report(self, report: StoredReport) -> None: ...

    def notice_diagnosis(self, channel: str) -> None: ...


class SensorListener(Protocol):
    """Is told of an accelerometer's new channels, and knows whose baselines are to be renewed."""

    def notice_features(self, sensor: str, channels: list[str]) -> None: ...

    def renewals(self, gateway: str) -> dict[str, int]: ...


class Intake:
    def __init__(
        self,
        db: sqlite3.Connection,
        inbox: Inbox,
        listener: Listener,
        on_gateway_report: Callable[[StoredReport], None],
        max_channels: int,
        new_name: Callable[[str], str] | None = None,
        sensor_listener: SensorListener | None = None,
    ) -> None:
        """`new_name` gives what a channel is called now, in a plant where some are renamed."""
        self._new_name, self._sensor_listener = new_name, sensor_listener
        self._db, self._inbox, self._listener, self._on_gateway_report = db, inbox, listener, on_gateway_report
        self._max_channels = max_channels
        self.gateways = Gateways(db)
        self.refusals = Refusals(db)
        #: Counted since the start, for the metrics.
        self.messages = self.readings = 0
        self._sequences: dict[tuple[str, str], Sequence] = {}
        self._units: dict[str, str] = {}
        self._holes: dict[Sequence, HoleTimer] = {}
        self._clock, self._slow_clocks = ServerClock(db), SlowClocks(db)

    def take(self, messages: Iterable[Incoming], now_us: int, now_s: float) -> list[tuple[str, str]]:
        """Store the messages, inside a transaction. Gives the acknowledgements to publish once it has committed."""
        # They are all in the store, and outboxes that have gone would otherwise pile up here.
        if len(self._sequences) > _MOST_SEQUENCES_HELD:
            self._sequences.clear()
            self._holes.clear()
        answered: dict[Sequence, None] = {}
        for message in messages:
            self.messages += 1
            try:
                if address := wire.BatchAddress.from_topic(message.topic):
                    sequence = self._sequence(address.gateway, address.outbox)
                    answered[sequence] = None
                    self._take_batch(address, sequence, message.payload, now_us, now_s)
                elif asking := self._take_status(message, now_us):
                    answered[asking] = None
            except screening.MalformedError as error:
                self.refusals.message(message.topic, message.payload, str(error), now_us)
        for sequence in answered:
            self._watch_holes(sequence, now_us)
        return [self._acknowledge(sequence) for sequence in answered]

    def tick(self, now_us: int) -> list[tuple[str, str]]:
        """Inside a transaction. Gives any acknowledgements to publish once it has committed."""
        acknowledgements = []
        for sequence, timer in self._holes.items():
            if overdue := timer.time_out(now_us, self._resends(sequence)):
                self._report_gap(sequence, overdue, "though later ones did", now_us)
                acknowledgements.append(self._acknowledge(sequence))
            if (gateway := self.gateways.get(sequence.gateway)) and gateway.stuck_since_us is not None:
                gateway.stuck_since_us = min(gateway.stuck_since_us, now_us)
                gateway.catching_up &= now_us - gateway.stuck_since_us < WAIT_US
        self.gateways.follow_clock(now_us)
        self.gateways.save()
        return acknowledgements

    def reread_channels(self) -> None:
        """Channels have been deleted from the store, or have lost their units."""
        self._inbox.channel_ids = dict(self._db.execute("SELECT name, id FROM channels"))
        self._units.clear()

    def _acknowledge(self, sequence: Sequence) -> tuple[str, str]:
        return sequence.acknowledge(self._sensor_listener.renewals(sequence.gateway) if self._sensor_listener else None)

    def _watch_holes(self, sequence: Sequence, now_us: int) -> None:
        timer = None
        if sequence.acknowledged < sequence.highest:
            timer = self._holes.get(sequence) or self._holes.setdefault(sequence, HoleTimer(sequence, now_us))
            timer.heard(now_us)
        else:
            self._holes.pop(sequence, None)
        if gateway := self.gateways.get(sequence.gateway):
            gateway.stuck_since_us = timer.stuck_since_us if timer else None
            gateway.catching_up = timer is not None and now_us - timer.stuck_since_us < WAIT_US

    def _resends(self, sequence: Sequence) -> bool:
        """The stored status tells, until a live one has come after a restart."""
        status = gateway.status if (gateway := self.gateways.get(sequence.gateway)) else None
        return sequence.resends or bool(status and status.outbox == sequence.outbox and status.oldest is not None)

    def _report_gap(self, sequence: Sequence, batches: int, why: str, now_us: int) -> None:
        cause = f"{batches} {'batch' if batches == 1 else 'batches'} never reached this database, {why}"
        self._take_report(StoredReport(sequence.gateway, "gap", now_us, {"batches": batches, "cause": cause}))

    def _sequence(self, gateway: str, outbox: str) -> Sequence:
        if (gateway, outbox) not in self._sequences:
            self._sequences[gateway, outbox] = Sequence(self._db, gateway, outbox)
        return self._sequences[gateway, outbox]

    def _take_batch(
        self, address: wire.BatchAddress, sequence: Sequence, payload: bytes, now_us: int, now_s: float
    ) -> None:
        self.gateways.heard(address.gateway, address.outbox, now_us)
        if sequence.admit(address.sequence, wire.digest(payload)):
            self.store(address.gateway, payload, now_us, now_s, live=True)

    def store(self, gateway: str, payload: bytes, now_us: int, now_s: float, *, live: bool = False) -> None:
        """Store a batch's content. `live` says that the gateway sent it, not an import. Raises MalformedError."""
        batch, latest_us = screening.parse(payload), self._clock.latest_us(now_us)
        if batch.frames:
            tails = self._inbox.keep(gateway, payload, latest_us, now_s)
            columns = usable = list(screening.columns(batch, latest_us))
            if live and gateway in self._slow_clocks:
                usable = [self._slow_clocks.sifted(gateway, column, now_us) for column in columns]
            kept = self._forward_renamed(gateway, usable, latest_us, now_us, now_s) if self._new_name else usable
            self._take_readings(gateway, kept, tails, now_us)
            if usable is not columns and usable != columns:
                # A restart would read the kept batch again, with what has just been set aside.
                self._inbox.file(gateway)
            if live and self._clock.is_in_doubt(now_us):
                newest_us = max((max(column.times_us) for column in usable if column.times_us), default=0)
                self._clock.compare(gateway, newest_us, now_us)
        for report in batch.reports:
            channel = self._channel(gateway, report.channel) if report.channel else gateway
            if not (problem := screening.time_problem(report.time_us, latest_us)):
                stored = StoredReport(channel, report.kind, report.time_us, report.body)
                if report.channel and report.kind in ("diagnosis", "spectrum"):
                    self._note_sensor(gateway, report.channel, stored)
                self._take_report(stored)
            elif report.channel:
                self.refusals.message(channel, report.model_dump_json().encode(), problem, now_us)
            else:
                # A problem on a gateway matters, whatever its clock says.
                self._take_report(StoredReport(channel, report.kind, now_us, report.body))

    def _channel(self, gateway: str, name: str) -> str:
        return self._new_name(f"{gateway}/{name}") if self._new_name else f"{gateway}/{name}"

    def _forward_renamed(
        self, gateway: str, columns: list[screening.Column], latest_us: int, now_us: int, now_s: float
    ) -> list[screening.Column]:
        """Store what has come under an old name as if it had come under the new one, and give the rest."""
        kept = []
        for column in columns:
            new_gateway, _, name = self._channel(gateway, column.name).partition("/")
            if (new_gateway, name) == (gateway, column.name):
                kept.append(column)
                continue
            frame = wire.Frame.model_construct(times_us=column.times_us, values={name: column.values})
            tails = self._inbox.keep(new_gateway, wire.encode_batch([frame]), latest_us, now_s)
            self._take_readings(new_gateway, [column._replace(name=name)], tails, now_us)
        return kept

    def _take_readings(
        self, gateway: str, columns: Iterable[screening.Column], tails: defaultdict[str, Tail], now_us: int
    ) -> None:
        known, notice = self._inbox.channel_ids, self._listener.notice_readings
        for column in columns:
            name, times_us, values, refused = column
            channel = f"{gateway}/{name}"
            if refused:
                for reason, pairs in refused.items():
                    self.refusals.single_readings(channel, pairs, reason, now_us)
            if not values:
                continue
            if channel not in known and (problem := self._add_channel(channel)):
                pairs = list(zip(times_us, values, strict=True))
                self.refusals.single_readings(channel, pairs, problem, now_us)
                continue
            tails[channel].extend(column)
            self.readings += len(values)
            notice(channel, times_us, values)

    def _add_channel(self, channel: str) -> str | None:
        """Gives the reason when it cannot be added."""
        try:
            wire.check_channel(channel)
        except ValueError:
            return "malformed: the channel's name must be 1 to 128 printable characters"
        if len(self._inbox.channel_ids) >= self._max_channels:
            return f"too many channels: the store has {self._max_channels}; raise server.max_channels"
        self._inbox.add_channel(channel)
        return None

    def _note_sensor(self, gateway: str, prefix: str, report: StoredReport) -> None:
        """`gateway` and `prefix` are the agent's names for the accelerometer."""
        channels = sensors.listed_channels(report.body, lambda name: self._channel(gateway, name))
        if (new := sensors.note_channels(self._db, report.channel, channels)) and self._sensor_listener:
            self._sensor_listener.notice_features(report.channel, new)
        if report.kind == "diagnosis":
            for channel in reports.note_diagnosis(self._db, report, channels):
                self._listener.notice_diagnosis(channel)
            if (renewed_us := DiagnosisBody.read(report.body).renewed_us) is not None:
                sensors.note_baseline(self._db, gateway, prefix, report.channel, report.time_us, renewed_us)

    def _take_report(self, report: StoredReport) -> None:
        if not reports.add(self._db, report):
            return
        if "/" not in report.channel:
            self._on_gateway_report(report)
        self._listener.notice_report(report)

    def _take_status(self, message: Incoming, now_us: int) -> Sequence | None:
        """Gives the sequence of an agent that waits for an answer."""
        name = wire.gateway_of_status(message.topic)
        if name is None:
            raise screening.MalformedError("malformed: the topic is not nextcheck/GATEWAY/data/OUTBOX/NUMBER")
        if not message.payload:
            return None
        screening.check_size(message.payload)
        try:
            status = wire.Status.model_validate_json(message.payload)
        except ValidationError as error:
            raise screening.MalformedError(screening.explain(error)) from None
        self.gateways.note_status(name, status, now_us, message.retained)
        self._note_units(name, status.units)
        if not status.online:
            self._inbox.file(name)
        if status.time_us is not None and not message.retained:
            self._note_clock(name, status.time_us, now_us)
        if message.retained or status.oldest is None:
            return None
        sequence = self._sequence(name, status.outbox)
        sequence.resends = True
        if missed := sequence.give_up_before(status.oldest):
            self._report_gap(sequence, missed, "and the gateway no longer has them", now_us)
        return sequence

    def _note_clock(self, gateway: str, shown_us: int, now_us: int) -> None:
        self._clock.compare(gateway, shown_us, now_us)
        self._slow_clocks.note(gateway, shown_us, now_us)
        if gateway in self._slow_clocks:
            # Each channel's newest reading must be on file, to judge the next ones by.
            self._inbox.file(gateway)

    def _note_units(self, gateway: str, units: dict[str, str]) -> None:
        for name, unit in units.items():
            channel = self._channel(gateway, name)
            if self._units.get(channel) != unit and (
                channel in self._inbox.channel_ids or not self._add_channel(channel)
            ):
                self._units[channel] = unit
                self._db.execute("UPDATE channels SET unit = ? WHERE name = ?", (unit[:40], channel))
