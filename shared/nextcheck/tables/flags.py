"""The words for yes and no, and for a unit that has failed or not."""

from collections.abc import Mapping

#: What a column of failures may say of a unit, beside yes and no.
FAILED_WORDS = frozenset(["f", "fail", "failed", "failure", "broken"])
SURVIVOR_WORDS = frozenset([
    "s", "suspended", "suspension", "censored", "survived", "survivor", "running", "still running", "working",
    "operating", "in service", "in operation", "in use", "active", "alive", "ok", "not failed",
])  # fmt: skip
_FLAGS = dict.fromkeys(["1", "1.0", "1,0", "true", "yes", "y", "wahr", "ja", *FAILED_WORDS], True) | (
    dict.fromkeys(["0", "0.0", "0,0", "false", "no", "n", "falsch", "nein", *SURVIVOR_WORDS], False)
)


def meanings_of_flags(texts: Mapping[str, str]) -> dict[str, bool | None]:
    """For each different cell of a column, given with its text, what it says. None where that is not clear."""
    # F is "failed" beside S, and "false" beside T.
    known = _FLAGS | {"t": True, "f": False} if {"t", "T"} & {*texts.values()} else _FLAGS
    return {cell: known.get(text.lower()) for cell, text in texts.items()}
