"""A long linear program, whose only integers keep equipment from going both ways at once."""

from collections.abc import Collection
from functools import partial
from typing import Any, Self

import numpy as np

from gridfront._roles import Role
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.method import Declined, Method, ResultCode, SearchNeed
from gridfront.solvers.driver.minimiser import Minimiser
from gridfront.solvers.driver.price_sweep import PriceSweep
from gridfront.solvers.driver.problem import Problem
from gridfront.solvers.driver.record import Record
from gridfront.solvers.driver.sweep import EpsilonSweep, TracesFronts
from gridfront.solvers.front.archive import Item
from gridfront.solvers.front.subproblem import Subproblem, SubproblemMemory
from gridfront.solvers.methods.long_lp.settings import SETTINGS
from gridfront.solvers.methods.long_lp.solver import solve_side_by_side
from gridfront.solvers.program.structure import NONE
from gridfront.solvers.program.timeline import Timeline, dated_by_rows


class LongLp(Method, TracesFronts):
    name = "long LP"
    purpose = "Solves one LP from the bases of its windows, and traces a front by prices."
    runs_when = "The case is linear, certain, and has a size of {least_size:,} or more."
    settings = SETTINGS
    gives_prices = True

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._solved: SubproblemMemory[bool] = SubproblemMemory()

    @classmethod
    def admit(cls, problem: Problem) -> Self | Declined:
        program = problem.program
        if program.groups:
            return Declined("the case is not linear")
        if problem.is_uncertain:
            return Declined("the case is uncertain")
        structure = problem.structure
        if np.any(program.integer & ~structure.columns.are(Role.DIRECTION)):
            return Declined("the case has choices other than the directions of flows")
        if not problem.compiled.stays_linear_and_small:
            return Declined("the case has limits that are added as they are broken")
        if problem.size < SETTINGS.least_size:
            return Declined(f"the size of the case is below {SETTINGS.least_size:,}")
        period_of = structure.columns.period
        if np.any(period_of == NONE):
            rows = program.linear[: program.objective_rows.start]
            period_of = dated_by_rows(period_of, rows, np.ones(rows.shape[0], dtype=bool))
        return cls(Timeline(period_of, structure.series))

    @property
    def replaces(self) -> Collection[str]:
        return "relaxation", "outer approximation"

    @property
    def search_need(self) -> SearchNeed:
        return SearchNeed.NONE

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        if self._solved.recall(subproblem):
            return ResultCode.DID_NOT_RUN
        solve_side_by_side(self._timeline, record, "bounds", [subproblem], budget.deadline)
        self._solved.remember(subproblem, not budget.is_spent)
        return ResultCode.EXHAUSTED

    def sweep(self, minimiser: Minimiser[Item]) -> EpsilonSweep[Item] | None:
        archive = minimiser.record.archive
        if archive.traded > 1 and len(archive.limits) > 2:
            return None
        solve = partial(solve_side_by_side, self._timeline, minimiser.record)
        return PriceSweep(minimiser, partial(minimiser.record.running, self.name), solve)
