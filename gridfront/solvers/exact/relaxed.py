"""Solves with the integers relaxed and the ripples left out: for starting points, and bounds by duality."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.continuous import ContinuousSolver
from gridfront.solvers.exact.duality import lagrangian_bound
from gridfront.solvers.exact.program import Program
from gridfront.solvers.exact.subproblem import Solution, Subproblem, pose
from gridfront.solvers.pareto.ledger import RESOLUTION, Ledger

_Note = TypeVar("_Note")


@dataclass(frozen=True, eq=False)
class Goal:
    """Minimise `weights · objectives` under `caps`. The weights are 1 for `objective` and tiny elsewhere."""

    objective: int
    weights: Floats
    caps: Floats


@dataclass(frozen=True, eq=False)
class Source:
    """Values of the variables and, if they minimise the first objective, the solver's multipliers for it."""

    x: Floats
    multipliers: Floats | None = None


def source_of(program: Program, goal: Goal, solution: Solution | None) -> Source | None:
    if solution is None or not np.all(np.isfinite(solution.x)):
        return None
    if not solution.converged or goal.objective != 0:
        return Source(solution.x)
    weights = goal.weights * program.objective_scales
    multipliers = solution.multipliers * weights.sum()
    multipliers[program.objective_rows] += weights
    return Source(solution.x, multipliers / weights[0])


class GoalMemory(Generic[_Note]):
    """A note on each goal that has been worked on, found again under caps that differ only by noise."""

    def __init__(self) -> None:
        self._notes: list[tuple[Goal, _Note]] = []

    def remember(self, goal: Goal, note: _Note) -> None:
        self._notes.append((goal, note))

    def recall(self, goal: Goal) -> _Note | None:
        for earlier, note in reversed(self._notes):
            if _is_alike(earlier, goal) and np.allclose(earlier.caps, goal.caps, rtol=RESOLUTION, atol=0):
                return note
        return None


class RelaxedSolver:
    """Every solve adds its bound to the ledger, where convexity gives one."""

    def __init__(self, program: Program, start: Floats, ledger: Ledger[Any]) -> None:
        self.start, self._ledger = start, ledger
        self.renew(program)
        self._last_goal: Goal | None = None
        self._solved: GoalMemory[Floats] = GoalMemory()

    def renew(self, program: Program) -> None:
        self._program, self._is_smoothed = program.smoothed, program.smoothed is not program
        self.continuous = ContinuousSolver(self._program)
        self.latest: tuple[Subproblem, Solution] | None = None

    def solve(self, goal: Goal, deadline: Deadline) -> Source | None:
        problem = pose(self._program, goal.weights, goal.caps)
        if problem is None:
            return None
        like = (
            self.latest[1] if self.latest and self._last_goal and _is_alike(self._last_goal, goal) else None
        )
        solution = self.continuous.solve(problem, self.start, deadline, like)
        source = source_of(self._program, goal, solution)
        if solution is None or source is None:
            return None
        if bound := lagrangian_bound(self._program, problem, solution):
            self._ledger.add_bound(bound)
        if solution.converged:
            self._last_goal, self.latest = goal, (problem, solution)
        if solution.converged or not (deadline.passed or np.isfinite(goal.caps).any()):
            self._solved.remember(goal, solution.x)
        return Source(source.x) if self._is_smoothed else source

    def recall(self, goal: Goal) -> Floats | None:
        """The solution of this goal, if solving it again would bring nothing new."""
        return self._solved.recall(goal)


def _is_alike(earlier: Goal, goal: Goal) -> bool:
    """Whether only the levels of the caps differ, so that the earlier multipliers are a good start."""
    return earlier.objective == goal.objective and np.array_equal(np.isinf(earlier.caps), np.isinf(goal.caps))
