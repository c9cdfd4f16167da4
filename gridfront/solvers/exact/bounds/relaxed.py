"""Solves without integers or valve-point terms, for starting points and for bounds by duality."""

import math
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.bounds.continuous import ContinuousSolver
from gridfront.solvers.exact.bounds.duality import lagrangian_bound
from gridfront.solvers.exact.compile.continuous_problem import ContinuousProblem, Solution, pose
from gridfront.solvers.exact.compile.program import Program
from gridfront.solvers.pareto.archive import RESOLUTION, Archive

_Note = TypeVar("_Note")


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Minimise `weights · objectives` under `epsilons`. All weights but that of `objective` are tiny."""

    objective: int
    weights: Floats
    epsilons: Floats


@dataclass(frozen=True, eq=False)
class Source:
    """Values of the variables and, if they minimise the first objective, the solver's multipliers for it."""

    x: Floats
    multipliers: Floats | None = None


def source_of(program: Program, subproblem: Subproblem, solution: Solution | None) -> Source | None:
    if solution is None or not np.all(np.isfinite(solution.x)):
        return None
    if not solution.converged or subproblem.objective != 0:
        return Source(solution.x)
    weights = subproblem.weights * program.objective_scales
    multipliers = solution.multipliers * weights.sum()
    multipliers[program.objective_rows] += weights
    return Source(solution.x, multipliers / weights[0])


class SubproblemMemory(Generic[_Note]):
    """A note on each subproblem worked on, found again under epsilons that differ only by noise."""

    def __init__(self) -> None:
        self._notes: list[tuple[Subproblem, _Note]] = []

    def remember(self, subproblem: Subproblem, note: _Note) -> None:
        self._notes.append((subproblem, note))

    def recall(self, subproblem: Subproblem) -> _Note | None:
        epsilons = subproblem.epsilons.tolist()
        for earlier, note in reversed(self._notes):
            pairs = zip(earlier.epsilons.tolist(), epsilons, strict=True)
            if all(math.isclose(*pair, rel_tol=RESOLUTION) for pair in pairs) and _is_alike(
                earlier, subproblem
            ):
                return note
        return None


class RelaxedSolver:
    """Every solve adds its bound to the archive, where convexity gives one."""

    def __init__(self, program: Program, start: Floats, archive: Archive[Any]) -> None:
        self.start, self._archive = start, archive
        self.renew(program)
        self._last_subproblem: Subproblem | None = None
        self._solved: SubproblemMemory[Floats] = SubproblemMemory()

    def renew(self, program: Program) -> None:
        self._program, self._is_smoothed = program.smoothed, program.smoothed is not program
        self.continuous = ContinuousSolver(self._program)
        self.latest: tuple[ContinuousProblem, Solution] | None = None

    def solve(self, subproblem: Subproblem, deadline: Deadline) -> Source | None:
        problem = pose(self._program, subproblem.weights, subproblem.epsilons)
        if problem is None:
            return None
        like = (
            self.latest[1]
            if self.latest and self._last_subproblem and _is_alike(self._last_subproblem, subproblem)
            else None
        )
        solution = self.continuous.solve(problem, self.start, deadline, like)
        source = source_of(self._program, subproblem, solution)
        if solution is None or source is None:
            return None
        if bound := lagrangian_bound(self._program, problem, solution):
            self._archive.add_bound(bound)
        if solution.converged:
            self._last_subproblem, self.latest = subproblem, (problem, solution)
        if solution.converged or not (deadline.passed or np.isfinite(subproblem.epsilons).any()):
            self._solved.remember(subproblem, solution.x)
        return Source(source.x) if self._is_smoothed else source

    def recall(self, subproblem: Subproblem) -> Floats | None:
        """The solution of this subproblem, if solving it again would bring nothing new."""
        return self._solved.recall(subproblem)


def _is_alike(earlier: Subproblem, subproblem: Subproblem) -> bool:
    """Whether only the levels of the epsilons differ, so that the earlier multipliers are a good start."""
    return earlier.objective == subproblem.objective and np.array_equal(
        np.isinf(earlier.epsilons), np.isinf(subproblem.epsilons)
    )
