"""Local solves, by which any method can make a point of what it has found."""

from collections.abc import Callable
from dataclasses import replace
from typing import Generic

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.solvers.bounds.rounding import fit_integers, nearest_integers
from gridfront.solvers.bounds.source import Source, source_of
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Item, Point
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.program.continuous_problem import ContinuousProblem, ProximalTerm, Solution, pose


class LocalSolver(Generic[Item]):
    """It offers its solutions to the record. Where some variables are `free`, only those move."""

    def __init__(self, record: Record[Item], deadline: Deadline) -> None:
        self._record = record
        self._problem = record.problem
        self._deadline = deadline

    def polish(self, subproblem: Subproblem, x: Floats, free: Mask | None = None) -> Point[Item] | None:
        """The local optimum that keeps the integers and the arcs of x."""
        return self._record.offer(self.minimum(subproblem, x, free))

    def polish_around(self, subproblem: Subproblem, x: Floats, relaxed: Mask) -> Point[Item] | None:
        """These integers are first relaxed, and then follow from that solution if they must."""
        if not relaxed.any():
            return self.polish(subproblem, x)
        loose = self.minimum(subproblem, np.where(relaxed, np.nan, x))
        point = self._record.offer(loose)
        if point or loose is None:
            return point
        return self.polish(subproblem, self._problem.completed(loose.x))

    def polish_across(self, subproblem: Subproblem, x: Floats) -> Point[Item] | None:
        """Polish, and then let the variables that come to rest on kinks try the neighbouring arcs."""
        valve_terms = self._problem.program.valve_terms
        point = self.polish(subproblem, x)
        source = self._record.source(point)
        if source is None or not len(valve_terms):
            return point
        crossed = self.polish(subproblem, valve_terms.crossed(source.x))
        return min(filter(None, (point, crossed)), key=lambda found: found.values @ subproblem.weights)

    def complete(self, subproblem: Subproblem, x: Floats) -> tuple[Point[Item] | None, Source | None]:
        """Polishes x. If its arcs allow no solution, those of the optimum without valve points are tried."""
        local = self.minimum(subproblem, x)
        point = self._record.offer(local)
        program = self._problem.program
        if point or not len(program.valve_terms) or self._deadline.passed:
            return point, local
        integers = np.where(program.integer, x.round(), np.nan)
        posed = pose(program.smoothed, subproblem.weights, subproblem.epsilons, held=integers)
        self._record.solves += 1
        smooth = posed and self._problem.smooth_solver.solve(posed, x, self._deadline)
        local = self.minimum(subproblem, smooth.x) if smooth and smooth.converged else None
        return self._record.offer(local), local

    def project(self, x: Floats, free: Mask | None = None) -> Point[Item] | None:
        """The feasible point nearest to x, with the integers and the arcs of x if they allow one."""
        offer = self._record.offer
        point = offer(self._nearest(x, x, free))
        if point or free is not None or self._deadline.passed:
            return point
        if not self._problem.program.integer.any():
            return offer(self._nearest(x, None)) if len(self._problem.program.valve_terms) else None
        relaxed = self._nearest(x, None)
        fitted = None if relaxed is None else fit_integers(self._problem.program, relaxed.x, self._deadline)
        if fitted is None:
            return None
        if point := offer(self._nearest(x, fitted)):
            return point
        # Rounding holds the other variables, and a commitment may need them to move with it.
        chosen = nearest_integers(self._problem.program, x, self._deadline)
        return None if chosen is None else offer(self._nearest(x, chosen))

    def minimum(self, subproblem: Subproblem, x: Floats, free: Mask | None = None) -> Source | None:
        """With the arcs of x, and those of its integers that are not NaN. It is not offered."""

        def solve() -> Source | None:
            program = self._problem.program
            posed = pose(program, subproblem.weights, subproblem.epsilons, x, _held(x, free))
            return source_of(
                program, subproblem, self._solve(posed, np.nan_to_num(x, nan=0.5), free) if posed else None
            )

        return self.until_whole(solve)

    def until_whole(self, solve: Callable[[], Source | None]) -> Source | None:
        """Solves again for as long as the program gains rows that the solution violates."""
        while True:
            self._record.solves += 1
            source = solve()
            if source is None or self._deadline.passed or not self._problem.grow(source.x):
                return source

    def _nearest(self, x: Floats, choices_from: Floats | None, free: Mask | None = None) -> Source | None:
        def solve() -> Source | None:
            program = self._problem.program
            limits = self._record.archive.limits
            posed = pose(program, np.zeros(len(limits)), limits, choices_from, _held(x, free))
            if posed is None:
                return None
            width = program.upper - program.lower
            width = np.where(np.isfinite(width) & (width > 0), width, 1.0)
            pull = ProximalTerm(x, ~program.integer / width)
            solution = self._solve(replace(posed, proximal=pull), x, free)
            return None if solution is None else Source(solution.x)

        return self.until_whole(solve)

    def _solve(self, posed: ContinuousProblem, x: Floats, free: Mask | None) -> Solution | None:
        if free is None:
            return self._problem.solver.solve(posed, x, self._deadline)
        return self._problem.solver.solve_part(posed, x, free, self._deadline)


def _held(x: Floats, free: Mask | None) -> Floats | None:
    return None if free is None else np.where(free, np.nan, x)
