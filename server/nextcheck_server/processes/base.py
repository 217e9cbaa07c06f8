"""What every damage process is to the engine: its settings, what it is fed, and the outlook it gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Generic, Literal, Self, TypeVar

import numpy as np
from pydantic import Field

from nextcheck.models.arrays import Floats, Integers
from nextcheck.models.lives.observed import ObservedLives
from nextcheck.models.trend.baseline.words import number
from nextcheck.record_kinds import RecordKind as RecordKind
from nextcheck.settings import Section
from nextcheck_server.processes.wording import PLAIN, Wording

SPIKE_REMARK = "(in one reading, which the next may show to be a spike)"


@dataclass(frozen=True)
class Limit:
    """A level that no reading of a channel may reach, from below (`sign` 1) or from above (`sign` −1)."""

    channel: str
    sign: int
    level: float
    valid_range: tuple[float, float] | None = None
    #: What a reading past it is. Only its process can tell an overshoot from a false reading.
    condition: Literal["limit", "overshoot"] = "limit"
    #: Where the settings give one.
    unit: str | None = None


def describe_passing(channel: str, value: float, limit: float | None, confirmed: bool, wording: Wording = PLAIN) -> str:
    reached = f"{wording.name(channel)} reached {wording.quantity(value, channel, 4)}"
    doubt = "" if confirmed else f" {SPIKE_REMARK}"
    return f"{reached}, past its limit{'' if limit is None else f' of {number(limit, 6)}'}{doubt}"


class ProcessSettings(Section):
    """The keys that every `[[elements.processes]]` table has."""

    type: str
    #: Tells two processes of one type apart.
    name: str | None = None
    #: The loss from this kind of failure, as a share of the loss of the whole element.
    significance: Annotated[float, Field(gt=0, le=1)] = 1.0

    @property
    def label(self) -> str:
        return self.name or self.type

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels whose readings and reports the process is fed."""
        return ()

    @property
    def sensors(self) -> tuple[str, ...]:
        """The accelerometers of which it is fed every feature too. Unlike its channels, those may stay silent."""
        return ()

    @property
    def limits(self) -> tuple[Limit, ...]:
        """What the server watches as readings come in, ahead of the process."""
        return ()


@dataclass(frozen=True)
class Series:
    """A channel's readings while the element ran, in time order. `age_h` is operating time since the life began."""

    times_us: Integers
    age_h: Floats
    values: Floats


@dataclass(frozen=True)
class Reported:
    """A report from an agent. Its body has come over the network, so check it before use."""

    channel: str
    kind: str
    time_us: int
    age_h: float
    body: dict[str, Any]


@dataclass(frozen=True)
class ProcessInput:
    """Everything in one stretch of time. `series` has every channel of the process, empty or not."""

    series: Mapping[str, Series]
    reports: Sequence[Reported] = ()


@dataclass(frozen=True)
class Event:
    """An entry of the maintenance log. A replacement or a failure is not passed on: it starts new processes."""

    kind: RecordKind
    time_us: int
    age_h: float
    #: A value measured by hand, and the label of the process that it is for, if the record names one.
    value: float | None = None
    process: str | None = None
    #: What was found, if a defect was.
    defect: str | None = None


@dataclass(frozen=True)
class PastLife:
    """A finished life of an element of the same kind. `life_histories` has each process's, by its label."""

    age_h: float
    failed: bool
    life_histories: Mapping[str, Any] = field(default_factory=dict)
    #: The age from which a failure would have been recorded.
    entered_h: float = 0.0
    began_us: int | None = None


@dataclass(frozen=True)
class Survivor:
    """An element of the same kind that is still in service: a censored life."""

    age_h: float
    entered_h: float = 0.0
    #: The age at its last repair, from which its trends count.
    repaired_h: float = 0.0


class Experience:
    """A kind's past lives and survivors. It lasts until they change, and so does what is worked out from them."""

    def __init__(self, lives: Sequence[PastLife] = (), survivors: Sequence[Survivor] = ()) -> None:
        self.lives, self.survivors = lives, survivors
        self._derived: dict[Any, Any] = {}

    def observed(self) -> ObservedLives:
        """All of them as censored lives, for the server and `calc fit` alike."""
        units = [(life.age_h, life.failed, life.entered_h) for life in self.lives if life.age_h > 0]
        units += [(survivor.age_h, False, survivor.entered_h) for survivor in self.survivors]
        ages_h, failed, entered_h = np.reshape(units, (-1, 3)).T
        return ObservedLives.of(ages_h, failed, entered=entered_h)

    def derived(self, key: Any, work_out: Callable[[], Any]) -> Any:
        """The result of `work_out`, computed once for each hashable key."""
        if key not in self._derived:
            self._derived[key] = work_out()
        return self._derived[key]


@dataclass(frozen=True)
class Moment:
    """When, and under what terms, an outlook is asked for."""

    time_us: int
    age_h: float
    #: The age at the last inspection or repair; 0 when this life has had none.
    inspected_age_h: float
    risk: float
    experience: Experience
    lead_time_h: float | None = None
    #: The operating time from a change to the failure: its mean in hours, or its distribution as text.
    pf_interval: float | str | None = None
    #: For each accelerometer that shows a fault of another element: that fault, in words.
    explained: Mapping[str, str] = field(default_factory=dict)
    #: How the names of those features begin that belong to other elements' parts.
    of_other_parts: tuple[str, ...] = ()
    wording: Wording = PLAIN


@dataclass(frozen=True)
class Call:
    """Evidence that calls for an inspection, with or without a figure for the risk."""

    #: One clause: what was seen.
    why: str
    #: The operating time that is left. None gives the plant its lead time.
    within_h: float | None = None
    #: In place of that, a time in the calendar.
    by_us: int | None = None
    #: Whether it makes the date firm at once.
    firm: bool = True
    #: One clause: by what rule that gives the date.
    rule: str = ""


@dataclass(frozen=True)
class Finding:
    """A condition that operators should hear of. It stays open for as long as outlooks list it.

    A `doubt` is evidence that cannot be believed as it stands. Write it as "what is odd; what to do".
    """

    condition: Literal["limit", "pre-failure", "overshoot", "sensor-fault", "doubt", "step"]
    text: str


@dataclass(frozen=True)
class Outlook:
    """What a process expects.

    `probability` maps further operating hours (an array, from 0) to the chance of reaching the limit by then,
    including what has accrued since the last inspection. It never falls. None means that nothing supports a figure,
    and `evidence` then says why. A process that is `idle` has nothing to watch, and is left out of the reason.
    """

    probability: Callable[[Floats], Floats] | None
    #: All that an engineer may want to know, in clauses, without a full stop.
    evidence: str
    findings: Sequence[Finding] = ()
    idle: bool = False
    #: With no probability: it has been watched for long enough and is not moving, so the element is not `learning`.
    steady: bool = False
    #: The next readings may withdraw it, as with a lone spike. It raises its alerts, but holds no date firm.
    provisional: bool = False
    #: Plain JSON figures for the page and the API, such as `level` and `limit`. Keep it under a kilobyte.
    figures: Mapping[str, Any] = field(default_factory=dict)
    call: Call | None = None
    #: What was measured or found shows damage, however far off the date still is.
    shows_damage: bool = False
    #: The heart of the evidence, for the reason: "vibration has risen for 15 days, to 3.3 mm/s; the limit is 7.1".
    brief: str = ""
    #: The operating time after which it will more likely have reached the limit that `brief` names than not.
    likely_h: float | None = None
    #: Its probability only stands in for a rule, so no chance is to be quoted from it.
    is_rule: bool = False
    #: A hand reading is past the repair level, but short of the limit.
    can_wait: bool = False


@dataclass(frozen=True)
class Line:
    """One curve of a chart. A `band` lies between `y` and `y_high`; a `level` is a horizontal line at `y[0]`.

    A `mark` is a vertical one at `x[0]`. The x of a `dated` line is in seconds since 1970.
    """

    label: str
    style: Literal["line", "dashed", "steps", "points", "bars", "band", "level", "mark"]
    x: Sequence[float]
    y: Sequence[float]
    y_high: Sequence[float] = ()
    dated: bool = False


@dataclass(frozen=True)
class Chart:
    """A picture for the element's page.

    With `history_of`, x is operating hours from now, and the page draws that channel's past on the same calendar axis.
    """

    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    log_y: bool = False
    history_of: str | None = None


Settings = TypeVar("Settings", bound=ProcessSettings)


class Process(ABC, Generic[Settings]):
    """One way an element gets damaged, over one life.

    The engine builds it from its saved state, feeds it what came since, and asks for an outlook. The state must stay
    bounded, and must not depend on how the feeds were cut or on whether an outlook was asked for in between.
    """

    settings_model: ClassVar[type[ProcessSettings]]
    #: Kinds of report that call for a new assessment at once.
    urgent_reports: ClassVar[frozenset[str]] = frozenset()
    #: Raise it when old saved states no longer fit; the element's history is then replayed.
    state_version: ClassVar[int] = 1

    @abstractmethod
    def __init__(self, settings: Settings, saved: Any = None) -> None:
        """Start a new life, or go on from what `save` returned."""
        self.settings = settings

    @abstractmethod
    def save(self) -> Any:
        """The whole state, in JSON's types."""

    @abstractmethod
    def outlook(self, moment: Moment) -> Outlook: ...

    def feed(self, feed: ProcessInput) -> None:
        """Take in the next stretch of time."""

    def note(self, event: Event) -> None:
        """Take in an entry of the maintenance log."""

    def note_hand_reading(self, channel: str | None, value: float, age_h: float, time_us: int) -> None:
        """Somebody read this on a round, which is no inspection. A channel's value has been fed already."""

    def review(self) -> None:
        """Called at each review, after the feed. The place to keep what only the recent readings show."""

    def forget_ended(self, age_h: float, time_us: int) -> None:
        """Called at each review of imported readings. What is over was dealt with, though no record says so."""

    def note_sensor_change(self, channel: str) -> None:
        """The channel's later readings cannot be compared with its earlier ones."""

    def under(self, settings: Settings) -> Self:
        """The process with all that it knows, under the settings from now on. They may name other channels."""
        return type(self)(settings, self.save())

    def tripwires(self) -> Mapping[str, tuple[float, float]]:
        """For each channel, the (low, high) at or beyond which a reading calls for a new assessment at once.

        It is asked after each assessment. A wire that stays tripped costs an assessment for every reading.
        """
        return {}

    def incidents(self) -> object:
        """A value that changes whenever the feeds hold something that a review in their midst might have acted on.

        While it stays the same, a replay leaps over reviews. None says that something is going on, or may be.
        """
        return None if self.settings.channels else ()

    def life_history(self) -> Any:
        """What this life teaches its kind, in JSON's types, or None."""
        return None

    def charts(self, moment: Moment) -> Sequence[Chart]:
        return ()
