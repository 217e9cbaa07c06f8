"""The agent's main loop over one outbox: take from the sources, commit, send, and listen."""

import importlib.metadata
import logging
import math
import os
import time
from collections.abc import Callable, Mapping

from nextcheck.times import DAY_US, iso, now_us
from nextcheck.wire import SourceHealth, Status
from nextcheck_agent.batches import Lane, pack_buffers
from nextcheck_agent.feed import Feed
from nextcheck_agent.local_status import NOTE_EVERY_S, NOTE_KEY, Note
from nextcheck_agent.outbox.writer import Writer
from nextcheck_agent.sampling import Sampling, is_pressing
from nextcheck_agent.sender import ForeignAckError
from nextcheck_agent.settings import AgentSettings
from nextcheck_agent.uplink import Uplink

log = logging.getLogger(__name__)

_VERSION = importlib.metadata.version("nextcheck")
_TICK_S = 1.0
_YEAR_2024_US = 19_723 * DAY_US
_TWO_SERVERS = (
    "two servers acknowledge this gateway, so each may miss readings that the other has taken; "
    "give every server on the broker its own server.gateways"
)


class Session:
    """Methods raise sqlite3.Error when the outbox turns out to be corrupt."""

    def __init__(self, settings: AgentSettings, writer: Writer, sampling: Sampling, wake: Callable[[], None]) -> None:
        self._settings, self._writer, self._sampling, self._wake = settings, writer, sampling, wake
        self._outbox = writer.outbox
        self._committed_at = self._noted_at = self._checked_at = -math.inf
        self._health: list[SourceHealth] = []
        self._last_seen: object = None
        self._warned_of_silence = False
        self._offline_at = time.monotonic()
        self._uplink = self._connect()

    @property
    def has_delivered_all(self) -> bool:
        is_saved = not self._sampling.waiting(with_history=True) and not self._writer.is_behind
        return is_saved and self._uplink.sender.has_delivered_all and not self._outbox.totals.gap

    def turn(self) -> float:
        """Do what is due, and give the seconds until more may be."""
        now = time.monotonic()
        try:
            self._uplink.listen(now)
        except ForeignAckError:
            self._take_new_identity()
        feeds = self._sampling.waiting(self._writer.has_room_for_history())
        due_in_s = self._committed_at + self._settings.batch_interval.total_seconds() - now
        if due_in_s > 0 and not self._sampling.has_stopped and not any(is_pressing(feed.buffer) for feed in feeds):
            wait_s, feeds = min(due_in_s, _TICK_S) if feeds else _TICK_S, []
        else:
            wait_s = _TICK_S
        has_news = now - self._checked_at >= _TICK_S / 2 and self._look_for_news(now)
        committed = self._commit(feeds, now, has_news) if feeds or has_news or self._needs_tidying(now) else []
        self._uplink.send(committed, time.monotonic(), has_news=has_news)
        return wait_s

    def close(self) -> None:
        """Commit what the stopped sources have left, and tell the server that the gateway goes offline."""
        self._health = self._all_health()
        buffers = [feed.take() for feed in self._sampling.waiting(with_history=True)]
        state = {key: value for buffer in buffers for key, value in buffer.state.items()}
        state[NOTE_KEY] = self._note(time.monotonic(), process=None)
        committed = self._writer.commit(pack_buffers(buffers), state, self._uplink.sender.acknowledged)
        if lost := sum(batch.readings for batch in self._writer.unsaved):
            log.error("%d readings could not be saved; those from files will be read again", lost)
        self._uplink.send(committed, time.monotonic())
        self._uplink.stop(self._status(online=False))

    def abandon(self) -> None:
        """Leave the broker without touching the outbox."""
        self._uplink.stop(Status(online=False, outbox=self._outbox.identity))

    def _connect(self) -> Uplink:
        gateway, broker = self._settings.gateway, self._settings.broker
        uplink = Uplink(gateway, broker, self._outbox, self._status, self._wake, self._note_renewed)
        uplink.link.start()
        return uplink

    def _note_renewed(self, renewed: Mapping[str, int]) -> None:
        if state := self._sampling.note_renewed(renewed):
            self._writer.commit([], state, self._uplink.sender.acknowledged)

    def _take_new_identity(self) -> None:
        self._writer.commit([], {}, self._uplink.sender.acknowledged)
        if self._writer.take_new_identity():
            log.warning(
                "the server knows other batches under this outbox's identity, so it is a copy or an old backup; "
                "sending all that it holds under a new one"
            )
            self._uplink.stop(None)
            self._uplink = self._connect()

    def _needs_tidying(self, now: float) -> bool:
        """Whether to commit with no new readings. While they keep coming, their commits do this work too."""
        has_work = self._writer.is_behind or self._uplink.sender.acknowledged >= self._outbox.oldest
        is_quiet = now - self._committed_at > 1.5 * _TICK_S or not self._writer.has_room_for_history()
        return (has_work and is_quiet) or now - self._noted_at > NOTE_EVERY_S + _TICK_S

    def _commit(self, feeds: list[Feed], now: float, has_news: bool) -> list[tuple[int, Lane]]:
        buffers = [feed.take() for feed in feeds]
        state = {key: value for buffer in buffers for key, value in buffer.state.items()}
        if has_news or now - self._noted_at > NOTE_EVERY_S:
            state[NOTE_KEY], self._noted_at = self._note(now, os.getpid()), now
        if buffers:
            self._committed_at = now
        return self._writer.commit(pack_buffers(buffers), state, self._uplink.sender.acknowledged)

    def _look_for_news(self, now: float) -> bool:
        """Whether anything has changed that the server or an operator should hear of at once."""
        self._checked_at, self._health = now, self._all_health()
        problem, answers = self._uplink.link.problem, self._uplink.sender.server_answers(now)
        if problem:
            self._offline_at = now
        is_silent = not answers and now - self._offline_at > NOTE_EVERY_S
        if is_silent and not self._warned_of_silence:
            log.warning("the broker is there but the server does not answer; readings wait in the outbox")
        self._warned_of_silence = is_silent
        seen = ([(one.name, one.ok) for one in self._health], problem, answers, self._writer.capacity_h() is None)
        has_news, self._last_seen = seen != self._last_seen, seen
        return has_news

    def _all_health(self) -> list[SourceHealth]:
        """The sources, and the outbox, the clock and the delivery when they have a problem."""
        own = [self._writer.health.summary()]
        if now_us() < _YEAR_2024_US:
            own.append(SourceHealth(name="clock", ok=False, detail=f"it says {iso(now_us())}; set it, or turn on NTP"))
        if self._uplink.answers.come_from_two_servers(time.monotonic()):
            own.append(SourceHealth(name="delivery", ok=False, detail=_TWO_SERVERS))
        return self._sampling.health() + [health for health in own if not health.ok]

    def _note(self, now: float, process: int | None) -> str:
        return Note(
            time_us=now_us(),
            process=process,
            broker_problem=self._uplink.link.problem,
            server_answers=self._uplink.sender.server_answers(now),
            capacity_h=self._writer.capacity_h(),
            room_bytes=self._outbox.room_bytes(),
            sources=self._health,
        ).model_dump_json()

    def _status(self, online: bool = True) -> Status:
        return Status(
            online=online,
            outbox=self._outbox.identity,
            oldest=self._outbox.oldest,
            time_us=max(now_us(), 0),
            backlog_readings=self._outbox.totals.readings,
            backlog_h=self._outbox.backlog_h,
            capacity_h=self._writer.capacity_h(),
            sources=self._all_health(),
            units=self._sampling.units,
            agent_version=_VERSION,
        )
