"""Global optima of programs that fall apart into blocks but for one linear equation, the balance."""

from typing import Any, Self

import numpy as np

from gridfront._roles import Role
from gridfront.solvers.driver.admission import NO_VALVE_POINTS
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.method import Declined, Method, ResultCode, can_go_on
from gridfront.solvers.driver.problem import Problem
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem, SubproblemMemory
from gridfront.solvers.methods.blocks.branch import UnsuitedError
from gridfront.solvers.methods.blocks.settings import SETTINGS
from gridfront.solvers.methods.blocks.structure import Blocks, find_blocks


class BlockMethod(Method):
    name = "blocks"
    purpose = "Bounds each block by a curve of its supply, and branches on the sum. It proves a front's ends."
    runs_when = (
        "One period has valve points, linear constraints, and equipment that meets only in the balance."
    )
    settings = SETTINGS
    is_for_bounds = True

    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self._efforts: SubproblemMemory[int] = SubproblemMemory()
        self._is_suited = True

    @classmethod
    def admit(cls, problem: Problem) -> Self | Declined:
        if not len(problem.program.valve_terms):
            return NO_VALVE_POINTS
        balances = np.flatnonzero(problem.structure.row_roles == Role.BALANCE)
        if len(balances) != 1:
            return Declined("the case has more than one period, scenario or bus")
        if problem.structure.statuses:
            return Declined("the units may start and stop")
        blocks = find_blocks(problem.program, int(balances[0]))
        return cls(blocks) if blocks else Declined("a constraint is nonlinear, or joins all the equipment")

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        """An epsilon would join the blocks."""
        if (
            self._efforts.recall(subproblem) == budget.effort
            or not self._is_suited
            or subproblem.has_epsilons
        ):
            return ResultCode.DID_NOT_RUN
        from gridfront.solvers.methods.blocks.solver import solve_blocks  # Waits for Numba.

        is_cut_short = False
        try:
            is_cut_short = solve_blocks(self._blocks, subproblem, budget, record)
        except UnsuitedError:
            self._is_suited = budget.is_spent
        if not budget.is_spent:
            self._efforts.remember(subproblem, budget.effort)
        return can_go_on(is_cut_short)
