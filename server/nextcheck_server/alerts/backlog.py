"""The one notice for all elements whose inspection was unknown or overdue when their past was loaded."""

import sqlite3
from datetime import tzinfo
from typing import NamedTuple

from nextcheck.times import describe_time
from nextcheck_server.alerts import wording
from nextcheck_server.alerts.causes import AlertCause, subject
from nextcheck_server.assess.assessment import Assessment
from nextcheck_server.assess.loaded_past import is_never_inspected
from nextcheck_server.plant.elements import Element

BACKLOG = subject("plant", "backlog")


class _Covered(NamedTuple):
    due_us: int
    asset: str
    never_inspected: bool


class Backlog:
    """The elements that the notice covers. It knows them once each has been assessed since the start."""

    def __init__(self, db: sqlite3.Connection, zone: tzinfo, changed: bool) -> None:
        self._db, self._zone = db, zone
        self._covered: dict[str, _Covered] = {}
        #: Whether the notice has yet to follow a change of them.
        self.changed = changed

    def update(self, element: Element, assessment: Assessment) -> None:
        known = self._covered.get(element.id)
        if not assessment.backlog or assessment.shows_damage:
            self.changed |= self._covered.pop(element.id, None) is not None
        elif known is None or known.due_us != assessment.due_us:
            never_inspected = is_never_inspected(self._db, element.id)
            self._covered[element.id], self.changed = _Covered(assessment.due_us, element.asset, never_inspected), True

    def cause(self, now_us: int) -> AlertCause | None:
        self.changed = False
        return _cause(list(self._covered.values()), self._zone, now_us) if self._covered else None


def _cause(covered: list[_Covered], zone: tzinfo, now_us: int) -> AlertCause:
    never = sum(one.never_inspected for one in covered)
    counts = {"never inspected": never, "not inspected for a long time": len(covered) - never}
    what = ", and ".join(f"{wording.counted(count, 'element')} {words}" for words, count in counts.items() if count)
    first, last = (describe_time(one.due_us, zone, now_us, hour=False) for one in (min(covered), max(covered)))
    dates = f"The date is {first}" if first == last else f"The dates are spread from {first} to {last}"
    why = (
        f"Nothing shows damage. {dates}. This counts only the elements whose date was unknown, past or near when "
        "they were added. The plant's page counts all that have no inspection on record."
    )
    advice = "Inspect each by its date. If inspections were done, import or record them."
    assets = tuple(sorted({one.asset for one in covered}))
    return AlertCause("backlog", "low", "the plant", what, why, advice, assets=assets)
