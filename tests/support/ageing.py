"""Elements with no sensor, whose dates follow from a formula."""

import math

from nextcheck.times import HOUR_US, parse_time
from tests.support.plants import START_US

AGEING = """
[[elements]]
id = "{id}"
asset = "fan"
installed = 2025-01-06
lead_time = "2d"
{more}
[[elements.processes]]
type = "age"
life = "weibull:scale={scale},shape=2.5"
"""
GUARANTEED_H = 4000 * (-math.log(0.99)) ** 0.4


def ageing(more="", id="bearing", scale=4000):
    return AGEING.format(id=id, more=more, scale=scale)


def due_h(bench, element="bearing"):
    return (parse_time(bench.next(element)["due_at"]) - START_US) / HOUR_US
