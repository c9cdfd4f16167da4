"""Bounds for valve points and zones on one bus, from solving the periods apart."""

from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gridfront._roles import Role
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.dispatch_view import nonconvex_dispatch
from gridfront.solvers.driver.method import Declined, Method, ResultCode
from gridfront.solvers.driver.problem import Problem
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.methods.periods.settings import SETTINGS
from gridfront.solvers.program.dispatch.records import Dispatch

if TYPE_CHECKING:
    from gridfront.solvers.methods.periods.proof import Proof


class PeriodDecomposition(Method):
    name = "period decomposition"
    purpose = "Prices the ramps, solves each period globally, and branches on paths through the periods."
    runs_when = "Units have valve points or zones, on one bus, without commitment or scenarios."
    settings = SETTINGS
    is_for_bounds = True

    def __init__(self, problem: Problem, dispatch: Dispatch) -> None:
        self._problem = problem
        self._dispatch = dispatch
        self._read_rows = len(problem.program.constant)

    @classmethod
    def admit(cls, problem: Problem) -> Self | Declined:
        if problem.structure.statuses:
            return Declined("the units may start and stop")
        dispatch = nonconvex_dispatch(problem)
        if isinstance(dispatch, Declined):
            return dispatch
        if np.isinf(dispatch.constants).any():
            return Declined("an objective has a curve that is not a unit's quadratic with valve points")
        return cls(problem, dispatch)

    @property
    def replaces(self) -> Collection[str]:
        return ["blocks"] if self._is_whole else []

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        if record.best(subproblem) is None:
            return ResultCode.DID_NOT_RUN
        code = self._proof.run(subproblem, budget, record, is_whole=self._is_whole)
        is_first_pass = budget.effort == 1 and self.holds_back(budget, record)
        return ResultCode.CAN_GO_ON if is_first_pass else code

    def holds_back(self, budget: Budget, record: Record[Any]) -> bool:
        """Over many valve-point terms a MILP is slow, so it waits until this has done all it can."""
        if not (self._is_whole and self._problem.has_many_valve_terms and record.archive.points):
            return False
        return budget.effort == 1 or self._proof.is_cut_short

    @property
    def _is_whole(self) -> bool:
        """Whether it has all of the program. A reserve seldom moves the outputs, and so does not count."""
        has_grown = len(self._problem.program.constant) > self._read_rows
        unread = self._dispatch.unread - {Role.RESERVE, Role.HEADROOM}
        return self._dispatch.has_whole_objectives and not (unread or has_grown)

    @cached_property
    def _proof(self) -> "Proof":
        from gridfront.solvers.methods.periods.proof import Proof  # Waits for Numba.

        return Proof(self._dispatch)
