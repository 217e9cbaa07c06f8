"""The `[[elements]]` and `[[assets]]` tables."""

from collections import Counter
from datetime import timedelta
from functools import cache
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from nextcheck.models.lives import parse_life
from nextcheck.models.risk.matrix import Consequence, years_between_inspections
from nextcheck.settings import Duration, Instant, PositiveDuration, Section, mistake, of_type
from nextcheck.wire import ChannelName, Name
from nextcheck_server.plant.policy import PolicySettings
from nextcheck_server.processes import SettingsModels
from nextcheck_server.processes.base import ProcessSettings

Share = Annotated[float, Field(gt=0, le=1)]

_USUAL_LEAD_TIME = timedelta(days=14)
_NONE_PLANNED_YEARS = 100
_PROCESS_MODELS = SettingsModels()
_DURATION: TypeAdapter[timedelta] = TypeAdapter(PositiveDuration)


def _process(table: Any, info: ValidationInfo) -> Any:
    return of_type(table, _PROCESS_MODELS, info)


@cache
def _usual_defect_process() -> ProcessSettings:
    return _PROCESS_MODELS["defect"](type="defect")


class Running(Section):
    """The element runs while the channel is above a level. Bare text stands for an on/off channel."""

    channel: ChannelName
    above: float = 0.5
    #: Whether the trends' channels may contradict it, by reading at a standstill what they read while running.
    cross_check: bool = True

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return {"channel": value} if isinstance(value, str) else value


class MatrixCell(Section):
    """A cell of the risk-based inspection matrix."""

    probability: Annotated[float, Field(ge=0, le=1)]
    consequence: Consequence


def _interval(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    cell = MatrixCell.model_validate(value)
    return f"{years_between_inspections(cell.probability, cell.consequence) or _NONE_PLANNED_YEARS}y"


def _mean_or_distribution(value: Any) -> Any:
    if isinstance(value, str) and ":" in value:
        parse_life(value)
        return value
    return None if value is None else _DURATION.validate_python(value)


class Element(Section):
    """A part that is inspected and replaced as one."""

    id: Name
    asset: Name
    kind: Name | None = None
    description: str = ""
    installed: Instant | None = None
    risk: Annotated[float, Field(gt=0, lt=0.5)] = 0.01
    lead_time: Duration | None = None
    max_interval: Annotated[PositiveDuration, BeforeValidator(_interval)] = timedelta(days=365)
    #: Its weight in the asset's combined index.
    significance: Share = 1.0
    running: Running | None = None
    #: The share of the time that it runs, where no channel tells.
    duty: Share = 1.0
    policy: PolicySettings | None = None
    silent_after: PositiveDuration | None = None
    #: The operating time from a change to the failure: its mean, or its distribution in hours.
    pf_interval: Annotated[timedelta | str | None, PlainValidator(_mean_or_distribution)] = None
    processes: Annotated[
        tuple[Annotated[ProcessSettings, BeforeValidator(_process)], ...], Field(validate_default=True)
    ] = ()
    location: str = ""
    #: In the plant's own words. It orders elements that are equally urgent, and moves no date.
    criticality: str = ""

    @field_validator("processes")
    @classmethod
    def _complete(cls, processes: tuple[ProcessSettings, ...]) -> tuple[ProcessSettings, ...]:
        """Any inspection can find a defect, so every element has that process."""
        if all(process.type != "defect" for process in processes):
            processes = (*processes, _usual_defect_process())
        for label, count in Counter(process.label for process in processes).items():
            if count > 1:
                raise ValueError(f'{count} processes are called {label!r}; give each its own name, like name = "axial"')
        return processes

    @property
    def lead(self) -> timedelta:
        """The lead time: 14 days unless given, but no more than a quarter of `max_interval`."""
        return min(_USUAL_LEAD_TIME, self.max_interval / 4) if self.lead_time is None else self.lead_time

    @property
    def diagnosis_label(self) -> str:
        """What its diagnosed faults go by, beside the labels of its processes."""
        label = "diagnosis"
        while any(process.label == label for process in self.processes):
            label = f"vibration {label}"
        return label

    @property
    def measured_channels(self) -> list[str]:
        """The channels that its processes are fed."""
        return list(dict.fromkeys(channel for process in self.processes for channel in process.channels))

    @property
    def channels(self) -> list[str]:
        return list(dict.fromkeys([*self.measured_channels, *([self.running.channel] if self.running else [])]))


class Redundancy(Section):
    """Elements of which `needed` must work."""

    elements: Annotated[tuple[Name, ...], Field(min_length=2)]
    needed: Annotated[int, Field(ge=1)] = 1

    @model_validator(mode="after")
    def _has_a_spare(self) -> "Redundancy":
        if self.needed >= len(set(self.elements)):
            raise mistake("needed", "must be less than the number of different elements, or nothing is redundant")
        return self


class Asset(Section):
    """A machine. It needs a table only to say more than its name."""

    id: Name
    description: str = ""
    redundancy: tuple[Redundancy, ...] = ()
    #: The length of task for which operational readiness is given.
    task: PositiveDuration = timedelta(hours=24)
