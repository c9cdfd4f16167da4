"""Subproblems handed to a global solver as the Pyomo model states them, nonlinear terms and all."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Self

from gridfront.solvers.bounds.source import Source
from gridfront.solvers.driver.budget import Budget, Depth
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.method import EVERY_OTHER, Declined, Method, ResultCode, SolverError, can_go_on
from gridfront.solvers.driver.problem import Problem
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem, SubproblemMemory
from gridfront.solvers.program.from_pyomo import CompiledModel

GLOBAL_SOLVERS = ("scip", "gurobi")


@dataclass(frozen=True)
class Settings:
    most_columns: int = 5000
    quick_nodes: int = 200
    proof_nodes: int = 20_000
    # Of the time that is left. The rest is for making a schedule of its solution, or for finding one.
    time_share: float = 0.9


class SecondOpinion(Method):
    """Its bounds are the solver's own. Its solutions are polished and judged like any others."""

    name = "second opinion"
    purpose = "Hands the whole nonlinear model to another solver. No other method then proves anything more."
    runs_when = "The solver is scip or gurobi, and the model has up to {most_columns:,} columns."
    settings = Settings()

    def __init__(self, solver: str, compiled: CompiledModel) -> None:
        self._solver = solver
        self._compiled = compiled
        self._nodes_had: SubproblemMemory[float] = SubproblemMemory()

    @classmethod
    def admit(cls, problem: Problem) -> Self | Declined:
        compiled = problem.compiled
        if problem.milp_solver not in GLOBAL_SOLVERS:
            return Declined("the solver is neither scip nor gurobi")
        if not isinstance(compiled, CompiledModel) or len(problem.program.lower) > cls.settings.most_columns:
            return Declined(f"the model has more than {cls.settings.most_columns:,} columns")
        if any(group.shape[0] == "curve" for group in problem.program.groups):
            return Declined("a cost has no algebraic form")
        return cls(problem.milp_solver, compiled)

    @property
    def replaces(self) -> Collection[str]:
        return [EVERY_OTHER]

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        nodes = self._nodes(budget)
        if nodes <= (self._nodes_had.recall(subproblem) or 0):
            return ResultCode.DID_NOT_RUN
        turn = budget.share(self.settings.time_share)
        while not turn.is_spent:
            record.solves += 1
            x, is_finished = self._solve(subproblem, nodes, turn, record)
            if x is not None and record.problem.grow(x) and not turn.is_spent:
                continue
            if x is not None:
                polished = LocalSolver(record, budget.deadline).polish(subproblem, x)
                if not (polished and record.is_settled(subproblem)):
                    record.offer(Source(x))
            self._nodes_had.remember(subproblem, math.inf if is_finished else nodes)
            return can_go_on(budget.is_proof and not is_finished)
        return ResultCode.DID_NOT_RUN

    def _nodes(self, budget: Budget) -> int:
        if budget.is_proof:
            return int(self.settings.proof_nodes * budget.effort)
        return self.settings.quick_nodes if budget.depth is Depth.QUICK else 1

    def _solve(
        self, subproblem: Subproblem, nodes: int, budget: Budget, record: Record[Any]
    ) -> tuple[Any, bool]:
        from gridfront.solvers.methods.second_opinion.native import NativeSolver  # Slow to import.

        try:
            return NativeSolver(self._solver, self._compiled, record, budget.deadline).solve(
                subproblem, nodes
            )
        except Exception as error:
            # Each solver has errors of its own, such as that of a licence too small for the model.
            raise SolverError(f"{self._solver} could not take the model ({error})") from error
