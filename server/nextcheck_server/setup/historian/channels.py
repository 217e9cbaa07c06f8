"""From the rows that a scan has found to each channel's readings: good ones, in one unit, with one value a time."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nextcheck.errors import InputError
from nextcheck.messages import on_page
from nextcheck.store.screening import EARLIEST_US
from nextcheck.tables.quality import verdicts
from nextcheck.tables.quantities import factor, usual_spelling
from nextcheck.tables.scratch import Scratch
from nextcheck.tables.spool import Records, joined
from nextcheck.tables.text import printable, tidy
from nextcheck_server.setup.historian.layout import ValueColumn, heading
from nextcheck_server.setup.historian.names import Names
from nextcheck_server.setup.historian.options import ReadingsOptions
from nextcheck_server.setup.historian.scan import LeftOut, Scan
from nextcheck_server.setup.historian.series import Series

#: The reasons for which the server would set an agent's reading aside.
IMPOSSIBLE = ("a time before 1980", "a time in the future", "a number too large for a measurement")

#: A historian now and then corrects a value by writing its time again. More than this share means several series.
_MOST_CORRECTED = 0.1
_LARGEST = 1e100


class _Source(NamedTuple):
    """A series of the scan."""

    number: int
    column: ValueColumn
    tag: str
    #: How many usable rows it has in each unit, by the unit's code.
    units: Counter[int]


class Sorter:
    """Adds to the scan's `left_out`. Raises InputError."""

    def __init__(self, scan: Scan, options: ReadingsOptions, latest_us: int) -> None:
        self._scan, self._options, self._latest_us = scan, options, latest_us
        self._words = [printable(tidy(word)) for word in scan.words]
        self._good = {place: self._good_words(place) for place in scan.qualities}
        self._scratch = Scratch()
        #: The columns of values that gave no reading.
        self.empty: list[int] = []

    def series(self, names: Names) -> list[Series]:
        layout, sources = self._scan.layout, list(self._sources())
        self.empty = sorted({one.place for one in layout.values} - {source.column.place for source in sources})
        given = [None if layout.tag else source.column.channel for source in sources]
        labels = [self._label(source.column, source.tag) for source in sources]
        named = names.channels([label for channel, label in zip(given, labels, strict=True) if not channel])
        parts: dict[str, list[_Source]] = defaultdict(list)
        for source, channel, label in zip(sources, given, labels, strict=True):
            parts[channel or named[label]].append(source)
        return [self._joined(channel, own) for channel, own in parts.items()]

    def _sources(self) -> Iterator[_Source]:
        """Those with a usable row, column by column. The other rows are counted as left out."""
        scan, columns, tags = self._scan, self._scan.layout.values, list(self._scan.tags)
        for number in sorted(scan.spool.series(), key=lambda number: number % len(columns)):
            code, place = divmod(number, len(columns))
            source = _Source(number, columns[place], scan.layout.legend.get(tags[code].strip(), tags[code]), Counter())
            for rows in scan.spool.stretches(number):
                codes, counts = np.unique(self._usable(source, rows, scan.left_out)["unit"], return_counts=True)
                source.units.update(dict(zip(codes.tolist(), counts.tolist(), strict=True)))
            if source.units:
                yield source

    def _usable(self, source: _Source, rows: Records, left_out: LeftOut) -> Records:
        """Its own among the rows, if they are good and possible. Those with no unit get that of their heading."""
        rows = rows.compress((rows["series"] == source.number) & ~np.isnan(rows["value"]))
        if (place := source.column.quality) is not None:
            rows = self._without(rows, ~self._good[place][rows["quality"]], left_out, "bad quality", "quality")
        if self._scan.layout.tag and not tidy(source.tag):
            rows = self._without(rows, np.ones(len(rows), bool), left_out, "no tag")
        rows = self._without(rows, rows["time"] < EARLIEST_US, left_out, IMPOSSIBLE[0])
        rows = self._without(rows, rows["time"] > self._latest_us, left_out, IMPOSSIBLE[1])
        rows = self._without(rows, np.abs(rows["value"]) >= _LARGEST, left_out, IMPOSSIBLE[2])
        rows["unit"][rows["unit"] == 0] = self._code(source.column.stated_unit)
        return rows

    def _label(self, column: ValueColumn, tag: str) -> str:
        values, name = self._scan.layout.values, column.name
        twins = [one.stated_unit for one in values if one.name == name]
        if name and len(twins) > 1:
            is_told = column.stated_unit and twins.count(column.stated_unit) == 1
            name += f" ({column.stated_unit})" if is_told else f" (column {column.place + 1})"
        if not self._scan.layout.tag:
            return name
        return f"{tidy(tag)}.{name}" if name else tag

    def _code(self, word: str) -> int:
        if word not in self._words:
            self._words.append(word)
        return self._words.index(word)

    def _good_words(self, place: int) -> NDArray[np.bool_]:
        """For the code of each word, whether it marks a good reading in this column."""
        words = {self._words[code] for code in self._scan.qualities[place]}
        if wanted := {word.strip().casefold() for word in self._options.good}:
            return np.array([word.casefold() in wanted for word in self._words])
        name = self._scan.table.columns[place]
        judged = verdicts(name, words)
        unknown = sorted(word for word, verdict in judged.items() if verdict is None)
        # A status such as "Alarm" speaks of the machine, and its reading matters most.
        if unknown and ("status" not in name.lower() or any(word.isdecimal() for word in unknown)):
            cure = on_page(
                "list those that do under “Good quality”, or choose no column for “Quality”",
                "give --good for each that does, or --column quality=",
            )
            raise InputError(
                f"{self._scan.table.label}, column {heading(self._scan.table, [place])!r}: it is not clear which of "
                f"{', '.join(map(repr, unknown[:8]))} mark a good reading; {cure} to take every row"
            )
        return np.array([judged.get(word) is not False for word in self._words])

    def _without(
        self, rows: Records, bad: NDArray[np.bool_], left_out: LeftOut, why: str, shown: str | None = None
    ) -> Records:
        if not bad.any():
            return rows
        examples = [self._words[code] for code in np.unique(rows[shown][bad])] if shown else []
        left_out.add(why, int(bad.sum()), int(rows["line"][bad].min()), examples)
        return rows.compress(~bad)

    def _joined(self, channel: str, sources: list[_Source]) -> Series:
        """In the commonest unit. A dashboard writes 950 mV and 1.2 V in one column."""
        counts = sum((source.units for source in sources), Counter[int]())
        codes = [code for code in sorted(counts) if self._words[code]]
        unit = self._words[max(codes, key=counts.__getitem__, default=0)]
        label = printable(tidy(self._label(sources[0].column, sources[0].tag)))
        series = Series(channel, label, usual_spelling(unit)[:40] or None, self._scratch)
        stretches = (
            self._in_one_unit(joined([self._usable(source, rows, LeftOut()) for source in sources]), codes, unit)
            for rows in self._scan.spool.stretches(*(source.number for source in sources))
        )
        series.fill(self._one_value_a_time(channel, stretches))
        return series

    def _in_one_unit(self, rows: Records, codes: list[int], unit: str) -> Records:
        for code in codes:
            own, scale = rows["unit"] == code, factor(self._words[code], unit)
            if scale is None:
                why = "another unit than the tag's other readings"
                rows = self._without(rows, own, self._scan.left_out, why, "unit")
            elif scale != 1:
                rows["value"][own] = [float(f"{value * scale:.15g}") for value in rows["value"][own].tolist()]
        return rows

    def _one_value_a_time(self, channel: str, stretches: Iterator[Records]) -> Iterator[Records]:
        """The last in the file, in the order of time."""
        count, corrected, example, left_out = 0, 0, None, self._scan.left_out
        for rows in stretches:
            count += len(rows)
            if not (rows["time"][1:] > rows["time"][:-1]).all():
                rows = rows.take(np.lexsort((rows["line"], rows["time"])))
                again = np.append(rows["time"][1:] == rows["time"][:-1], False)
                differs = again & np.append(rows["value"][1:] != rows["value"][:-1], False)
                if differs.any() and not corrected:
                    example = rows[differs.argmax() :][:2]
                corrected += int(differs.sum())
                rows = self._without(rows, differs, left_out, "a later row has another value for its time")
                rows = self._without(rows, again[~differs], left_out, "a repeat of another row")
            yield rows
        if example is not None and corrected > _MOST_CORRECTED * count and self._options.on_clash == "refuse":
            raise self._several_series(channel, *example)

    def _several_series(self, channel: str, first: Records, second: Records) -> InputError:
        table, unused = self._scan.table, self._scan.layout.unused
        texts = " or ".join(repr(heading(table, [place])) for place, why in unused.items() if why == "text")
        cure = on_page(
            "choose it for “Tag”, or let the file count under “Clashes”", "name it with --tag, or give --replace"
        )
        return InputError(
            f"{table.place_of_line(int(second['line']))}: {channel} has {second['value']:g} here and "
            f"{first['value']:g} on line {first['line']}, at the same time; if a column"
            f"{f' such as {texts}' * bool(texts)} tells series apart, {cure} to take the last value of each time"
        )
