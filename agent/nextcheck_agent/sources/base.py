"""What a source is: its settings, its `run` method, and the output that it writes to."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from pydantic import model_validator

from nextcheck.settings import PositiveDuration, Section, mistake
from nextcheck.wire import Name, Report
from nextcheck_agent.exchange import Exchange

#: A value that is not sent, and that ends the use of the reading before it by computed channels.
WITHHELD = "\0withheld"


@dataclass(frozen=True)
class Pace:
    """How often a channel gives a reading: what `check` waits for, and when silence shows in the health.

    With no field set, the sender decides, and the agent learns a steady beat if there is one.
    """

    #: The usual time between two readings, as of a value that is polled.
    every: timedelta | None = None
    #: It has a first reading, and after that silence only means that the value is the same.
    on_change: bool = False
    #: It may give no reading at all, like a feature that is not sent while the machine stands.
    optional: bool = False


class ChannelSettings(Section):
    """The rules of one channel. The agent applies them, so a source emits values as the device gave them."""

    #: The key that a bare value stands for, as in `channels = { vibration = "rms_g" }`.
    shorthand: ClassVar[str | None] = None

    unit: Name | None = None
    scale: float = 1.0
    offset: float = 0.0
    #: The lowest and the highest value that the sensor can truly give, after scale and offset.
    valid_range: tuple[float, float] | None = None
    #: Raw values by which the device says that it has no reading.
    sentinels: tuple[float, ...] = ()
    #: The longest time without a reading that is no fault. Without it, the source's `pace` decides.
    max_silence: PositiveDuration | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        return {cls.shorthand: value} if cls.shorthand and not isinstance(value, dict | ChannelSettings) else value

    @model_validator(mode="after")
    def _check_rules(self) -> "ChannelSettings":
        if self.valid_range and self.valid_range[0] >= self.valid_range[1]:
            raise mistake("valid_range", "write [lowest, highest], the lowest first")
        if self.scale == 0:
            raise mistake("scale", "must not be 0; leave it out to keep values as they are")
        return self


class SourceSettings(Section):
    """One `[[sources]]` table. A subclass usually adds `channels`, a table of its own kind of ChannelSettings."""

    type: str
    #: What the source's health is shown under, and its position kept under.
    name: Name | None = None

    def channel_rules(self) -> Mapping[str, ChannelSettings]:
        """The channels that are known before the source runs. Any other that it emits passes as it is."""
        return getattr(self, "channels", {})

    def patterns(self) -> Mapping[str, ChannelSettings]:
        """The entries that stand for channels which are found as the source runs. Each is awaited until it matches."""
        return {}

    def pace(self, channel: str) -> Pace:
        """How often one of `channel_rules` gives a reading.

        By default that is every `interval`, where the source has this key and is not `finite`. A channel that is no key
        of `channels`, such as an accelerometer's feature, is optional.
        """
        interval = getattr(self, "interval", None)
        is_listed = channel in getattr(self, "channels", [channel])
        return Pace(every=interval if isinstance(interval, timedelta) else None, optional=not is_listed)

    def needs(self) -> Sequence[str]:
        """The channels of other sources that this one asks `Output.latest` for."""
        return ()

    def inputs(self) -> Mapping[str, Sequence[str]]:
        """For each channel that is made from others as they come, those others."""
        return {}

    def default_name(self) -> str:
        """The name when none is given. It should outlast edits to the settings, or the position is lost."""
        return self.type


class Output(Protocol):
    """Where a source puts what it reads. Any thread may call it.

    A value is a number, None for no reading, or NaN or text for one that could not be read.
    """

    #: False when the agent is to end once its files are delivered: a source then reads what is there, and returns.
    follow: bool
    #: True under `check`, which may run beside the agent: the source may read, but must send a device nothing else.
    is_trial: bool

    @property
    def position(self) -> Any:
        """The last position emitted, in this run of the agent or an earlier one, or None."""

    @property
    def stopping(self) -> bool:
        """Whether `run` should return."""

    def emit(
        self,
        times_us: Any,
        values: Mapping[str, Any],
        *,
        reports: Sequence[Report] = (),
        position: Any = None,
        urgent: bool = False,
        replay: bool = False,
    ) -> None:
        """Hand over columns of readings that share their times, as lists or arrays that are not changed afterwards.

        `position`, in JSON's types, is committed together with them. `replay` marks history that can be read again:
        it is delivered in order, and the call waits while the outbox is short of room.
        """

    def reading(self, time_us: int, values: Mapping[str, Any]) -> None:
        """Hand over one value for each of some channels."""

    def report(self, report: Report, *, urgent: bool = False) -> None:
        """Hand over something that is not a plain reading."""

    def after_commit(self, acknowledge: Callable[[], None]) -> None:
        """Have a quick function called once all that was emitted is on the disk. If the agent ends first, it is not."""

    def still(self, time_us: int, values: Mapping[str, Any]) -> None:
        """Say that values which have older times hold at this one too. Other sources may use them; nothing is sent."""

    def matched(self, pattern: str, name: str) -> None:
        """Give a channel the rules of one of the settings' `patterns`, unless it has its own."""

    def hint(self, name: str, cause: str) -> None:
        """Give the likely cause and cure to show if the first reading of a channel or a pattern does not come."""

    def latest(self, name: str) -> tuple[int, float] | None:
        """The time and value of the newest reading of any source's channel, or None while that is bad."""

    def renewed(self, name: str) -> int | None:
        """The time of the newest replacement at an accelerometer that the server has told of, in any run, or None.

        The server repeats it until a diagnosis has that time, or a later one, as its `renewed_us`.
        """

    def sightings(self, machine: str) -> dict[str, Any]:
        """The table, shared by all sources, in which each accelerometer of a machine leaves its newest faults."""

    def wait(self, seconds: float) -> bool:
        """Sleep, and say whether to go on."""

    def ticks(self, interval: timedelta) -> Iterator[int]:
        """The time to the millisecond, now and after every interval, until the agent stops."""

    def trouble(self, detail: str, key: str = "") -> None:
        """Show a fault in the source's health until `recovered` is called with the same key."""

    def recovered(self, key: str = "") -> None:
        """Withdraw a fault, if there is one under this key."""


Settings = TypeVar("Settings", bound=SourceSettings)


class Source(ABC, Generic[Settings]):
    """Something that readings come from. Each runs in a thread of its own."""

    settings_model: ClassVar[type[SourceSettings]] = SourceSettings
    #: A commented `[[sources]]` table, which `nextcheck-agent init` writes.
    sample: ClassVar[str] = ""
    #: Whether `run` returns by itself when `out.follow` is false, so that `--until-delivered` should wait for it.
    finite: bool = False

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def connect(self, out: Output, exchange: Exchange) -> None:
        """Called before any source runs. One with `inputs` starts to listen to them here."""

    @abstractmethod
    def run(self, out: Output) -> None:
        """Read until there is no more, or until `out.stopping`.

        An exception shows in the source's health, and `run` is called again after a pause.
        """
