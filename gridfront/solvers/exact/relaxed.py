"""Solves with the integers relaxed: the source of starting points and of bounds by duality."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.continuous import ContinuousSolver
from gridfront.solvers.exact.duality import lagrangian_bound
from gridfront.solvers.exact.program import Program
from gridfront.solvers.exact.subproblem import Solution, pose
from gridfront.solvers.pareto.ledger import RESOLUTION, Ledger


@dataclass(frozen=True, eq=False)
class Goal:
    """Minimise `weights · objectives` under `caps`. The weights are 1 for `objective` and tiny elsewhere."""

    objective: int
    weights: Floats
    caps: Floats


@dataclass(frozen=True, eq=False)
class Source:
    """Values of the variables and, if they minimise the first objective, the shadow price of each row."""

    x: Floats
    shadow_prices: Floats | None = None


def source_of(program: Program, goal: Goal, solution: Solution | None) -> Source | None:
    if solution is None or not np.all(np.isfinite(solution.x)):
        return None
    priced = solution.converged and goal.objective == 0
    return Source(
        solution.x, -solution.multipliers * (goal.weights @ program.objective_scales) if priced else None
    )


class RelaxedSolver:
    """Every solve adds its bound to the ledger, where convexity gives one."""

    def __init__(self, program: Program, start: Floats, ledger: Ledger[Any]) -> None:
        self.continuous, self.start = ContinuousSolver(program), start
        self._program, self._ledger = program, ledger
        self._last: tuple[Goal, Solution] | None = None
        self._solved: list[tuple[Goal, Floats]] = []

    def solve(self, goal: Goal, deadline: Deadline) -> Source | None:
        problem = pose(self._program, goal.weights, goal.caps)
        if problem is None:
            return None
        like = self._last[1] if self._last and _is_alike(self._last[0], goal) else None
        solution = self.continuous.solve(problem, self.start, deadline, like)
        source = source_of(self._program, goal, solution)
        if solution is None or source is None:
            return None
        if bound := lagrangian_bound(self._program, problem, solution):
            self._ledger.add_bound(bound)
        if solution.converged:
            self._last = goal, solution
        if solution.converged or not (deadline.passed or np.isfinite(goal.caps).any()):
            self._solved.append((goal, solution.x))
        return source

    def recall(self, goal: Goal) -> Floats | None:
        """The solution of this goal, if solving it again would bring nothing new."""
        for earlier, x in reversed(self._solved):
            if _is_alike(earlier, goal) and np.allclose(earlier.caps, goal.caps, rtol=RESOLUTION, atol=0):
                return x
        return None


def _is_alike(earlier: Goal, goal: Goal) -> bool:
    """Whether only the levels of the caps differ, so that the earlier multipliers are a good start."""
    return earlier.objective == goal.objective and np.array_equal(np.isinf(earlier.caps), np.isinf(goal.caps))
