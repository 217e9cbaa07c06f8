"""The order in which elements are assessed."""

from collections.abc import Iterable

from nextcheck.times import SECOND_US
from nextcheck_server.assess.tracker import ElementTracker

#: In order of arrival, and with no element twice.
Queue = dict[ElementTracker, None]

#: A wearing element's figures are to be under a minute old. The rest of the minute is for its wait in the queue.
WEARING_REST_US = 45 * SECOND_US
#: Where very many wear, they rest for longer, so that refreshing them takes no more than this share of the time.
_MOST_WEARING_SHARE = 1 / 2
_LATEST_COST_SHARE = 0.01


class Queues:
    """The elements that wait for an assessment. One may be in several queues, and leaves all of them together.

    The most pressing comes first:

    - `urgent`: a limit, an overshoot or a record.
    - `wearing`: it shows damage or a change, has news, and has rested since its last assessment.
    - `due`: a review, new settings, or the clock.
    - `unchecked`: not assessed since the server's start, though nothing is known to have changed.
    - `stale`: newer readings, which can refresh the figures but cannot make a date firm.
    """

    def __init__(self, trackers: Iterable[ElementTracker]) -> None:
        self.urgent: Queue = {}
        self.wearing: Queue = {}
        self.due: Queue = {}
        self.unchecked: Queue = {}
        self.stale: Queue = {}
        #: Those that a worker is replaying. They come back as `due`, unless they are urgent sooner.
        self.delegated: Queue = {}
        #: The wearing elements that were assessed lately, each with the server's time of that.
        self._resting: dict[ElementTracker, int] = {}
        #: The processor time that assessing one of them usually takes.
        self._wearing_cost_s = 0.0
        #: Those whose readings are being imported. Half of a file may end in the middle of an old failure.
        self._loading: Queue = {}
        for tracker in trackers:
            self.add(tracker, self.unchecked if tracker.is_unchanged else self.due)

    @property
    def waiting(self) -> int:
        """The length of all queues but `stale`."""
        return len(self.urgent) + len(self.wearing) + len(self.due) + len(self.unchecked) + len(self.delegated)

    def add(self, tracker: ElementTracker, queue: Queue) -> None:
        if tracker in self.delegated and queue is not self.urgent:
            return
        queue[tracker] = None
        if tracker.is_wearing and tracker not in self._resting:
            self.wearing[tracker] = None

    def first(self, *, wearing_first: bool = True, stale_too: bool = True) -> ElementTracker | None:
        """Without `wearing_first`, the wearing elements let the others have a turn."""
        others = self.due or self.unchecked
        queue = self.urgent or (self.wearing or others if wearing_first else others or self.wearing)
        return next(iter(queue or (self.stale if stale_too else ())), None)

    def remove(self, tracker: ElementTracker) -> None:
        for queue in (self.urgent, self.wearing, self.due, self.unchecked, self.stale, self.delegated):
            queue.pop(tracker, None)

    def recall(self, tracker: ElementTracker) -> None:
        """Take the element back, if it was delegated."""
        if tracker in self.delegated:
            del self.delegated[tracker]
            self.add(tracker, self.due)

    def rest(self, tracker: ElementTracker, now_us: int, cost_s: float) -> None:
        """Its assessment has taken in the newest readings, in so much processor time."""
        if tracker.is_wearing:
            self._resting[tracker] = now_us
            self._wearing_cost_s += _LATEST_COST_SHARE * (cost_s - self._wearing_cost_s)

    def end_rests(self, now_us: int) -> None:
        """A clock that has been set back ends them too."""
        round_s = (len(self._resting) + len(self.wearing)) * self._wearing_cost_s
        rest_us = max(WEARING_REST_US, round_s / _MOST_WEARING_SHARE * SECOND_US)
        for tracker, since_us in list(self._resting.items()):
            if not 0 <= now_us - since_us < rest_us:
                del self._resting[tracker]
                if tracker in self.stale or tracker in self.due:
                    self.wearing[tracker] = None

    def wait_for_import(self, tracker: ElementTracker) -> None:
        self.remove(tracker)
        self._loading[tracker] = None

    def end_import(self) -> None:
        for tracker in self._loading:
            self.add(tracker, self.due)
        self._loading = {}
