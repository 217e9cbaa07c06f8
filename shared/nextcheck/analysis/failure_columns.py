"""Telling the units that failed from the survivors, also where no column is named for that."""

import re
from collections.abc import Iterable, Sequence

from nextcheck.messages import option, warn
from nextcheck.models.arrays import Flags
from nextcheck.tables import Table
from nextcheck.tables.flags import FAILED_WORDS, SURVIVOR_WORDS
from nextcheck.tables.text import printable

_YES, _NO = frozenset(["1", "1.0", "true", "yes", "y", "t"]), frozenset(["0", "0.0", "false", "no", "n", "f"])
_OF_STATUS = re.compile(".*status|(.*[ _-])?state|event|outcome|observed|((is|has)[ _-]?)?(fail(ed|ure)?|broken|dead)")
_OF_SURVIVORS = re.compile(
    "((is|right|still)[ _-]?)?"
    "(cens|censor(ed|ing)?|suspen(ded|sion)|surviv(ed|or)|running|alive|active|in[ _-]?service)"
)


def failure_flags(table: Table, column: str) -> Flags:
    """Raises InputError."""
    flags, heading = table.flags(column), table.heading(column)
    if _OF_SURVIVORS.fullmatch(heading.lower()) and {*map(_word, table.different_texts(column))} <= _YES | _NO:
        warn(
            f"1 or true in column {printable(heading)!r} is taken as a failure; "
            f"if it marks a survivor, give {option('failed')} a column with the opposite values"
        )
    return flags


def sign_of_survivors(table: Table, rows: Sequence[int], used: Iterable[str | None]) -> str | None:
    """Where a column that is not in use suggests that one of these rows is no failure: the place and the cure.

    The rows are in rising order.
    """
    for name in table.other_columns(used):
        of_survivors = _OF_SURVIVORS.fullmatch(name.lower())
        of_status = of_survivors or _OF_STATUS.fullmatch(name.lower())
        if not of_status and all(cell[:1].isdigit() for cell in table.first_cells(name, 20)):
            continue
        words = list(map(_word, table.cells_at(name, rows)))
        known = {*words} - {""}
        cure = f"name the column with {option('failed')}"
        if of_survivors and known <= _YES | _NO:
            marks, cure = _YES, "add a column 'failed', with 1 for a failure and 0 for a survivor"
        elif of_status and all(word.isdecimal() for word in known):
            # Two codes, such as 1 and 2, do not say which is the failure. More of them are a numbering.
            marks = frozenset(known - _YES) if len(known) == 2 or known == {"0"} else frozenset()
            cure += ", once it holds 1 for a failure and 0 for a survivor"
        elif of_status:
            marks = frozenset(words) - FAILED_WORDS if "failed" in known else (SURVIVOR_WORDS | _NO) - {"f"}
        elif known & FAILED_WORDS:
            marks = SURVIVOR_WORDS
        else:
            marks = SURVIVOR_WORDS - {"s", "ok", "active"} if known <= SURVIVOR_WORDS else frozenset()
        for row, word in zip(rows, words, strict=True):
            if word in marks:
                return f"{table.place(row)}, column {printable(name)!r}: this unit seems not to have failed; {cure}"
    return None


def _word(cell: str) -> str:
    return cell.strip().lower()
