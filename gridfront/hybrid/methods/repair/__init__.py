"""Makes schedules that meet the Pyomo model out of what the search has found."""

from typing import Self

from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.hybrid.search.operator import Found, Operator
from gridfront.hybrid.search.path_schedules import PathSchedules
from gridfront.hybrid.search.windows import polished, repaired
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.paths.paths import Paths


class Repair(Operator):
    name = "repair"
    purpose = (
        "Makes a schedule of priced paths by exchanging stretches of them, or of an infeasible individual. "
        "A local solve keeps their discrete choices and sets all the rest."
    )
    runs_when = "With the search."
    weight = 3.0

    @classmethod
    def admit(cls, problem: CaseProblem) -> Self:
        return cls(problem)

    def has_work(self, record: Record[Checked]) -> bool:
        return bool(self._exchange.near_misses or self._exchange.priced_goal)

    def take_turn(self, subproblem: Subproblem, budget: Budget, record: Record[Checked]) -> Found:
        if self._exchange.priced_goal:
            return self._from_paths(budget, record)
        return self._from_an_individual(budget, record)

    def _from_paths(self, budget: Budget, record: Record[Checked]) -> Found:
        exchange = self._exchange
        assert exchange.priced_goal is not None
        subproblem, prices = exchange.priced_goal
        exchange.priced_goal = None
        paths = self._problem.view(Paths)
        if paths.refresh():
            return []
        if exchange.near_misses:
            missed = self._problem.view(PathSchedules).paths(exchange.near_misses)
            paths.pool.add(paths.horizon.balanced(missed, prices.weights, prices.levels))
            exchange.near_misses = []
        point = paths.repair(subproblem, prices, record, budget.deadline)
        return [point] if point else []

    def _from_an_individual(self, budget: Budget, record: Record[Checked]) -> Found:
        """The nearest feasible schedule is seldom good, so the periods that moved are polished at once."""
        exchange = self._exchange
        point, periods = repaired(self._problem, record, exchange.near_misses.pop(0), budget.deadline)
        if point and "polish" in exchange.operators:
            point = polished(self._problem, record, exchange.sweep, point, periods, budget.deadline) or point
        return [point] if point else []
