"""Which of an outbox's numbered batches have come."""

import sqlite3

from nextcheck import wire


class Sequence:
    """The highest number up to which nothing is awaited, and the batches that came ahead of their turn."""

    def __init__(self, db: sqlite3.Connection, gateway: str, outbox: str) -> None:
        self._db, self._key = db, (gateway, outbox)
        row = db.execute("SELECT sequence, digest FROM senders WHERE gateway = ? AND outbox = ?", self._key).fetchone()
        self._reached: int = row["sequence"] if row else 0
        self._digest: int | None = row["digest"] if row else None
        self._early: dict[int, int] = dict(
            db.execute("SELECT sequence, digest FROM early_batches WHERE gateway = ? AND outbox = ?", self._key)
        )

    @property
    def has_hole(self) -> bool:
        return bool(self._early)

    def admit(self, number: int, digest: int) -> bool:
        """Count a batch as come, and say whether it is new."""
        if number <= self._reached:
            return self._was_missed(number)
        if number in self._early:
            # Other content under a known number is from a copy of the outbox. Repeated readings are dropped later.
            return self._early[number] != digest
        if number == self._reached + 1:
            self._advance(number, digest)
        else:
            self._early[number] = digest
            self._db.execute("INSERT INTO early_batches VALUES (?, ?, ?, ?)", (*self._key, number, digest))
        return True

    def give_up_before(self, oldest: int) -> int:
        """Stop waiting for batches that the outbox no longer has, and give their count."""
        missed = 0
        while self._reached + 1 < oldest:
            first, last = self._reached + 1, min([oldest, *self._early]) - 1
            self._db.execute("INSERT INTO missed_batches VALUES (?, ?, ?, ?)", (*self._key, first, last))
            missed += last - first + 1
            self._advance(last, None)
        return missed

    def acknowledge(self) -> tuple[str, str]:
        """Store how far it has come, and give the topic and payload to publish after the commit."""
        self._db.execute(
            "INSERT OR REPLACE INTO senders VALUES (?, ?, ?, ?)", (*self._key, self._reached, self._digest)
        )
        return wire.ack_topic(*self._key), wire.Ack(sequence=self._reached, digest=self._digest).model_dump_json()

    def _advance(self, number: int, digest: int | None) -> None:
        self._reached, self._digest = number, digest
        while self._reached + 1 in self._early:
            self._reached += 1
            self._digest = self._early.pop(self._reached)
        if self._reached > number:
            self._db.execute(
                "DELETE FROM early_batches WHERE gateway = ? AND outbox = ? AND sequence <= ?",
                (*self._key, self._reached),
            )

    def _was_missed(self, number: int) -> bool:
        row = self._db.execute(
            "SELECT last FROM missed_batches WHERE gateway = ? AND outbox = ? AND first <= ? "
            "ORDER BY first DESC LIMIT 1",
            (*self._key, number),
        ).fetchone()
        return bool(row) and number <= row["last"]
