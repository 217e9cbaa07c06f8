"""A bounded summary of any number of readings: the distant past in wide buckets, the latest readings one by one.

A bucket at depth k is the mean of 2^k readings, formed from its two halves. Which buckets exist depends on the count
alone, so the summary is the same to the last bit however the readings arrive.
"""

import numpy as np

from nextcheck.models.arrays import Floats, stacked
from nextcheck.models.trend import constants

#: The columns of a bucket. SPREAD is the variance within it, and JITTER half the mean square of the steps between
#: successive readings. CONDITIONS is the first place after them.
AGE, VALUE, SPREAD, JITTER, CONDITIONS = range(5)


def _buckets_by_depth(count: int) -> list[int]:
    held = []
    while count > constants.MOST_AT_TOP:
        pairs = (count - constants.KEPT_BELOW_TOP) // 2
        held.append(count - 2 * pairs)
        count = pairs
    return [*held, count]


def bucket_sizes(count: int) -> Floats:
    """How many readings each bucket holds, oldest first."""
    held = _buckets_by_depth(count)
    return np.repeat(2.0 ** np.arange(len(held)), held)[::-1]


def extended(buckets: Floats, count: int, rows: Floats) -> Floats:
    """The summary of `count` readings after taking in `rows`, each a bucket of one reading."""
    before, after = _buckets_by_depth(count), _buckets_by_depth(count + len(rows))
    done: list[Floats] = []
    for depth, kept in enumerate(after):
        if not len(rows):
            break
        older = len(buckets) - (before[depth] if depth < len(before) else 0)
        rows, buckets = stacked(buckets[older:], rows), buckets[:older]
        done.insert(0, rows[len(rows) - kept :])
        rows = _paired(rows[: len(rows) - kept])
    return np.ascontiguousarray(np.concatenate([buckets, *done]))


def _paired(rows: Floats) -> Floats:
    first, second = rows[0::2], rows[1::2]
    merged = (first + second) / 2
    merged[:, SPREAD] += ((first[:, VALUE] - second[:, VALUE]) / 2) ** 2
    return merged
