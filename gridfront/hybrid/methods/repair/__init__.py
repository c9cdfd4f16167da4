"""Moves an infeasible individual to the nearest schedule that meets the Pyomo model."""

from typing import Self

from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.hybrid.search.operator import Found, Operator
from gridfront.hybrid.search.windows import polished, repaired
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem


class Repair(Operator):
    name = "repair"
    purpose = (
        "Moves a promising but infeasible individual to the nearest schedule, in as few periods as will do."
    )
    runs_when = "With the search."

    @classmethod
    def admit(cls, problem: CaseProblem) -> Self:
        return cls(problem)

    def has_work(self, record: Record[Checked]) -> bool:
        return bool(self._exchange.near_misses)

    def take_turn(self, subproblem: Subproblem, budget: Budget, record: Record[Checked]) -> Found:
        """The nearest feasible schedule is seldom good, so the periods that moved are polished at once."""
        exchange = self._exchange
        point, periods = repaired(self._problem, record, exchange.near_misses.pop(0), budget.deadline)
        if point and "polish" in exchange.operators:
            point = polished(self._problem, record, exchange.sweep, point, periods, budget.deadline) or point
        return [point] if point else []
