"""How much work a method may spend on a subproblem.

Budgets count solves and nodes, so that a run without a time limit can be repeated exactly. They never decide
what a result may claim.
"""

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Self

from gridfront.solvers.deadline import Deadline

# Under a time limit, a proof that is still open goes on in passes. Each has so many times the effort.
GROWTH = 4
# Where it is cheap, one objective is proven this finely whatever gap was asked for.
FINE_GAP = 5e-7


class Depth(IntEnum):
    """Its value is the number of rounds, where a round is about one MILP."""

    LOCAL = 0
    QUICK = 2
    THOROUGH = 25


@dataclass(frozen=True)
class Budget:
    """`effort` multiplies the work of a proof. It is 1 in the first pass."""

    depth: Depth = Depth.THOROUGH
    deadline: Deadline = field(default_factory=Deadline)
    effort: int = 1

    @property
    def is_proof(self) -> bool:
        return self.depth is Depth.THOROUGH

    @property
    def is_timed(self) -> bool:
        return math.isfinite(self.deadline.at_s)

    @property
    def is_spent(self) -> bool:
        return self.deadline.passed

    def share(self, share: float) -> Self:
        """With this share of the time that is left."""
        return replace(self, deadline=self.deadline.share(share))
