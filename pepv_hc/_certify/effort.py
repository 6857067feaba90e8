"""A limit on the work of one proof. It counts operations, so no answer depends on a clock."""

from dataclasses import dataclass

from pepv_hc._certify.jets import NotProved

# Costs are estimated in microseconds of one core, so this is about a minute and a half.
_BUDGET = 9e7


@dataclass
class Effort:
    left: float = _BUDGET

    def allows(self, cost: float) -> bool:
        return cost <= self.left

    def spend(self, cost: float) -> None:
        """Call it before the work is done."""
        if not self.allows(cost):
            raise NotProved("it would take more than the effort that is allowed")
        self.left -= cost
