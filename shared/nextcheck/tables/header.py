"""Finding the column names among a file's first rows, and a column by its name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from nextcheck.errors import InputError
from nextcheck.settings import suggest
from nextcheck.tables.dates import is_date
from nextcheck.tables.dialect import how_to_set
from nextcheck.tables.numbers import is_missing, is_number
from nextcheck.tables.stated_zones import statement, zone_in, zone_of_heading
from nextcheck.tables.text import is_undecoded, possible_texts, printable, tidy

MAX_COLUMNS = 5000

_UNIT_IN_HEADING = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\]| / [^/]*)$")
_LONE_NUMBER = re.compile(r"(^|\s)[-+]?(\d[\d.,]*|inf|infinity|∞)(\s|$)", re.IGNORECASE)
#: The rows with which InfluxDB describes each table.
ANNOTATIONS = ("#group", "#datatype", "#default")


@dataclass(frozen=True)
class Header:
    names: list[str]
    #: How many rows come before the data: titles, the names and a row of units.
    rows_above: int
    #: The row of names as it is written, to know it when it comes again. Empty when the file has none.
    written: list[str]
    #: The rows above the names, and the row of units below them.
    titles: Sequence[Sequence[str]] = field(default=(), compare=False)
    units: Sequence[str] = field(default=(), compare=False)

    def zone(self, indices: Sequence[int]) -> str | None:
        """The zone that the file states for the times in these columns."""
        headings = [self.names[at] for at in indices] + [
            f"({self.units[at]})" for at in indices if at < len(self.units)
        ]
        return next(filter(None, map(zone_of_heading, headings)), None) or zone_in(statement(self.titles) or "")

    def find(self, name: str) -> list[int]:
        """The columns that a name stands for: one, or two for "DATE+TIME". Raises LookupError, with the cure."""
        found = matching(self.names, name)
        if not found and name.isdecimal() and len(name) < 6 and 1 <= int(name) <= len(self.names):
            return [int(name) - 1]
        if not found and name.count("+") == 1:
            pair = [matching(self.names, part) for part in name.split("+")]
            if all(len(one) == 1 for one in pair):
                return pair[0] + pair[1]
        if len(found) > 1:
            places = " and ".join(str(index + 1) for index in found[:5])
            raise LookupError(f"columns {places} all answer to {name!r}; give the column's number in place of its name")
        if not found:
            raise LookupError(f"there is no column {name!r}; {self._cure(name)}")
        return found

    def _cure(self, name: str) -> str:
        if not self.written:
            return f"the file has no row of names, so give the column's number, from 1 to {len(self.names)}"
        cure = suggest(name, [repr(printable(known))[1:-1] for known in self.names if known])
        if any(map(is_undecoded, self.names)):
            return f"{cure}; the names are not UTF-8, so {how_to_set('encoding', 'NAME')}"
        return cure


def matching(names: Sequence[str], wanted: str) -> list[int]:
    """The columns that fit a name best: exactly, in any case, by its words alone, or without their unit."""
    for key in _KEYS:
        if target := (_words if key is _without_unit else key)(wanted):
            found = [index for index, name in enumerate(names) if target in map(key, possible_texts(name))]
            if found:
                return found
    return []


@lru_cache(maxsize=512)
def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


@lru_cache(maxsize=512)
def _words(name: str) -> str:
    # A mark between digits stays, because it tells "1.5" from "15".
    return re.sub(r"(?<!\d)[-\s_./#()\[\]]|[-\s_./#()\[\]](?!\d)", "", _folded(name).removeprefix(";"))


@lru_cache(maxsize=512)
def _without_unit(name: str) -> str:
    return _words(_UNIT_IN_HEADING.sub("", name[:200].strip()))


_KEYS: list[Callable[[str], str]] = [tidy, _folded, _words, _without_unit]


# The first rows are judged several times over, under each separator.
@lru_cache(maxsize=2048)
def is_value(cell: str) -> bool:
    return any(map(str.isdigit, cell)) and (is_number(cell) or is_date(cell))


def filled_width(row: Sequence[str]) -> int:
    """The number of cells up to the last that is not empty."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def find_header(label: str, rows: Sequence[Sequence[str]], wanted: Sequence[str], given: int | None) -> Header:
    """The header among the first rows. `given` is its row from 1, or 0 for none. Raises InputError."""
    if not any(map(filled_width, rows)):
        raise InputError(f"{label}: the file is empty; export it again, with a row of column names and the data")
    if max(map(filled_width, rows)) > MAX_COLUMNS:
        raise InputError(f"{label}: more than {MAX_COLUMNS} columns; keep the ones that you need")
    if given and (given > len(rows) or not filled_width(rows[given - 1])):
        raise InputError(f"{label}, line {given}: there are no column names here; correct the header line")
    first_data = _first_data_row(rows)
    index = _row_of_names(rows, wanted, first_data) if given is None else given - 1
    if index < 0:
        start = 0 if given == 0 else first_data
        return Header(
            [str(number + 1) for number in range(max(map(filled_width, rows[start:])))], start, [], rows[:start]
        )
    written = list(rows[index])
    names = [tidy(cell) for cell in written]
    names[0] = names[0].removeprefix("# ").removeprefix(";")
    below = _rows_of_units(rows[index + 1 :])
    return Header(names, index + 1 + below, written, rows[:index], list(map(tidy, rows[index + 1])) if below else [])


def count_found(row: Sequence[str], wanted: Sequence[str]) -> int:
    """How many of the wanted names a row holds."""
    return sum(1 for name in wanted if matching(row, name) or all(matching(row, part) for part in name.split("+")))


def _first_data_row(rows: Sequence[Sequence[str]]) -> int:
    """The first row with values where most rows have them. The number of rows, when none has."""
    shapes = [frozenset(index for index, cell in enumerate(row[:40]) if is_value(cell)) for row in rows]
    if not any(shapes):
        return len(rows)
    # Titles can outnumber the rows of a short table, but they do not come last.
    valued = [index for index, shape in enumerate(shapes) if shape]
    width = Counter(len(rows[index]) for index in reversed(valued[-5:])).most_common(1)[0][0]
    usual = Counter(shapes[index] for index in reversed(valued) if len(rows[index]) == width).most_common(1)[0][0]
    start = next(index for index in valued if shapes[index] == usual and len(rows[index]) == width)
    # Rows with empty cells may come before the first usual one.
    while start and min(usual) in shapes[start - 1] and len(rows[start - 1]) == len(rows[start]):
        start -= 1
    return start


def _row_of_names(rows: Sequence[Sequence[str]], wanted: Sequence[str], first_data: int) -> int:
    """The index of the row with most of the wanted names, or else the fullest above the data. -1 for none."""
    named = [name for name in wanted if not name.isdecimal()][:8]
    best, best_score = -1, (0, 0, False)
    for index, row in enumerate(rows):
        words = sum(1 for cell in row if cell.strip() and not is_value(cell))
        if not words or row[0] in ANNOTATIONS:
            continue
        found = count_found(row, named)
        is_title = row[0].rstrip().endswith(":") or not all(
            map(filled_width, rows[index + 1 : min(first_data, index + 9)])
        )
        if (found or index < first_data) and (found, words, not is_title) > best_score:
            best, best_score = index, (found, words, not is_title)
        if named and best_score[0] == len(named) and index >= first_data:
            break
    if best >= 0 and not best_score[0] and first_data < len(rows) and len(rows[best]) < filled_width(rows[first_data]):
        return -1 if len(rows[best]) == 1 else best
    return best


def _rows_of_units(below: Sequence[Sequence[str]]) -> int:
    """How many rows under the names hold units or rules, such as "s,mm/s" and "---,---", where values should be."""
    start = next((index for index, row in enumerate(below[:4]) if any(map(is_value, row))), None)
    if start is None:
        return 0
    numeric = [index for index, cell in enumerate(below[start]) if is_value(cell)]
    count = 0
    for index, row in enumerate(below[:start]):
        cells = [row[column].strip() for column in numeric if column < len(row)]
        if filled_width(row):
            is_empty = all(is_missing(cell) and not cell.startswith("-") for cell in cells)
            if is_empty or any(_LONE_NUMBER.search(cell) for cell in cells):
                break
            count = index + 1
    return count
