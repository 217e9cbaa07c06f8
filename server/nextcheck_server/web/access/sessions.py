"""Logging in. Sessions and the count of failures are in memory, so a restart logs everybody out."""

import secrets
import sqlite3
import threading
import time
from collections import deque
from dataclasses import dataclass

from nextcheck_server.web.access import accounts

LOCKED_FOR_S = 15 * 60
#: Failures within that time: for one name from one address, and for a name or an address alone.
_MOST_FOR_BOTH, _MOST_FOR_EITHER = 5, 20


class LockedOutError(Exception):
    """There have been too many failed log-ins."""


@dataclass
class Session:
    #: The account's hash at log-in, so that a new password or a removal ends the session.
    hash: str
    csrf_token: str
    used_s: float


class Sessions:
    def __init__(self, idle_s: float) -> None:
        self._idle_s = idle_s
        self._by_key: dict[str, Session] = {}
        self._failures: deque[tuple[float, str, str]] = deque()
        # One attempt at a time keeps the count exact, and the hash's memory bounded.
        self._attempting = threading.Lock()

    def log_in(self, db: sqlite3.Connection, name: str, password: str, address: str) -> str | None:
        """The key of a new session, or None for a wrong name or password. Raises LockedOutError."""
        with self._attempting:
            now_s = time.monotonic()
            self._check_failures(name, address, now_s)
            account = accounts.with_password(db, name, password)
            if account is None:
                self._failures.append((now_s, name[:128], address))
                return None
            key = secrets.token_urlsafe(32)
            self._by_key = {k: s for k, s in self._by_key.copy().items() if now_s - s.used_s < self._idle_s}
            self._by_key[key] = Session(account.hash, secrets.token_urlsafe(32), now_s)
            return key

    def use(self, key: str) -> Session | None:
        session = self._by_key.get(key)
        if session is None or time.monotonic() - session.used_s >= self._idle_s:
            return None
        session.used_s = time.monotonic()
        return session

    def log_out(self, key: str) -> None:
        self._by_key.pop(key, None)

    def _check_failures(self, name: str, address: str, now_s: float) -> None:
        while self._failures and now_s - self._failures[0][0] > LOCKED_FOR_S:
            self._failures.popleft()
        matches = [(tried == name[:128], origin == address) for _, tried, origin in self._failures]
        by_name, by_address = sum(named for named, _ in matches), sum(there for _, there in matches)
        if matches.count((True, True)) >= _MOST_FOR_BOTH or max(by_name, by_address) >= _MOST_FOR_EITHER:
            raise LockedOutError
