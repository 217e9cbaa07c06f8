"""Sorting a table's rows by series and time, in memory that does not grow with the table."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextcheck.tables.scratch import Extent, Scratch

#: An array of records, with a whole number `series` and a number `time` among their fields.
Records = NDArray[Any]

_BYTES_IN_RUN = 8 << 20
_ROWS_IN_PIECE, _ROWS_IN_STRETCH = 4096, 32_768


class Spool:
    """An external merge sort. Rows are sorted in runs, which go to scratch, and are read back in small pieces."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self._dtype, self._scratch = dtype, Scratch()
        self._waiting: list[Records] = []
        self._waiting_bytes = 0
        #: For each series, the offset and the size of each piece, and the time of its first row.
        self._extents: dict[int, array[int]] = defaultdict(lambda: array("q"))
        self._starts: dict[int, array[Any]] = defaultdict(lambda: array("d" if dtype["time"].kind == "f" else "q"))
        self._last: dict[int, Any] = {}
        self._forward, self._back = Counter[int](), Counter[int]()

    def add(self, rows: Records) -> None:
        self._waiting.append(rows)
        self._waiting_bytes += rows.nbytes
        if self._waiting_bytes >= _BYTES_IN_RUN:
            self._write_run()

    def series(self) -> list[int]:
        """Those that have rows."""
        self._write_run()
        return sorted(self._extents)

    def goes_back(self, series: int) -> bool:
        """Whether any row was earlier than the one that was added before it."""
        self._write_run()
        return self._back[series] > 0

    def is_newest_first(self, series: int) -> bool:
        """Whether that holds for more rows than the opposite does."""
        self._write_run()
        return self._back[series] > self._forward[series]

    def stretches(self, *series: int) -> Iterator[Records]:
        """The rows of these series, one stretch of time after another. Within a stretch they are in no order."""
        self._write_run()
        starts = [start for one in series for start in self._starts[one]]
        extents = [Extent(*pair) for one in series for pair in np.reshape(self._extents[one], (-1, 2)).tolist()]
        order = sorted(range(len(starts)), key=starts.__getitem__)
        held, fresh = [], 0
        for piece, following in pairwise([*order, -1]):
            held.append(np.frombuffer(self._scratch.read(extents[piece]), self._dtype))
            fresh += len(held[-1])
            if following < 0:
                yield joined(held)
            elif fresh >= max(_ROWS_IN_STRETCH, len(held[0])):
                rows = joined(held)
                is_complete = rows["time"] < starts[following]
                held, fresh = [rows.compress(~is_complete)], 0
                if is_complete.any():
                    yield rows.compress(is_complete)

    def _write_run(self) -> None:
        waiting, self._waiting, self._waiting_bytes = self._waiting, [], 0
        if not any(map(len, waiting)):
            return
        run = joined(waiting)
        order = np.argsort(run["series"], kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(run["series"][order])) + 1):
            self._write(run.take(places))

    def _write(self, rows: Records) -> None:
        series, times = int(rows["series"][0]), rows["time"]
        before = np.append(self._last.get(series, times[0]), times[:-1])
        self._forward[series] += int(np.count_nonzero(times > before))
        self._back[series] += (back := int(np.count_nonzero(times < before)))
        self._last[series] = times[-1]
        if back:
            rows = rows.take(np.argsort(times, kind="stable"))
        for first in range(0, len(rows), _ROWS_IN_PIECE):
            self._extents[series].extend(self._scratch.write(rows[first : first + _ROWS_IN_PIECE].tobytes()))
            self._starts[series].append(rows["time"][first])


def joined(parts: Sequence[Records]) -> Records:
    """Much quicker than `np.concatenate`, which copies records field by field."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)
