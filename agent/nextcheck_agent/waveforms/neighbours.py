"""Comparing the accelerometers of one machine, so that a fault is named only where it is strongest."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nextcheck.models.arrays import Floats
from nextcheck.models.vibration import Analysis
from nextcheck.models.vibration.blame import Sighting, blamed
from nextcheck.models.vibration.faults import MODERATE, FoundFault
from nextcheck.times import DAY_US

Readings = dict[str, list[float]]


@dataclass
class AnalysedRecord:
    """One accelerometer's record. `compare` fills in `faults` and `elsewhere`."""

    rate_hz: float
    time_us: int
    #: The speed of the sensor's shaft over the one that is given for the machine.
    speed_ratio: float
    readings: Readings = field(default_factory=dict)
    samples_g: Floats | None = None
    analysis: Analysis | None = None
    problems: list[str] = field(default_factory=list)
    #: The faults that are strongest at this sensor, or None when the record was not judged.
    faults: list[FoundFault] | None = None
    #: The names of those that the machine's other sensors show.
    elsewhere: set[str] = field(default_factory=set)


def compare(records: Mapping[str, AnalysedRecord], time_us: int, newest: dict[str, tuple[int, Sighting]]) -> None:
    """Compare records of one time, by sensor, with each other and with the sightings in `newest`, and add them there.

    A sighting counts for a day. Other sources' threads may use `newest` meanwhile.
    """
    own = {
        name: (time_us, Sighting(found.faults, found.shaft_hz / record.speed_ratio))
        for name, record in records.items()
        if (found := record.analysis) and found.faults is not None and found.shaft_hz
    }
    newest.update(own)
    sightings = {name: one for name, (seen_us, one) in newest.copy().items() if abs(seen_us - time_us) <= DAY_US}
    kept = {name: blamed(name, sightings) for name in sightings}
    for name, record in records.items():
        record.faults = kept[name] if name in own else None
        record.elsewhere = {
            fault.name for other in kept if other != name for fault in kept[other] if fault.severity >= MODERATE
        }
