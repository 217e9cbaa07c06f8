"""The unit of times that are plain numbers: the one that is given, or the one in their column's name."""

import re

from nextcheck.messages import option, warn
from nextcheck.tables import Table, Times
from nextcheck.tables.text import printable

UNIT_US = {"us": 1.0, "ms": 1e3, "s": 1e6, "min": 60e6, "h": 3600e6, "d": 86400e6}
_WORDS = {
    "us": "[uµμ]s|[uµμ]secs?|microseconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "d": "d|days?",
}
_IN_BRACKETS = re.compile(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]\s*$")


def unit_of(table: Table, column: str, times: Times, given: str | None) -> str | None:
    """The unit of `times.values`, if anything tells it. One that is given overrules the name, with a warning."""
    if times.instants_us is not None or times.unit:
        return times.unit or "h"
    return unit_of_numbers(table.heading(column), given)


def unit_of_numbers(heading: str, given: str | None) -> str | None:
    named = unit_in_name(heading)
    if given and named and given != named:
        warn(
            f"the name of column {printable(heading)!r} says {named}, but it is read with {option('time_unit', given)}"
        )
    return given or named


def unit_in_name(heading: str) -> str | None:
    """As in "time_ms", "Age [h]", "runHours" and "seconds since start". "Time of day" names none."""
    spaced = re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", heading).lower()
    words = re.findall("[a-zµμ]+", re.sub("(?<![a-z])(of|per)[ _-]+(the[ _-]+)?[a-z]+", " ", spaced))
    plurals = [word for word in words if len(word) > 3 and word.endswith("s")]
    return next(
        (unit for word in words[-1:] + plurals for unit, names in _WORDS.items() if re.fullmatch(names, word)), None
    )


def stated_unit(heading: str) -> str | None:
    """A unit of time, or any other in brackets, as in "Age [km]"."""
    in_brackets = _IN_BRACKETS.search(heading[-100:])
    return unit_in_name(heading) or (in_brackets[1].lower() if in_brackets else None)
