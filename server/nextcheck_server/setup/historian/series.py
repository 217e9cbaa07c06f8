"""One channel's readings from an export, packed and set aside until they are stored."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nextcheck.store.codec import EMPTY, Block, decode, encode, joined
from nextcheck.tables.scratch import Extent, Scratch
from nextcheck.tables.spool import Records

_READINGS_IN_BLOCK, _FIRST_ROWS = 8192, 10


class Packed(NamedTuple):
    """An encoded block in the scratch."""

    first_us: int
    last_us: int
    size: int
    extent: Extent


@dataclass
class Series:
    channel: str
    tag: str
    unit: str | None
    scratch: Scratch
    packed: list[Packed] = field(default_factory=list)
    lowest: float = np.inf
    highest: float = -np.inf
    #: The line, time and value of its first rows in the file.
    first_rows: list[tuple[int, int, float]] = field(default_factory=list)

    @property
    def size(self) -> int:
        return sum(one.size for one in self.packed)

    def blocks(self) -> Iterator[Block]:
        return (decode(self.scratch.read(one.extent)) for one in self.packed)

    def fill(self, stretches: Iterator[Records]) -> None:
        """From rows in the order of time, with one value a time."""
        rest = EMPTY
        for rows in filter(len, stretches):
            first = rows[np.argsort(rows["line"], kind="stable")[:_FIRST_ROWS]][["line", "time", "value"]].tolist()
            self.first_rows = sorted([*self.first_rows, *first])[:_FIRST_ROWS]
            rest = joined(rest, Block(rows["time"], rows["value"] + 0.0))
            while rest.size > _READINGS_IN_BLOCK:
                block, rest = rest.split(rest.times_us[_READINGS_IN_BLOCK - 1])
                self._pack(block)
        self._pack(rest)

    def _pack(self, block: Block) -> None:
        span_us = int(block.times_us[0]), int(block.times_us[-1])
        self.packed.append(Packed(*span_us, block.size, self.scratch.write(encode(block))))
        self.lowest = min(self.lowest, float(block.values.min()))
        self.highest = max(self.highest, float(block.values.max()))
