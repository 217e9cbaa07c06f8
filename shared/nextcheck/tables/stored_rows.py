"""Where a table keeps its cells once they have been read."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from nextcheck.tables.rows import Rows, is_summary
from nextcheck.tables.scratch import Extent, Scratch


class _Block(NamedTuple):
    #: Where each column begins in the scratch, and where the last ends. A column is its cells, joined by NULs.
    edges: Sequence[int]
    lines: range | Extent


class StoredRows:
    """Blocks of rows, without a last row of totals. A column is read back without touching the others."""

    def __init__(self, blocks: Iterable[Rows]) -> None:
        self._scratch = Scratch()
        self._blocks: list[_Block] = []
        #: The first row of each block, and then the number of rows.
        self._firsts = [0]
        last = Rows([], [])
        for rows in blocks:
            if rows.lines:
                self._add(last)
                last = rows
        if len(self) + len(last.lines) > 1 and is_summary(column[-1] for column in last.columns):
            last = Rows([column[:-1] for column in last.columns], last.lines[:-1])
        self._add(last)

    def __len__(self) -> int:
        return self._firsts[-1]

    def line(self, row: int) -> int:
        row = range(len(self))[row]
        at = bisect_right(self._firsts, row) - 1
        return self._lines(self._blocks[at])[row - self._firsts[at]]

    def blocks(self, only: Sequence[int] | None, backwards: bool) -> Iterator[Rows]:
        for block in reversed(self._blocks) if backwards else self._blocks:
            columns: list[Sequence[str]] = [()] * (len(block.edges) - 1)
            for index in range(len(columns)) if only is None else only:
                start, end = block.edges[index : index + 2]
                cells = self._scratch.read(Extent(start, end - start))
                columns[index] = cells.decode(errors="surrogatepass").split("\0")
            yield Rows(columns, self._lines(block))

    def _add(self, rows: Rows) -> None:
        if not rows.lines:
            return
        columns = ["\0".join(column).encode(errors="surrogatepass") for column in rows.columns]
        edges = array("q", accumulate(map(len, columns), initial=self._scratch.write(b"".join(columns)).offset))
        span = range(rows.lines[0], rows.lines[-1] + 1)
        lines = span if len(span) == len(rows.lines) else self._scratch.write(array("q", rows.lines).tobytes())
        self._blocks.append(_Block(edges, lines))
        self._firsts.append(len(self) + len(rows.lines))

    def _lines(self, block: _Block) -> Sequence[int]:
        return block.lines if isinstance(block.lines, range) else array("q", self._scratch.read(block.lines))
