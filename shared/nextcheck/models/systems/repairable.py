"""Groups of like units with constant failure and repair rates, as Markov chains on the number failed."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

from nextcheck.errors import InputError
from nextcheck.models import _checks as check
from nextcheck.models.lives import Life
from nextcheck.models.systems.markov import Chain

Standby = Literal["hot", "cold", "shared"]


@dataclass(frozen=True)
class RepairableGroup:
    """Works while `needed` of its `units` do. `failure_rate` is that of one unit at full load.

    Spares are `hot` (they fail at the same rate), `cold` (they do not fail while waiting) or `shared` (n working units
    share the load of the m needed, and each fails at λ·(m/n)^`load_exponent`). Each failed unit is repaired at once,
    unless `crews` limits how many can be. A `hidden_share` of failures waits for the next periodic check.
    """

    failure_rate: float
    repair_rate: float
    standby: Standby = "hot"
    units: int = 2
    needed: int = 1
    crews: int | None = None
    hidden_share: float = 0.0
    check_interval: float | None = None
    load_exponent: float = 3.0

    def __post_init__(self) -> None:
        check.positive(failure_rate=self.failure_rate, number_of_crews=1 if self.crews is None else self.crews)
        check.not_negative(repair_rate=self.repair_rate)
        check.between(0, 1, hidden_share=self.hidden_share)
        check.between(0, 10, load_exponent=self.load_exponent)
        check.between(1, 20 if self.hidden_share else 200, number_of_units=self.units)
        check.between(1, self.units, number_needed=self.needed)
        if self.standby not in ("hot", "cold", "shared"):
            raise InputError(f"{self.standby!r} is not a kind of standby; use hot, cold or shared")
        if self.hidden_share and self.check_interval is None:
            raise InputError("hidden failures are found only by a periodic check; give the check interval")

    def chain(self) -> Chain:
        """Its states are (number of failures known, number hidden)."""
        most_hidden = self.units if self.hidden_share else 0
        states = [(known, hidden) for hidden in range(most_hidden + 1) for known in range(self.units - hidden + 1)]
        rates: dict[tuple[Hashable, Hashable], float] = {}
        for state in states:
            known, hidden = state
            if failing := self._failing(self.units - known - hidden):
                rates[state, (known + 1, hidden)] = failing * (1 - self.hidden_share)
                if self.hidden_share:
                    rates[state, (known, hidden + 1)] = failing * self.hidden_share
            if known:
                rates[state, (known - 1, hidden)] = self.repair_rate * min(known, self.crews or known)
        down = {state for state in states if self.units - sum(state) < self.needed}
        return Chain(rates, (0, 0), down, self.check_interval, {state: (sum(state), 0) for state in states})

    def _failing(self, working: int) -> float:
        if self.standby == "hot" or working <= self.needed:
            return working * self.failure_rate
        if self.standby == "cold":
            return self.needed * self.failure_rate
        return working * self.failure_rate * (self.needed / working) ** self.load_exponent


def load_sharing(
    units: int, needed: int, mean_life: float, load_exponent: float = 3.0, survivors_take_over: bool = False
) -> Life:
    """The life of n unrepaired units that share the work of m: each fails at λ·(m/n)³. `mean_life` is 1/λ.

    In the textbook form the rate stays the same after a failure. With `survivors_take_over`, n is the number that
    still work, so each failure speeds the next.
    """
    check.positive(mean_life=mean_life)
    group = RepairableGroup(1 / mean_life, 0.0, "shared", units, needed, load_exponent=load_exponent)
    if not survivors_take_over:
        group = RepairableGroup((needed / units) ** load_exponent / mean_life, 0.0, "hot", units, needed)
    return group.chain().life
