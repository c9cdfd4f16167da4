"""A method that can only minimise weighted sums. It takes on epsilons by giving them prices."""

from abc import abstractmethod
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.method import Method, ResultCode, can_go_on
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Archive
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.front.weights import under_epsilons

_SOLVES_OF_A_PROOF = 6
_MOST_EFFORT = 64
# Weights count as tried if they are this near, once each objective is scaled to its span.
_NEAREST = 2e-3


class PricedMethod(Method):
    def __init__(self) -> None:
        self._found: list[Floats] = []
        self._tried: list[tuple[Floats, int]] = []

    @abstractmethod
    def minimise(self, weights: Floats, budget: Budget, record: Record[Any]) -> list[Floats]:
        """Records what it finds and proves, and gives the values of its solutions."""

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        archive = record.archive
        for _ in range(_SOLVES_OF_A_PROOF if budget.is_proof or not archive.points else 1):
            known = np.vstack([archive.values, *self._found])
            weights = under_epsilons(subproblem, known, archive.size(known).max(axis=0, initial=0.0))
            if budget.is_spent or self._is_tried(weights, known, budget.effort, archive):
                break
            self._found += self.minimise(weights, budget, record)
            if not budget.is_spent:
                self._tried.append((weights, budget.effort))
            if record.is_settled(subproblem):
                return ResultCode.EXHAUSTED
        return can_go_on(budget.is_proof and budget.effort < _MOST_EFFORT)

    def _is_tried(self, weights: Floats, known: Floats, effort: int, archive: Archive[Any]) -> bool:
        spans = np.ptp(known, axis=0) if len(known) > 1 else np.ones(len(weights))
        spans = np.maximum(spans, 1e-9 * archive.least_sizes)

        def direction(given: Floats) -> Floats:
            return given * spans / (given @ spans)

        return any(
            np.abs(direction(earlier) - direction(weights)).max() < _NEAREST and spent >= effort
            for earlier, spent in self._tried
        )
