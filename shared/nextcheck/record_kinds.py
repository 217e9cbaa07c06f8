"""The kinds of record in a maintenance log."""

from typing import Literal

RecordKind = Literal["inspection", "repair", "replacement", "failure", "release"]
