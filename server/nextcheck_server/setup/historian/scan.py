"""One pass through an export, a block at a time, which keeps only numbers."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import compress, filterfalse
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextcheck.errors import InputError
from nextcheck.messages import on_page
from nextcheck.settings import suggest
from nextcheck.tables import Table
from nextcheck.tables.arrays import NO_TIME, as_instants
from nextcheck.tables.columns import find_column
from nextcheck.tables.dialect import how_to_set
from nextcheck.tables.instants import are_spreadsheet_days
from nextcheck.tables.numbers import is_missing
from nextcheck.tables.rows import Rows, is_summary
from nextcheck.tables.spool import Records, Spool
from nextcheck.tables.stated_zones import statement
from nextcheck.tables.text import printable, tidy
from nextcheck.times import DAY_US
from nextcheck_server.setup.historian.layout import Layout, Places, ValueColumn, heading

#: A series is one tag's rows in one column. Quality and unit are codes in `Scan.words`. No value is NaN.
ROW = np.dtype([("time", "i8"), ("value", "f8"), ("series", "i4"), ("line", "i4"), ("quality", "i4"), ("unit", "i4")])

_MOST_TIMES_REMEMBERED = 200_000
_MOST_TAGS = 50_000
_MOST_EXAMPLES = 5


class LeftOut:
    """Counts what is not imported, by reason."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._lines: dict[str, int] = {}
        self._examples: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, why: str, count: int, line: int, examples: Sequence[str] = ()) -> None:
        self.counts[why] += count
        self._lines[why] = min(self._lines.get(why, line), line)
        if len(self._examples[why]) < _MOST_EXAMPLES:
            self._examples[why].update(dict.fromkeys(map(printable, examples[:200])))

    def listed(self) -> list[dict[str, Any]]:
        return [
            {"why": why, "count": count, "line": self._lines[why], "examples": [*self._examples[why]][:_MOST_EXAMPLES]}
            for why, count in self.counts.most_common()
        ]


class Codes(dict[str, int]):
    """Gives each new text the next number."""

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return self[text]

    def of(self, cells: Sequence[str]) -> NDArray[np.int32]:
        return np.fromiter(map(self.__getitem__, cells), np.int32, len(cells))


class TimeReader:
    """Reads a column of times in the zone that was given, or else the file's, or else the plant's."""

    def __init__(self, table: Table, places: Places, plant_zone: str) -> None:
        given, stated = table.dialect.zone, table.header.zone(places)
        if not (given or stated) and (words := statement(table.header.titles)):
            problem = f"the file states the time zone {printable(words)!r}, which is not clear"
            raise InputError(f"{table.label}: {problem}; {how_to_set('zone', 'NAME')}")
        self.zone = given or stated or plant_zone
        self.zone_from = "option" if given else "file" if stated else "plant"
        first = next((rows.cells(places) for rows in table.blocks() if rows.lines), [])
        epoch_unit = table.dialect.epoch_unit or ("excel" if are_spreadsheet_days(first[:500]) else None)
        self.column = table.column_at(places, heading(table, places), zone=self.zone, epoch_unit=epoch_unit)
        self.second_passes_us = self.column.note_second_passes()
        self._known: dict[str, int] = {}

    def read(self, cells: Sequence[str]) -> NDArray[np.int64]:
        """With NO_TIME for what is none. Slow forms are remembered, since tags often share their times."""
        if not self.column.has_slow_times:
            return as_instants(self.column.instants_us(cells))
        if len(self._known) > _MOST_TIMES_REMEMBERED:
            self._known.clear()
        if new := list(filterfalse(self._known.__contains__, dict.fromkeys(cells))):
            self._known.update(zip(new, as_instants(self.column.instants_us(new)).tolist(), strict=True))
        return np.fromiter(map(self._known.__getitem__, cells), np.int64, len(cells))

    def is_repeated(self, times_us: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Whether each is in an hour that autumn repeats."""
        return np.isin(times_us, list(self.second_passes_us))


class Scan:
    def __init__(self, table: Table, layout: Layout, where: dict[str, str], plant_zone: str) -> None:
        self.table, self.layout = table, layout
        self.readers = {
            places: TimeReader(table, places, plant_zone) for places in dict.fromkeys(one.time for one in layout.values)
        }
        self._numbers = [table.column_at([one.place], heading(table, [one.place])) for one in layout.values]
        for column in self._numbers:
            column.peers = self._numbers
        #: The rows that have a time and a value. A series' number is its tag's code times the columns, plus its column.
        self.spool = Spool(ROW)
        #: For each column of qualities, the codes of the words that it has beside a reading.
        self.qualities: dict[int, set[int]] = {one.quality: set() for one in layout.values if one.quality is not None}
        self._repeated: dict[int, list[Records]] = defaultdict(list)
        self._timed = 0
        self.tags, self.words, self.left_out, self.rows = Codes(), Codes({"": 0}), LeftOut(), 0
        self._where = {name: (find_column(table.label, table.header, name), text) for name, text in where.items()}
        self._passed_over: dict[str, dict[str, None]] = defaultdict(dict)
        self._matched: set[str] = set()
        self._witnessed: dict[tuple[int, str], str] = {}
        self._time_refusal: str | None = None

    def run(self, progress: Callable[[float], None], chosen: NDArray[np.bool_] | None = None) -> None:
        """`chosen` says of each row whether it is wanted. Raises InputError."""
        for rows, share in self.table.blocks_and_shares():
            for line, fault in rows.faults:
                self.left_out.add("a row that does not fit the columns", 1, line, [fault.partition(";")[0]])
            wanted = self._wanted(rows)
            if chosen is not None:
                wanted &= chosen[self.rows : self.rows + len(wanted)]
            self.rows += len(wanted)
            if not wanted.all():
                keep = wanted.tolist()
                rows = Rows([list(compress(cells, keep)) for cells in rows.columns], list(compress(rows.lines, keep)))
            if rows.lines:
                self._take(rows)
            if len(self.tags) > _MOST_TAGS:
                name = heading(self.table, self.layout.tag)
                cure = on_page("choose another for “Tag”", "name another with --tag")
                raise InputError(f"{self.table.label}: {name!r} has over {_MOST_TAGS:,} tags; {cure}")
            progress(share)
        for name, (_, text) in self._where.items():
            if name not in self._matched:
                cure = suggest(text, sorted(self._passed_over[name]))
                raise InputError(f"{self.table.label}: no row has {text!r} in {name!r}; {cure}")
        if self._time_refusal and self.left_out.counts["no readable time"] > self._timed:
            raise InputError(self._time_refusal)
        for held in [self._with_passes_told(series) for series in self._repeated]:
            self.spool.add(held)

    def _with_passes_told(self, series: int) -> Records:
        rows, step = np.concatenate(self._repeated[series]), -1 if self.spool.is_newest_first(series) else 1
        reader = self.readers[self.layout.values[series % len(self.layout.values)].time]
        _move_second_passes(rows["time"][::step], reader.second_passes_us)
        return rows

    def _wanted(self, rows: Rows) -> NDArray[np.bool_]:
        wanted = np.ones(len(rows.lines), bool)
        for name, (places, text) in self._where.items():
            cells = rows.cells(places)
            fits = {cell: tidy(cell).casefold() == tidy(text).casefold() for cell in dict.fromkeys(cells)}
            if any(fits.values()):
                self._matched.add(name)
            elif len(self._passed_over[name]) < 1000:
                self._passed_over[name] |= dict.fromkeys(map(printable, fits))
            wanted &= np.fromiter(map(fits.__getitem__, cells), bool, len(cells))
        if not wanted.all():
            self.left_out.add("a row that was not asked for", int((~wanted).sum()), rows.lines[int(wanted.argmin())])
        if rows.lines and is_summary(cells[-1] for cells in rows.columns[:1]) and self.layout.tag != (0,):
            wanted[-1] = False
        return wanted

    def _take(self, rows: Rows) -> None:
        times_us = {places: reader.read(rows.cells(places)) for places, reader in self.readers.items()}
        repeated = {places: reader.is_repeated(times_us[places]) for places, reader in self.readers.items()}
        lines = np.fromiter(rows.lines, np.int32, len(rows.lines))
        tags = rows.cells(self.layout.tag) if self.layout.tag else [""] * len(lines)
        first_series, has_value = self.tags.of(tags) * len(self._numbers), np.zeros(len(lines), bool)
        for place, (column, reader) in enumerate(zip(self.layout.values, self._numbers, strict=True)):
            taken, cells = np.zeros(len(lines), ROW), rows.columns[column.place]
            numbers, units = reader.quantities(cells)
            taken["time"], taken["value"] = times_us[column.time], np.array(numbers, float)
            taken["series"], taken["line"] = first_series + place, lines
            if column.quality is not None:
                taken["quality"] = self.words.of(rows.columns[column.quality])
            if column.unit is not None:
                taken["unit"] = self.words.of(rows.columns[column.unit])
            if units:
                taken["unit"] = np.where((codes := self.words.of(units)) > 0, codes, taken["unit"])
            timed, valued = taken["time"] != NO_TIME, ~np.isnan(taken["value"])
            if words := [row for row in np.flatnonzero(timed & ~valued).tolist() if not is_missing(cells[row])]:
                examples = [cells[row] for row in words]
                self.left_out.add("a word in place of a number", len(words), rows.lines[words[0]], examples)
            if not timed.all():
                self._note_untimed(rows, column, ~timed, valued)
            has_value |= timed & valued
            if column.quality is not None:
                self.qualities[column.quality].update(np.unique(taken["quality"][timed & valued]).tolist())
            self._hold_repeated(taken, repeated[column.time])
            self.spool.add(kept := taken.compress(timed & (valued | repeated[column.time])))
            self._timed += len(kept)
        for place in self.layout.witnesses:
            self._check_witness(place, list(compress(zip(tags, rows.columns[place], strict=True), has_value.tolist())))

    def _hold_repeated(self, rows: Records, is_repeated: NDArray[np.bool_]) -> None:
        """Rows in autumn's repeated hour wait until it is known which way their series runs, even with no value.

        They leave their times behind, which count toward that.
        """
        if is_repeated.any():
            held, rows["value"][is_repeated] = rows[is_repeated], np.nan
            for series in np.unique(held["series"]).tolist():
                self._repeated[series].append(held[held["series"] == series])

    def _note_untimed(
        self, rows: Rows, column: ValueColumn, untimed: NDArray[np.bool_], valued: NDArray[np.bool_]
    ) -> None:
        reader, cells = self.readers[column.time].column, rows.cells(column.time)
        names = {self.table.columns[column.time[0]], self.table.columns[column.place]}
        for row in np.flatnonzero(untimed & ~valued)[:50].tolist():
            written = [tidy(each[row]) for each in rows.columns]
            if names <= set(written) and "" not in names and written != self.table.columns:
                problem = "another table begins here, with other columns; save each table in a file of its own"
                raise InputError(f"{self.table.place_of_line(rows.lines[row])}: {problem}")
        if lost := np.flatnonzero(untimed & valued).tolist():
            line = rows.lines[lost[0]]
            self.left_out.add("no readable time", len(lost), line, [cells[row] for row in lost])
            self._time_refusal = self._time_refusal or (
                f"{self.table.place_of_line(line)}, column {reader.name!r}: {reader.why_no_time(cells[lost[0]])}"
            )

    def _check_witness(self, place: int, tags_and_cells: list[tuple[str, str]]) -> None:
        for tag, cell in dict.fromkeys(tags_and_cells):
            if (text := tidy(cell)) and (first := self._witnessed.setdefault((place, tag), text)) != text:
                name = heading(self.table, [place])
                tag_option = heading(self.table, [place, *self.layout.tag])
                cure = on_page(
                    f"choose it for “{'Tag, second part' if self.layout.tag else 'Tag'}”",
                    f"give --tag {tag_option!r} for a channel each, "
                    f"or --where {f'{name}={printable(first)}'!r} for one",
                )
                as_one = on_page("no column there", "--column tag=")
                raise InputError(
                    f"{self.table.label}: the column {name!r} tells several series apart, such as {printable(first)!r} "
                    f"and {printable(text)!r}, and they would share one channel; {cure}"
                    + f", or {as_one} if they are one"
                    * (not self.layout.tag)
                )


def _move_second_passes(times_us: NDArray[np.int64], second_passes_us: dict[int, int]) -> None:
    """The times are those of one series in autumn's repeated hours, in the order in which they were taken."""
    for night in np.split(times_us, np.flatnonzero(np.abs(np.diff(times_us // DAY_US)) > 1) + 1):
        is_second = np.append(False, np.cumsum(np.diff(night) < 0) % 2 == 1)
        if not is_second.any():
            # The times never go back, so each comes twice in a row.
            seen: Counter[int] = Counter()
            for index, time_us in enumerate(night.tolist()):
                is_second[index], seen[time_us] = seen[time_us] % 2, seen[time_us] + 1
        night[is_second] = [second_passes_us[time_us] for time_us in night[is_second].tolist()]
