"""Makes schedules that meet the Pyomo model out of what the search has found."""

from typing import Self

import numpy as np

from gridfront.hybrid.methods.repair.holes import drawn_hole
from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.hybrid.search.operator import Found, Operator
from gridfront.hybrid.search.path_schedules import PathSchedules
from gridfront.hybrid.search.windows import polished, repaired
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.paths.paths import Paths
from gridfront.solvers.paths.prices import Prices


class Repair(Operator):
    name = "repair"
    purpose = (
        "Exchanges stretches of paths until they meet the priced rows, or an epsilon in a hole of the front. "
        "A local solve keeps their discrete choices, or an infeasible individual's, and sets all the rest."
    )
    runs_when = "With the search."
    weight = 3.0

    @classmethod
    def admit(cls, problem: CaseProblem) -> Self:
        return cls(problem)

    def has_work(self, record: Record[Checked]) -> bool:
        return bool(self._exchange.near_misses) or self._has_paths_to_mend(record)

    def take_turn(self, subproblem: Subproblem, budget: Budget, record: Record[Checked]) -> Found:
        if self._has_paths_to_mend(record):
            return self._from_paths(budget, record)
        return self._from_an_individual(budget, record)

    def _has_paths_to_mend(self, record: Record[Checked]) -> bool:
        """Those that miss a priced row, or those that could keep an epsilon in a hole of the front."""
        archive = record.archive
        is_a_curve = len(archive.limits) == 2 and len(archive.points) > 1 and self._problem.task.points > 1
        has_holes = is_a_curve and bool(np.isinf(archive.limits).all())
        return self._exchange.priced_goal is not None or (self._exchange.has_paths and has_holes)

    def _from_paths(self, budget: Budget, record: Record[Checked]) -> Found:
        exchange = self._exchange
        priced_goal = exchange.priced_goal
        exchange.priced_goal = None
        paths = self._problem.view(Paths)
        if paths.refresh():
            return []
        if priced_goal:
            self._pool_near_misses(paths, priced_goal.prices)
            point = paths.repair(priced_goal.subproblem, priced_goal.prices, record, budget.deadline)
        else:
            hole = drawn_hole(record.archive.values, exchange.rng)
            weighted = Subproblem(0, hole.weights, record.archive.limits)
            prices = paths.prices_for(paths.master.goal(weighted.weights, weighted.epsilons))
            self._pool_near_misses(paths, prices)
            point = paths.repair_within(hole.epsilons, weighted, prices, record, budget.deadline)
        return [point] if point else []

    def _pool_near_misses(self, paths: Paths, prices: Prices) -> None:
        if self._exchange.near_misses:
            missed = self._problem.view(PathSchedules).paths(self._exchange.near_misses)
            paths.pool.add(paths.horizon.balanced(missed, prices.weights, prices.levels))
            self._exchange.near_misses = []

    def _from_an_individual(self, budget: Budget, record: Record[Checked]) -> Found:
        """The nearest feasible schedule is seldom good, so the periods that moved are polished at once."""
        exchange = self._exchange
        point, periods = repaired(self._problem, record, exchange.near_misses.pop(0), budget.deadline)
        if point and "polish" in exchange.operators:
            point = polished(self._problem, record, exchange.sweep, point, periods, budget.deadline) or point
        return [point] if point else []
