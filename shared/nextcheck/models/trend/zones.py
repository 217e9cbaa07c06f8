"""The vibration zones of ISO 20816-3, in mm/s RMS, as ready limits."""

from typing import NamedTuple


class Zones(NamedTuple):
    """The boundaries between zones A (new), B (fit for long service), C (fit for a short time) and D (harmful)."""

    a_b: float
    b_c: float
    c_d: float

    def of(self, velocity_mm_s: float) -> str:
        return "ABCD"[sum(velocity_mm_s >= boundary for boundary in self)]


#: By size (large is above 300 kW, medium is 15 to 300 kW) and by support.
ISO_ZONES = {
    "large-rigid": Zones(2.3, 4.5, 7.1),
    "large-flexible": Zones(3.5, 7.1, 11.0),
    "medium-rigid": Zones(1.4, 2.8, 4.5),
    "medium-flexible": Zones(2.3, 4.5, 7.1),
}
