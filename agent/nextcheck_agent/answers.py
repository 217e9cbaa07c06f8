"""Noticing that two servers acknowledge the same gateway."""

from collections import deque

_MEMORY_S = 60
#: A server acknowledges unasked when it stops waiting for a batch, so one or two prove nothing.
_FEWEST_UNASKED = 3


class Answers:
    """A server answers each batch or status at most once, so more answers than messages mean a second server.

    Counting tells even two servers of the same name apart, and asks nothing of them.
    """

    def __init__(self) -> None:
        self._unanswered: deque[float] = deque()
        self._unasked: deque[float] = deque(maxlen=_FEWEST_UNASKED)

    def asked(self, now: float) -> None:
        self._unanswered.append(now)
        # One answer may cover many batches, and messages get lost.
        while self._unanswered[0] < now - _MEMORY_S:
            self._unanswered.popleft()

    def answered(self, now: float) -> None:
        if self._unanswered:
            self._unanswered.popleft()
        else:
            self._unasked.append(now)

    def come_from_two_servers(self, now: float) -> bool:
        return len(self._unasked) == _FEWEST_UNASKED and self._unasked[0] > now - _MEMORY_S
