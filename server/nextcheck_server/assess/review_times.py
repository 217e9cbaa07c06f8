"""When time alone brings on an element's next review.

The pauses are powers of two of one length, and all count from the element's first data. So two courses of reviews that
differ for a while meet again, and a replay that leaps over some reviews lands on one that the live server made too.
"""

import math
from dataclasses import dataclass

from nextcheck.times import DAY_US, HOUR_US, MINUTE_US
from nextcheck_server.assess.loaded_past import LoadedPast

_SHORTEST_YOUNG_PAUSE_US = 5 * MINUTE_US
_LONGEST_IMPORTED_PAUSE_US = 30 * DAY_US


@dataclass(frozen=True)
class ReviewTimes:
    """For as long as the date stays at `due_us`."""

    watched_since_us: int
    due_us: int
    lead_us: int
    past: LoadedPast

    def after(self, time_us: int) -> int:
        """Reviews come closer together while the element is new, and as its date nears the lead time."""
        scale_us = max(self.lead_us, HOUR_US)
        shortest_us, longest_us = min(scale_us // 48, 6 * HOUR_US), min(scale_us // 12, DAY_US)
        by_date_us = min(max((self.due_us - self.lead_us - time_us) // 16, shortest_us), longest_us)
        by_youth_us = max((time_us - self.watched_since_us) // 8, _SHORTEST_YOUNG_PAUSE_US)
        # Nobody waits for the reviews of imported readings, until they near their end.
        by_import_us = min(self.past.imported_ahead_us(time_us) // 3, _LONGEST_IMPORTED_PAUSE_US)
        wanted_us = max(min(by_date_us, by_youth_us), by_import_us)
        # Whole microseconds, however often it is halved.
        pause_us = int((longest_us - longest_us % 2**10) * 2.0 ** round(math.log2(wanted_us / longest_us)))
        return time_us + pause_us - (time_us - self.watched_since_us) % pause_us
