"""The little that stays in memory for each element: enough to tell when it needs assessing again."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from nextcheck.times import DAY_US, HOUR_US, SECOND_US, YEAR_US, span_us
from nextcheck_server.assess.cadence import LONG_WEEKEND_US
from nextcheck_server.assess.evidence import Triggers
from nextcheck_server.assess.loaded_past import LoadedPast
from nextcheck_server.assess.service_life import ServiceLife
from nextcheck_server.assess.spread import Spread
from nextcheck_server.assess.timeline import Terms
from nextcheck_server.plant.elements import Element
from nextcheck_server.store.chunks import BEFORE_ALL_US
from nextcheck_server.store.holds import NEVER_US

#: How long after old data has come the element's clock still follows the data, at the least and at the most.
_SHORTEST_GRACE_US, _LONGEST_GRACE_US = 10 * SECOND_US, HOUR_US
#: The past is searched for a wrong clock in steps of this length.
STEP_US = 30 * DAY_US
#: Data is catching up when its times advance this much faster than the clock.
_GAINING = 1.5
_HALF_YEAR_US = YEAR_US // 2


@dataclass(slots=True, eq=False)
class ElementTracker:
    element: Element
    added_us: int
    #: Data before this belongs to an earlier part.
    installed_us: int
    urgent_reports: frozenset[str]
    #: The time of the last review. Data at or before it is late.
    position_us: int = BEFORE_ALL_US
    triggers: Triggers = field(default_factory=Triggers)
    #: The wires of a new life, which are its limits. They are known from its first assessment on.
    limits: dict[str, tuple[float, float]] | None = None
    #: Readings since the last review, over all channels.
    unreviewed: int = 0
    #: The earliest data that has come since the last assessment.
    news_us: int | None = None
    #: The time of each channel's newest reading.
    newest_us: dict[str, int] = field(default_factory=dict)
    #: The server's time when data last came, how far behind that the data was, and how long more may be awaited.
    arrived_us: int = 0
    lag_us: int = 0
    grace_us: int = _SHORTEST_GRACE_US
    #: For each channel that should be speaking: the earliest start of a pause, and the length that makes it silence.
    patience_us: dict[str, tuple[int, int]] = field(default_factory=dict)
    #: The element's clock at the last assessment, what was silent then, and when time alone calls for the next one.
    clock_us: int = 0
    silent: tuple[str, ...] = ()
    wake_us: int | None = None
    #: The time of the evidence in the assessment that is on show.
    shown_us: int = BEFORE_ALL_US

    #: The latest of `newest_us`, or 0.
    heard_us: int = 0
    #: Reviews up to this time are in the history already.
    settled_us: int = BEFORE_ALL_US
    #: Since when its settings hold, and the channels that only earlier ones used, each with the end of that time.
    terms: Terms = None  # type: ignore[assignment]
    former_channels: dict[str, int] = field(default_factory=dict)
    #: Whether `installed_us` is a date of installation, and not just where believable readings begin.
    is_dated: bool = False
    #: The old data that was last checked for a clock years off, and the time to which the data has just leapt ahead.
    checked_us: tuple[int, int] = (0, 0)
    leapt_us: int = 0
    repeated_us: dict[str, int] = field(default_factory=dict)
    #: Its running channel, the level above which it runs, and what the channel said last.
    running_channel: str | None = None
    running_above: float = 0
    running: bool = True
    #: The server's time when the data last gained on it, and until which gateways may be coming back after a start.
    gained_us: int = 0
    resuming_until_us: int = 0
    #: The server's time since which a conclusion has waited for data that may overturn it.
    unsettled_us: int | None = None
    spread: Spread = field(default_factory=Spread)
    #: As of its last assessment.
    past: LoadedPast = field(default_factory=LoadedPast)
    #: Whether the assessment on show tells of damage, or of a change from a baseline.
    is_wearing: bool = False
    #: Whether the server's start found its settings and its past as they were at that assessment.
    is_unchanged: bool = False
    #: The span of the server's time in which it cannot be `overtaken`, and need not be asked.
    calm_from_us: int = 0
    calm_until_us: int = 0
    #: During a replay: how many reviews its next leap may span.
    leap_reviews: float | None = None

    def __post_init__(self) -> None:
        self.terms = self.terms or Terms(self.element)
        if running := self.element.running:
            self.running_channel, self.running_above = running.channel, running.above

    def resume(self, clock_us: int, now_us: int, patience: timedelta) -> None:
        """After a start, gateways need time to reconnect. Meanwhile the element's clock goes on from where it stood."""
        self.arrived_us, self.lag_us = now_us, max(now_us - clock_us, 0)
        self.resuming_until_us = now_us + max(span_us(patience), _SHORTEST_GRACE_US)

    def note_shown(self, shows_damage: bool, details: Mapping[str, Any]) -> None:
        """`details` are those of the assessment that is on show."""
        processes = details.get("processes", {}).values()
        self.is_wearing = shows_damage or any("changed_at_age_h" in process["figures"] for process in processes)

    def follow(self, past: LoadedPast) -> None:
        """Imported readings are no backlog, so the element's clock does not follow them."""
        self.past = past
        if past.stretches and self.heard_us <= max(one.last_us for one in past.stretches):
            self.gained_us = self.lag_us = 0

    def may_stray(self, first_us: int, last_us: int) -> bool:
        """Whether new data is so far from the rest that a clock may be years off. Ask before `hear`."""
        if self.is_dated:
            return False
        known_us = self.heard_us or (first_us if self.position_us == BEFORE_ALL_US else self.position_us)
        has_leapt, follows_leap = last_us > known_us + _HALF_YEAR_US, 0 < self.leapt_us < last_us
        if has_leapt or follows_leap:
            self.leapt_us = last_us if has_leapt else 0
            return True
        if first_us >= known_us - _HALF_YEAR_US or self.checked_us[0] <= first_us <= last_us <= self.checked_us[1]:
            return False
        self.checked_us = (first_us - STEP_US, last_us + STEP_US)
        return True

    def hear(self, channel: str, first_us: int, last_us: int, now_us: int) -> bool:
        """Says False while a hub keeps sending a dead sensor's last reading, which is not worth a replay each time."""
        newest_us = self.newest_us.get(channel, 0)
        if first_us == last_us == newest_us:
            if self.repeated_us.get(channel) == last_us:
                return False
            self.repeated_us[channel] = last_us
        if self.news_us is None or first_us < self.news_us:
            self.news_us = first_us
        # A reading that is sent again, or is late, is no sign that the sensor lives.
        if last_us <= newest_us:
            return True
        # Every reading of the plant passes here, and `max` takes several times as long as a comparison.
        self.newest_us[channel], pause_us = last_us, now_us - self.arrived_us
        if last_us > self.heard_us:
            if not self.heard_us or last_us - self.heard_us > _GAINING * pause_us:
                self.gained_us = now_us
            self.heard_us = last_us
        if pause_us:
            is_telling = 3 * pause_us > _SHORTEST_GRACE_US and pause_us < _LONGEST_GRACE_US
            self.arrived_us, self.grace_us = now_us, 3 * pause_us if is_telling else _SHORTEST_GRACE_US
        self.lag_us = now_us - self.heard_us if now_us > self.heard_us else 0
        if self.silent or self.heard_us <= self.clock_us - HOUR_US:
            self.calm_until_us = 0
        return True

    def forget_newest(self, channels: Iterable[str]) -> None:
        for channel in channels:
            self.newest_us.pop(channel, None)
        self.heard_us = max(self.newest_us.values(), default=0)

    def clock(self, now_us: int) -> int:
        """The time that its date is held against. It lags only while a backlog or a replayed file is catching up."""
        resuming = self.arrived_us <= now_us < self.resuming_until_us
        return now_us - self.lag_us if resuming or abs(now_us - self.gained_us) < self.grace_us else now_us

    def data_clock(self, now_us: int) -> int:
        """The time that silence is measured by. It also lags with data that always comes a little late."""
        is_coming = abs(now_us - self.arrived_us) < self.grace_us and self.lag_us < DAY_US
        return now_us - self.lag_us if is_coming else self.clock(now_us)

    def expect(self, life: ServiceLife) -> None:
        """Work out from the life so far how long each channel may pause."""
        element, operating = self.element, life.operating
        self.patience_us, awaited_us = {}, max(self.added_us, self.terms.changed_us)
        given_us = span_us(element.silent_after) if element.silent_after else 0
        for channel, cadence in life.cadences.items():
            if cadence.last_us:
                self.newest_us[channel] = max(cadence.last_us, self.newest_us.get(channel, 0))
                self.heard_us = max(self.heard_us, cadence.last_us)
            since_us, patience_us = max(life.began_us, 0 if cadence.last_us else awaited_us), cadence.silent_after_us
            if channel in element.measured_channels and not (element.running and channel == element.running.channel):
                # It may rest while the machine does, so only the running time counts.
                patience_us = given_us or patience_us
                since_us = max(since_us, operating.time_us - life.unheard_us.get(channel, operating.time_us))
                awaited = operating.running or since_us + patience_us <= operating.time_us
            else:
                # A running channel may report only its changes.
                since_us = max(since_us, operating.switched_us or 0)
                is_measuring = operating.running and channel in element.measured_channels
                patience_us = given_us or max(patience_us, 0 if is_measuring else LONG_WEEKEND_US)
                awaited = is_measuring or not operating.running or not element.measured_channels
            if not given_us and self.past.is_imported(cadence.last_us):
                # An export has no habits. The next one is not expected within minutes.
                patience_us = max(patience_us, span_us(element.lead))
            if awaited and life.failed_us is None:
                self.patience_us[channel] = (since_us, patience_us)

    def silent_since(self, clock_us: int) -> dict[str, int]:
        """The channels that are silent, and when each became so."""
        return {
            channel: silent_us
            for channel, (since_us, patience_us) in self.patience_us.items()
            if (silent_us := max(since_us, self.newest_us.get(channel, 0)) + patience_us) <= clock_us
        }

    def overtaken(self, now_us: int) -> bool:
        """Whether time alone may have changed the assessment, as it has if the clock was set back."""
        if self.wake_us is None:
            self.calm_from_us, self.calm_until_us = now_us, NEVER_US
            return False
        in_force = self.clock_us - HOUR_US < self.clock(now_us) < self.wake_us
        if not in_force or tuple(self.silent_since(self.data_clock(now_us))) != self.silent:
            return True
        # The element's clocks are never ahead of the server's, and new readings only put a silence off.
        coming_us = [at_us for channel, at_us in self.silent_since(NEVER_US).items() if channel not in self.silent]
        self.calm_from_us, self.calm_until_us = now_us, min([self.wake_us, *coming_us])
        return False
