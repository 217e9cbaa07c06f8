"""Single-precision numbers as people wrote them."""

import math
import struct

_SINGLE = struct.Struct("<f")


def shortest_single(value: float) -> float:
    """The shortest decimal that is the same float32: 7.1 for 7.099999904632568, which is far longer on the wire."""
    if math.isfinite(value):
        exact = _SINGLE.pack(value)
        for digits in (6, 7, 8):
            short = float(f"{value:.{digits}g}")
            if abs(short) <= 3.4028235e38 and _SINGLE.pack(short) == exact:
                return short
    return value
