"""The semidefinite relaxation of an AC grid, on the cliques of a chordal graph."""

from typing import Any

from gridfront.hybrid.cones import SETTINGS, ConeMethod, Rung
from gridfront.hybrid.problem import CaseProblem
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.method import ResultCode, can_go_on
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem


class Semidefinite(ConeMethod):
    name = "semidefinite"
    purpose = "Bounds an AC grid by a matrix for each clique of buses, and starts Ipopt from its solution."
    runs_when = (
        "The case has an AC grid with loops. "
        "Above {most_pairs:,} pairs of neighbours it waits for a time limit."
    )
    settings = SETTINGS

    def __init__(self, problem: CaseProblem) -> None:
        super().__init__(problem)
        self._rung = Rung(self._cones)

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        cones = self._cones
        if not self._rung.is_due(subproblem):
            return ResultCode.DID_NOT_RUN
        relaxation, is_cut_short = cones.strongest(budget.effort)
        if relaxation is cones.of_pairs:
            return can_go_on(is_cut_short)
        relaxed = self._rung.bound(relaxation, subproblem, budget, record)
        if relaxed and relaxed.x is not None and not cones.has_choices:
            cones.start_from(subproblem, relaxed.x, budget.deadline, record)
        return ResultCode.EXHAUSTED
