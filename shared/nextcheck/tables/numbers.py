"""Numbers as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from nextcheck.tables.dialect import DecimalMark

#: What programs and people write for "no value", in lower case.
MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "<na>", "\\n"}
    | {"#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)

_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, group in [(".", ","), (",", ".")]
}
#: A number whose mark may be a decimal one, or may separate thousands.
EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_ENOUGH_HINTS = 200
_PLAIN_MARKS = str.maketrans({"−": "-", "–": "-", "’": "'", "\udca0": " "})


class AmbiguousCell(ValueError):
    """A cell that can be read in two ways, in a column that gives no hint."""

    def __init__(self, cell: str, problem: str) -> None:
        super().__init__(problem)
        self.cell = cell


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def parse_number(cell: str, decimal: DecimalMark) -> float | None:
    """The finite number in a cell, or None."""
    if _may_be_plain(cell, decimal):
        try:
            number = float(cell.replace(",", ".") if decimal == "," else cell)
            return number if math.isfinite(number) else None
        except ValueError:
            pass
    text = cell.strip() if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_PLAIN_MARKS).strip()
    if text.endswith("-"):
        text = "-" + text[:-1]
    elif text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if not _NUMBER[decimal].fullmatch(text):
        return None
    group = "," if decimal == "." else "."
    number = float(text.replace(group, "").replace(" ", "").replace("'", "").replace(",", "."))
    return number if math.isfinite(number) else None


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def parse_numbers(cells: Sequence[str], decimal: DecimalMark) -> Sequence[float | None]:
    """`parse_number` of every cell, and much quicker where they are all plain."""
    joined = "\0".join(cells)
    if _may_be_plain(joined, decimal):
        plain = joined.replace(",", ".").split("\0") if decimal == "," and cells else cells
        with suppress(ValueError):
            numbers = [float(cell) if cell else None for cell in plain] if "" in plain else list(map(float, plain))
            if math.isfinite(sum(filter(None, numbers))):
                return numbers
    known = {cell: parse_number(cell, decimal) for cell in set(cells)}
    return list(map(known.__getitem__, cells))


def _may_be_plain(text: str, decimal: DecimalMark) -> bool:
    """Whether `float` reads it rightly, if it reads it at all, once the decimal mark is a point."""
    return "_" not in text and (decimal == "." or "." not in text)


def has_marks(cells: Sequence[str]) -> bool:
    """Whether the decimal mark matters to any of the cells."""
    joined = "".join(cells)
    return "." in joined or "," in joined


def detect_decimal(cells: Iterable[str], neighbours: Iterable[str], separator: str | None) -> DecimalMark | None:
    """The decimal mark that a column shows, or failing that the cells around it. None when it makes no difference.

    Raises AmbiguousCell when nothing tells whether a mark is a decimal one or separates thousands.
    """
    doubtful = None
    for cell, mark in _hints(cells):
        if mark:
            return mark
        doubtful = doubtful or cell
    if doubtful is None:
        return None
    shown = set(islice((mark for _, mark in _hints(neighbours) if mark), _ENOUGH_HINTS))
    if len(shown) == 1:
        return shown.pop()
    # Points separate thousands only where commas mark decimals, and programs there put semicolons between cells.
    if "," not in doubtful and separator != ";":
        return "."
    raise AmbiguousCell(doubtful, "may have a decimal mark or a thousands separator")


def shown_decimal(cells: Iterable[str]) -> DecimalMark | None:
    """The mark of the first number that can be read in only one way."""
    return next((mark for _, mark in _hints(cells) if mark), None)


def _hints(cells: Iterable[str]) -> Iterator[tuple[str, DecimalMark | None]]:
    """The numbers to which the mark matters, each with the one mark that can read it, or None if both can."""
    for cell in cells:
        if EITHER_WAY.fullmatch(cell):
            yield cell, None
        elif "." in cell or "," in cell:
            by_point, by_comma = parse_number(cell, "."), parse_number(cell, ",")
            if by_point != by_comma:
                yield cell, "," if by_point is None else "." if by_comma is None else None
