"""Minimises one objective under caps on the others, and records every point and bound on the way."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic
from weakref import WeakKeyDictionary

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.continuous import ContinuousSolver
from gridfront.solvers.exact.duality import lagrangian_bound
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.lifting import Lifting
from gridfront.solvers.exact.outer import OuterApproximation
from gridfront.solvers.exact.program import Program
from gridfront.solvers.exact.rounding import fit_integers
from gridfront.solvers.exact.subproblem import Anchor, Solution, pose
from gridfront.solvers.pareto.ledger import RESOLUTION, Item, Ledger, Point

# No bound is sought more finely than the ledger tells points apart.
_FINEST_GAP = 2 * RESOLUTION
_FEASIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class Goal:
    """Minimise `weights · objectives` under `caps`. The weights are 1 for `objective` and tiny elsewhere."""

    objective: int
    weights: Floats
    caps: Floats


class Minimiser(Generic[Item]):
    """`judge` turns variable values into a point, or gives None if they are not feasible.

    Nothing enters the ledger as a point on a solver's word alone.
    """

    def __init__(
        self,
        program: Program,
        start: Floats,
        judge: Callable[[Floats], Point[Item] | None],
        ledger: Ledger[Item],
        gap: float,
    ) -> None:
        self.program, self.ledger, self.gap = program, ledger, max(gap, _FINEST_GAP)
        self.deadline = Deadline()
        self.solves = 0
        self._start, self._judge = start, judge
        self._continuous = ContinuousSolver(program)
        self._variables: WeakKeyDictionary[Point[Item], Floats] = WeakKeyDictionary()
        self._last: tuple[Goal, Solution] | None = None

    @cached_property
    def _lifting(self) -> Lifting:
        return Lifting(self.program)

    def minimise(self, goal: Goal, rounds: int) -> Point[Item] | None:
        """Solve with the integers relaxed, then spend up to `rounds` MILPs on what gap is left."""
        if not self.deadline.passed:
            relaxed = self._relax(goal)
            if relaxed is not None and not self._offer(relaxed) and self.program.integer.any():
                self._round(goal, relaxed)
            self._improve_incumbent(goal)
            self._approximate(goal, self._start if relaxed is None else relaxed, rounds)
        return self.ledger.best(goal.weights, goal.caps)

    def polish(self, goal: Goal, x: Floats) -> Point[Item] | None:
        """The local optimum that keeps the integers of `x`."""
        solution = self._fix_and_solve(goal, x)
        return None if solution is None else self._offer(solution)

    def project(self, x: Floats) -> Point[Item] | None:
        """The feasible point nearest to `x`, with the integers of `x` if they allow one."""
        nearest = self._nearest(x, integers_from=x)
        point = None if nearest is None else self._offer(nearest)
        if point is None and self.program.integer.any():
            relaxed = self._nearest(x, integers_from=None)
            fitted = None if relaxed is None else fit_integers(self.program, relaxed, self.deadline)
            nearest = None if fitted is None else self._nearest(x, integers_from=fitted)
            point = None if nearest is None else self._offer(nearest)
        return point

    def is_settled(self, goal: Goal) -> bool:
        """Whether the best point under the caps is within the gap, or it is proven that there is none."""
        best = self.ledger.best(goal.weights, goal.caps)
        if best is None:
            return self.ledger.excludes(goal.caps)
        return self.ledger.gap(goal.objective, best.values[goal.objective], goal.caps) <= self.gap

    def _relax(self, goal: Goal) -> Floats | None:
        problem = pose(self.program, goal.weights, goal.caps)
        if problem is None:
            return None
        like = self._last[1] if self._last and _is_near(self._last[0], goal) else None
        self.solves += 1
        solution = self._continuous.solve(problem, self._start, self.deadline, like)
        if solution is None or not np.all(np.isfinite(solution.x)):
            return None
        if bound := lagrangian_bound(self.program, problem, solution):
            self.ledger.add_bound(bound)
        if solution.converged:
            self._last = goal, solution
        return solution.x

    def _round(self, goal: Goal, relaxed: Floats) -> None:
        fitted = fit_integers(self.program, relaxed, self.deadline)
        if fitted is not None and not self._offer(fitted):
            self.polish(goal, fitted)

    def _improve_incumbent(self, goal: Goal) -> None:
        """In a nonconvex problem the best point known may lead somewhere that the relaxation did not."""
        best = self.ledger.best(goal.weights, goal.caps)
        if best is not None and best in self._variables and not self.is_settled(goal):
            self.polish(goal, self._variables[best])

    def _approximate(self, goal: Goal, centre: Floats, rounds: int) -> None:
        if not rounds or self.is_settled(goal):
            return
        # Points count as within a cap up to the ledger's resolution, so the bound must reach as far.
        caps = goal.caps + RESOLUTION * self.ledger.size(goal.caps)
        outer = OuterApproximation(self._lifting, goal.weights, caps, centre)
        for _ in range(rounds):
            self.solves += 1
            bound, relaxed = outer.solve(self.deadline, self.gap / 4)
            if bound:
                self.ledger.add_bound(bound)
            if relaxed is None or self.is_settled(goal):
                return
            self._offer(relaxed)
            local = self._fix_and_solve(goal, relaxed)
            if local is not None and self._offer(local):
                outer.touch(local)
            if self.deadline.passed or self.is_settled(goal) or not outer.refine():
                return

    def _fix_and_solve(self, goal: Goal, x: Floats) -> Floats | None:
        problem = pose(self.program, goal.weights, goal.caps, integers_from=x)
        self.solves += 1
        solution = None if problem is None else self._continuous.solve(problem, x, self.deadline)
        return None if solution is None else solution.x

    def _nearest(self, x: Floats, integers_from: Floats | None) -> Floats | None:
        program = self.program
        problem = pose(program, np.zeros(len(self.ledger.limits)), self.ledger.limits, integers_from)
        if problem is None:
            return None
        width = program.upper - program.lower
        stiffness = np.where(program.integer, 0.0, 1 / np.where(np.isfinite(width) & (width > 0), width, 1.0))
        self.solves += 1
        solution = self._continuous.solve(replace(problem, anchor=Anchor(x, stiffness)), x, self.deadline)
        return None if solution is None else solution.x

    def _offer(self, x: Floats) -> Point[Item] | None:
        point = self._judge(x) if np.all(np.isfinite(x)) else None
        if point is not None:
            self.ledger.add_point(point)
            self._variables[point] = x
        return point


def plain_minimiser(compiled: CompiledModel, gap: float) -> Minimiser[Floats]:
    """For a model that has no checker of its own: a point is any x that meets the model's constraints."""
    program = compiled.program

    def judge(x: Floats) -> Point[Floats] | None:
        return Point(program.objectives(x), x) if program.violation(x) <= _FEASIBLE else None

    return Minimiser(program, compiled.current(), judge, Ledger(program.objective_scales), gap)


def _is_near(earlier: Goal, goal: Goal) -> bool:
    """Whether only the levels of the caps differ, so that the earlier multipliers are a good start."""
    return earlier.objective == goal.objective and np.array_equal(np.isinf(earlier.caps), np.isinf(goal.caps))
