"""The second-order cone relaxation of an AC grid (Jabr 2006)."""

from typing import Any

from gridfront.hybrid.cones import ConeMethod, Rung
from gridfront.hybrid.problem import CaseProblem
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.method import ResultCode
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem


class SecondOrder(ConeMethod):
    name = "second-order cone"
    purpose = "Bounds an AC grid by a cone for each pair of neighbouring buses."
    runs_when = "The case has an AC grid."

    def __init__(self, problem: CaseProblem) -> None:
        super().__init__(problem)
        self._rung = Rung(self._cones)

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        if not self._rung.is_due(subproblem):
            return ResultCode.DID_NOT_RUN
        self._rung.bound(self._cones.of_pairs, subproblem, budget, record)
        return ResultCode.EXHAUSTED
