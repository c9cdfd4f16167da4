"""One question about a front, and notes on those that were asked before."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.front.archive import RESOLUTION

_Note = TypeVar("_Note")


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Minimise `weights · objectives` under `epsilons`. The gap is that of the `objective`."""

    objective: int
    weights: Floats
    epsilons: Floats
    # Whether weighted sums have left it open, so that only a bound under its own epsilons can help.
    needs_own_bound: bool = False

    @property
    def has_epsilons(self) -> bool:
        return bool(np.isfinite(self.epsilons).any())

    def is_like(self, other: "Subproblem") -> bool:
        """Whether only the levels of their epsilons differ."""
        has_same_limits = np.array_equal(np.isinf(self.epsilons), np.isinf(other.epsilons))
        return self.objective == other.objective and has_same_limits


def least_of(objective: int, epsilons: Floats) -> Subproblem:
    """With no weight on the other objectives."""
    return Subproblem(objective, np.eye(len(epsilons))[objective], epsilons)


class SubproblemMemory(Generic[_Note]):
    """A note on each subproblem worked on, found again under epsilons that differ only by noise."""

    def __init__(self) -> None:
        self._notes: list[tuple[Subproblem, _Note]] = []

    def remember(self, subproblem: Subproblem, note: _Note) -> None:
        self._notes.append((subproblem, note))

    def recall(self, subproblem: Subproblem) -> _Note | None:
        epsilons = subproblem.epsilons.tolist()
        for earlier, note in reversed(self._notes):
            pairs = zip(earlier.epsilons.tolist(), epsilons, strict=True)
            if all(math.isclose(*pair, rel_tol=RESOLUTION) for pair in pairs) and earlier.is_like(subproblem):
                return note
        return None
