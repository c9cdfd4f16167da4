"""Bounds for valve points and zones, from solving the periods apart."""

from collections.abc import Collection
from typing import Any, Self

from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.dispatch_view import nonconvex_dispatch
from gridfront.solvers.driver.method import Declined, Method, ResultCode, SearchNeed
from gridfront.solvers.driver.problem import Problem
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.methods.periods.proof import Proof
from gridfront.solvers.methods.periods.settings import SETTINGS
from gridfront.solvers.paths.paths import Paths
from gridfront.solvers.program.program import Program


class PeriodDecomposition(Method):
    name = "period decomposition"
    purpose = "Prices all that joins the periods, solves each globally, and branches on paths through them."
    runs_when = "Units have valve points or zones, without commitment, scenarios or losses on a grid."
    settings = SETTINGS
    is_for_bounds = True

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._paths = problem.view(Paths)
        self._proof = Proof(self._paths)

    @classmethod
    def admit(cls, problem: Problem) -> Self | Declined:
        if problem.structure.statuses:
            return Declined("the units may start and stop")
        dispatch = nonconvex_dispatch(problem)
        if isinstance(dispatch, Declined):
            return dispatch
        method = cls(problem)
        if problem.structure.periods == 1 and method._paths.separation.rest.groups:
            return Declined("there is one period, and other equipment than the units has curves")
        return method

    @property
    def replaces(self) -> Collection[str]:
        return [] if self._paths.master.has_rest else ["blocks"]

    @property
    def search_need(self) -> SearchNeed:
        problem = self._problem
        if not (problem.points == 1 and problem.has_many_valve_terms and problem.structure.periods > 1):
            return SearchNeed.USUAL
        if self._is_whole:
            return SearchNeed.BY_TURNS
        return SearchNeed.USUAL if _has_curved_rows(problem.program) else SearchNeed.AFTER_PROOF

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        if record.best(subproblem) is None:
            return ResultCode.DID_NOT_RUN
        turn = budget if self._is_whole else budget.share(SETTINGS.minor_time_share)
        while True:
            if self._proof.is_outdated:
                self._proof = Proof(self._paths)
            code = self._proof.run(subproblem, turn, record, is_whole=self._is_whole)
            if turn.is_spent or not self._proof.is_outdated:
                break
        is_first_pass = budget.effort == 1 and self.holds_back(budget, record)
        return ResultCode.CAN_GO_ON if is_first_pass else code

    def holds_back(self, budget: Budget, record: Record[Any]) -> bool:
        """Over many valve-point terms a MILP is slow, so it waits until this has done all it can."""
        if not (self._is_whole and self._problem.has_many_valve_terms and record.archive.points):
            return False
        return budget.effort == 1 or self._proof.is_cut_short

    @property
    def _is_whole(self) -> bool:
        """Whether it is likely to do better than a MILP.

        It sees the curves of the rest only by their prices. A MILP sees them all, but is slow under losses.
        """
        rest = self._paths.separation.rest
        has_valve_points = rest.coupling[:, rest.valve_terms.terms].count_nonzero() > 0
        if has_valve_points or _has_curved_rows(rest):
            return False
        return not rest.groups or self._paths.horizon.losses.size > 0


def _has_curved_rows(program: Program) -> bool:
    return bool(program.nonlinear_rows[: program.objective_rows.start].any())
