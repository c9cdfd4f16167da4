"""Bounds for a program that is convex but for a few variables, by generalised Benders decomposition.

The hard variables are those that are integer, in a valve-point term, or in a row with an integer. A small
MILP decides them, and sees the rest of the program through cuts from its Lagrangian. The cuts serve every
subproblem.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.bounds.continuous import ContinuousSolver
from gridfront.solvers.exact.bounds.duality import lagrangian_cut
from gridfront.solvers.exact.bounds.outer import OuterApproximation
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.exact.compile.builder import ProgramBuilder, Row, program_rows
from gridfront.solvers.exact.compile.continuous_problem import ContinuousProblem, Solution, pose
from gridfront.solvers.exact.compile.lifting import Lifting
from gridfront.solvers.exact.compile.matrix_problem import MilpSolver
from gridfront.solvers.exact.compile.program import Program
from gridfront.solvers.pareto.archive import RESOLUTION, Archive

_LEAST_WEIGHT = 1e-7


@dataclass(frozen=True, eq=False)
class Choices:
    """The solutions met, best first, and whether more rounds could prove no more."""

    solutions: list[Floats]
    is_exhausted: bool


class Benders:
    def __init__(self, program: Program, archive: Archive[Any], solver: MilpSolver) -> None:
        self._solver = solver
        self._program, self._archive, self._continuous = program, archive, ContinuousSolver(program)
        self._hard = program.integer | ((program.pattern @ program.integer > 0) @ program.pattern > 0)
        self._hard[program.valve_terms.columns] = True
        self._own_rows = program.pattern @ ~self._hard == 0
        self._own_rows[program.objective_rows] = False
        self._split()
        count = len(program.objective_scales)
        # Rows that became bounds have no multipliers, so the cuts need those bounds.
        self._box = pose(program, np.ones(count), np.full(count, np.inf)) or program
        self._cuts, self._floors = np.zeros((0, self._hard.sum() + count)), np.zeros(0)
        self._last: Solution | None = None
        self.solves = 0

    def learn(self, problem: ContinuousProblem, solution: Solution) -> None:
        """Add the cut that a solution's multipliers give. It holds whatever problem was solved."""
        multipliers = np.where(self._own_rows, 0.0, solution.multipliers)
        # A MILP solver cannot use a cut in which an objective, which has no limits, has a tiny weight.
        row_weights, objectives = problem.row_weights.copy(), self._program.objective_rows
        weights = (row_weights + multipliers)[objectives]
        for part in row_weights, multipliers:
            part[objectives] *= weights > _LEAST_WEIGHT * weights.max()
        box = replace(problem, row_weights=row_weights, lower=self._box.lower, upper=self._box.upper)
        cut = lagrangian_cut(self._rest, box, replace(solution, multipliers=multipliers), self._hard)
        if cut is not None:
            entries = np.concatenate([-cut.slopes[self._hard], cut.weights])
            scale = np.abs(entries).max() or 1.0
            self._cuts, self._floors = (
                np.vstack([self._cuts, entries / scale]),
                np.append(self._floors, cut.value / scale),
            )

    def has_cuts_for(self, subproblem: Subproblem) -> bool:
        """Whether any cut bounds the rest of the subproblem's objective."""
        column = self._hard.sum() + subproblem.objective
        return bool(self._master.program.lower[column] == 0 or self._cuts[:, column].any())

    def minimise(
        self, subproblem: Subproblem, start: Floats, rounds: int, gap: float, deadline: Deadline
    ) -> Choices:
        """Adds bounds to the archive. `start` gives the first values of the hard variables to try."""
        x = start.copy() if self._last is None else np.where(self._hard, start, self._last.x)
        epsilons = subproblem.epsilons + RESOLUTION * self._archive.size(subproblem.epsilons)
        outer = OuterApproximation(
            self._master, subproblem.weights, epsilons, self._in_master(x), self._solver
        )
        found: list[Floats] = []
        is_exhausted = False
        for _ in range(rounds):
            if (local := self._complete(subproblem, x, deadline)) is not None:
                x = local.copy()
                found.append(local)
                outer.touch(self._in_master(x))
            if is_exhausted := self._is_exhausted(subproblem, found, gap):
                break
            self.solves += 1
            bound, chosen = outer.solve(deadline, gap / 4, self._cuts_near(x))
            if bound:
                self._archive.add_bound(bound)
            if (
                (is_exhausted := self._is_exhausted(subproblem, found, gap))
                or chosen is None
                or deadline.passed
            ):
                break
            x[self._hard] = chosen[: self._hard.sum()]
            outer.refine()
        return Choices(
            sorted(found, key=lambda x: self._program.objectives(x) @ subproblem.weights), is_exhausted
        )

    def _is_exhausted(self, subproblem: Subproblem, found: list[Floats], gap: float) -> bool:
        """Whether the bound has all but reached the program's own optimum.

        If the program only relaxes the real problem, that optimum stays short of the best real point,
        and the last part of the way is not worth going.
        """
        if not found:
            return False
        value = min(self._program.objectives(x)[subproblem.objective] for x in found)
        best = self._archive.best(subproblem.weights, subproblem.epsilons)
        lasting = (
            0.0 if best is None or not value else (best.values[subproblem.objective] - value) / abs(value)
        )
        return self._archive.gap(subproblem.objective, value, subproblem.epsilons) <= max(
            gap / 2, min(lasting / 3, gap)
        )

    def _cuts_near(self, x: Floats) -> tuple[Floats, Floats]:
        """The cuts that are tightest at x, and a thin spread of the others."""
        order = np.argsort(self._cuts @ self._in_master(x) - self._floors, kind="stable")
        chosen = np.concatenate(
            [
                order[: EFFORT.cone.nearest_cuts],
                order[EFFORT.cone.nearest_cuts :: 1 + len(order) // EFFORT.cone.nearest_cuts],
            ]
        )
        return self._cuts[chosen], self._floors[chosen]

    def _complete(self, subproblem: Subproblem, x: Floats, deadline: Deadline) -> Floats | None:
        problem = pose(self._program, subproblem.weights, subproblem.epsilons, choices_from=x)
        self.solves += 1
        like = None if self._last is None else replace(self._last, x=x)
        solution = None if problem is None else self._continuous.solve(problem, x, deadline, like)
        if problem is None or solution is None or not np.all(np.isfinite(solution.x)):
            return None
        self.learn(problem, solution)
        if not solution.converged:
            return None
        self._last = solution
        return solution.x

    def _in_master(self, x: Floats) -> Floats:
        return np.concatenate([x[self._hard], self._rest.rows(x)[self._rest.objective_rows]])

    def _split(self) -> None:
        """The master gets the hard variables, their own rows and their part of each objective.

        One more variable for each objective stands for the rest of it.
        """
        program, builder = self._program, ProgramBuilder()
        place = {
            j: builder.add_column(program.lower[j], program.upper[j], program.integer[j])
            for j in np.flatnonzero(self._hard).tolist()
        }

        def hard_part(row: Row) -> Row:
            terms = {
                (shape, tuple(map(place.__getitem__, js)), cs): c
                for (shape, js, cs), c in row.terms.items()
                if place.keys() >= set(js)
            }
            return Row(row.constant, {place[j]: c for j, c in row.linear.items() if j in place}, terms)

        rows = program_rows(program)
        for index in np.flatnonzero(self._own_rows):
            builder.add_row(hard_part(rows[index]), program.row_lower[index], program.row_upper[index])
        for row in rows[program.objective_rows]:
            part = hard_part(row)
            is_whole = (len(part.linear), len(part.terms)) == (len(row.linear), len(row.terms))
            part.add_linear(builder.add_column(*((0.0, 0.0) if is_whole else (-np.inf, np.inf))), 1.0)
            builder.add_row(part)
        self._master = Lifting(builder.build(program.objective_scales))

        hard_terms = np.concatenate(
            [np.zeros(0, bool), *(self._hard[group.columns].all(axis=1) for group in program.groups)]
        )
        is_objective = np.arange(len(rows)) >= program.objective_rows.start

        def without(matrix: sparse.csr_array, columns: Floats) -> sparse.csr_array:
            return matrix - sparse.diags_array(is_objective * 1.0) @ matrix @ sparse.diags_array(columns)

        linear, coupling = (
            without(program.linear, self._hard * 1.0),
            without(program.coupling, hard_terms * 1.0),
        )
        self._rest = replace(
            program, constant=program.constant * ~is_objective, linear=linear, coupling=coupling
        )
