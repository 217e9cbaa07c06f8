"""A table's rows by unit and in the order of time, a stretch at a time."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextcheck.analysis.inputs import Source
from nextcheck.analysis.mixed_series import SAMPLED_ROWS, Sample, check_one_series
from nextcheck.errors import InputError
from nextcheck.messages import option
from nextcheck.models.arrays import Floats
from nextcheck.tables import Table
from nextcheck.tables.memory import MemoryTable
from nextcheck.tables.spool import Records, Spool, joined
from nextcheck.tables.text import printable
from nextcheck.times import HOUR_US

#: A column in the parts that `Table` gives.
Parts = Iterator[NDArray[Any]]


class UnitRows:
    """Each record has its `row` in the table, its `time`, a flag `stopped`, and the `columns`. Raises InputError."""

    def __init__(self, table: Table, source: Source, time: str, unit: str | None, columns: Mapping[str, Parts]) -> None:
        self._size = len(table)
        self._earliest, count = np.inf, 0
        names, codes = _units(table, source, unit)
        fields = {"time": table.time_blocks(time), **columns} | ({"series": codes} if codes else {})
        for parts in zip(*fields.values(), strict=True):
            if not count:
                types = {name: (part.dtype, part.shape[1:]) for name, part in zip(fields, parts, strict=True)}
                dtype = np.dtype(list((types | {"series": np.int32, "row": np.int32, "stopped": bool}).items()))
                self._spool = Spool(dtype)
            records = np.zeros(len(parts[0]), dtype)
            for name, part in zip(fields, parts, strict=True):
                records[name] = part
            records["row"] = np.arange(count, count := count + len(records))
            self._earliest = min(self._earliest, records["time"].min())
            self._spool.add(records)
        self.is_dated = dtype["time"].kind == "i"
        #: The series of each unit: in the order of their first rows, or by name for a frame that is out of order.
        self.units = {name: series for series, name in enumerate(names)}
        if isinstance(source, MemoryTable) and any(map(self._spool.goes_back, self.units.values())):
            self.units = {name: self.units[name] for name in sorted(names, key=_natural)}

    def stretches(self, series: int) -> Iterator[Records]:
        """Rows of one time come in the order in which they were taken."""
        step = -1 if self._spool.is_newest_first(series) else 1
        for records in self._spool.stretches(series):
            times = records["time"]
            in_order = (times[1:] > times[:-1]).all()
            yield records if in_order else records.take(np.lexsort((step * records["row"], times)))

    def times(self, records: Records) -> Floats:
        """In the column's own unit, or for dates in hours since the earliest."""
        return (records["time"] - self._earliest) / HOUR_US if self.is_dated else records["time"].copy()

    def sample(self) -> Records:
        """Of a table with one unit, in the order of its rows: all of them, or of a long one each stretch's start."""
        share, parts = SAMPLED_ROWS / self._size, []
        for records in self.stretches(0):
            last = records["time"][min(int(share * len(records)), len(records) - 1)]
            parts.append(records.compress(records["time"] <= last))
        records = joined(parts)
        return records.take(np.argsort(records["row"]))


def check_one_unit(table: Table, source: Source, time: str, sample: Sample, used: list[str | None]) -> None:
    """Raises InputError where a column evidently tells units apart, and warns where it may."""
    cure = f"name that column with {option('unit')}"
    if column := _column_of_units(table, sample):
        raise InputError(f"{source}, column {time!r}: the times start over with each {printable(column)!r}; {cure}")
    check_one_series(table, source, sample, used, cure)


def _units(table: Table, source: Source, unit: str | None) -> tuple[list[str], Parts | None]:
    """The names, and for each row the place of its name."""
    if unit is None:
        return [(source.subject or "unit") if isinstance(source, MemoryTable) else source.stem], None
    texts = table.different_texts(unit)
    for cell in (cell for cell, text in texts.items() if not text):
        raise table.refusal_of_cell(cell, unit, "the cell is empty; name the unit")
    places = {name: place for place, name in enumerate(dict.fromkeys(texts.values()))}
    return list(places), table.meaning_blocks(unit, {cell: places[text] for cell, text in texts.items()})


def _natural(name: str) -> tuple[list[str | float], str]:
    """Puts "P2" before "P10"."""
    return [float(part) if place % 2 else part for place, part in enumerate(re.split("([0-9]+)", name))], name


def _column_of_units(table: Table, sample: Sample) -> str | None:
    """A column that changes just where the times go back, and nowhere else."""
    steps = np.diff(sample.times)
    going_back = steps < 0 if (steps < 0).sum() <= (steps > 0).sum() else steps > 0
    if not 0 < going_back.sum() < len(steps) / 3:
        return None
    for name in filter(table.has, table.columns):
        if np.array_equal(np.diff(table.groups(name, sample.rows)[1]) != 0, going_back):
            return name
    return None
