"""A MILP chooses the kinks and the integers of a few periods afresh. All continuous variables stay free."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.bounds.outer import Guide
from gridfront.solvers.driver.admission import without_kinks_under_curves
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.method import Declined, Method, ResultCode
from gridfront.solvers.driver.problem import Problem
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.program.neighbourhoods import Neighbourhood, around
from gridfront.solvers.program.structure import NONE


@dataclass(frozen=True)
class Settings:
    searches: int = 5
    freed_periods: int = 5
    nodes: int = 200
    time_share: float = 0.7


class PeriodSearch(Method):
    name = "period search"
    purpose = "Lets a MILP choose the valve points and zones of {freed_periods} periods at a time afresh."
    runs_when = "As the dives, if there are more than {freed_periods} periods."
    settings = Settings()
    is_for_bounds = True

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rng = np.random.default_rng(0)

    @classmethod
    def admit(cls, problem: Problem) -> Self | Declined:
        if declined := without_kinks_under_curves(problem):
            return declined
        if problem.structure.periods <= cls.settings.freed_periods:
            return Declined(f"there are no more than {cls.settings.freed_periods} periods")
        return cls(problem)

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        if not budget.is_proof or record.is_within_front(subproblem):
            return ResultCode.DID_NOT_RUN
        turn = budget.share(self.settings.time_share)
        outer = None
        for _ in range(self.settings.searches * budget.effort):
            source = record.source(record.best(subproblem))
            if source is None or turn.is_spent or record.is_settled(subproblem):
                break
            outer = outer or record.approximation(self._problem.lifting, subproblem, source.x)
            record.solves += 1
            _, x = outer.solve(turn.deadline, record.gap / 4, guide=Guide(self._neighbourhood(source.x)))
            outer.refine()
            point = None if x is None else LocalSolver(record, budget.deadline).polish(subproblem, x)
            if polished := record.source(point):
                outer.touch(polished.x)
        return ResultCode.EXHAUSTED

    def _neighbourhood(self, x: Floats) -> Neighbourhood:
        """It holds the integers and the variables on kinks, in all but a few random periods."""
        program = self._problem.program
        structure = self._problem.structure
        is_choice = program.integer.copy()
        is_choice[program.valve_terms.columns] = program.valve_terms.is_on_kink(x)
        freed = self._rng.permutation(structure.periods)[: self.settings.freed_periods]
        free = ~is_choice | np.isin(structure.columns.period, [NONE, *freed])
        return around(np.arange(len(x)), x, free, self.settings.nodes)
