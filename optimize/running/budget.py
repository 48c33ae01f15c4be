"""A run's budget, and the ledger of the replications that it has paid for."""

from collections.abc import Iterable

import numpy as np

from optimize.arrays import Ints, Mask
from optimize.errors import OverBudgetError
from optimize.problem.seeds import Purpose


class Ledger:
    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.used = 0
        # By purpose and plan: the replications paid for, as the bits of an integer.
        self._paid: dict[Purpose, dict[int, int]] = {purpose: {} for purpose in Purpose}

    def charge(self, purpose: Purpose, wanted: Iterable[tuple[int, range]]) -> int:
        """Pay for all these plans' replications that are new, or for none. Returns the cost."""
        paid, cost = self._paid[purpose], 0
        after: dict[int, int] = {}
        for plan, numbers in wanted:
            before = after.get(plan, paid.get(plan, 0))
            after[plan] = before | (1 << numbers.stop) - (1 << numbers.start)
            cost += (after[plan] ^ before).bit_count()
        if cost > (left := self.budget - self.used):
            raise OverBudgetError(f"{cost} replications were asked for; {left} are left.")
        paid.update(after)
        self.used += cost
        return cost

    def plans(self, purpose: Purpose) -> dict[int, range]:
        """The plans in the order of asking, each with a range that holds its replications."""
        return {plan: range(bits.bit_length()) for plan, bits in self._paid[purpose].items()}

    def has_paid(self, purpose: Purpose, plan: int, numbers: Ints) -> Mask:
        bits = self._paid[purpose][plan]
        octets = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
        return np.asarray(octets[numbers // 8] >> numbers % 8 & 1, dtype=bool)
