"""Keeping a diagnosis steady from record to record."""

from dataclasses import dataclass, field


@dataclass
class Verdict:
    """The first diagnosis stands at once. Later, a fault is named when `confirm` of the last 2 · `confirm` records
    show it, and withdrawn when none of them does, so one that comes and goes stays named. Another fault
    takes its place after `confirm` records in a row.
    """

    fault: str | None = None
    evidence: str = ""
    recent: list[str] = field(default_factory=list)

    def update(self, fault: str, evidence: str, confirm: int) -> bool:
        """Take one record's diagnosis, and say whether the verdict changed."""
        self.recent = [*self.recent, fault][-2 * confirm :]
        if self.fault in self.recent and self.fault != "none":
            wins = fault != "none" and self.recent[-confirm:] == [fault] * confirm
        else:
            wins = fault == "none" or self.fault is None or self.recent.count(fault) >= confirm
        changed = wins and fault != self.fault
        if wins or fault == self.fault:
            self.fault, self.evidence = fault, evidence
        return changed
