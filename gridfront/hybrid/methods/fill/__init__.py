"""One local solve in the widest hole of the front."""

from typing import Self

from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.hybrid.search.operator import Found, Operator, kept_by
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.method import Declined
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem


class Fill(Operator):
    name = "fill"
    purpose = "Solves one subproblem locally, in the widest hole of the front."
    runs_when = "With the search, on a front of three points or more."

    @classmethod
    def admit(cls, problem: CaseProblem) -> Self | Declined:
        return cls(problem) if problem.task.points > 2 else Declined("fewer than three points are asked for")

    def take_turn(self, subproblem: Subproblem, budget: Budget, record: Record[Checked]) -> Found:
        return kept_by(lambda: self._exchange.sweep.probe_widest_opening(budget.deadline), record)
