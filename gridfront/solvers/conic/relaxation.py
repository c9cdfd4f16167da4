"""The conic relaxation of a program within a box, and the bounds that its multipliers prove.

Any multipliers within the cones give a Lagrangian, whose least value over the box is a bound. So a bound
holds however early the solver stopped (Jansson, Chaykin and Keil 2007).
"""

from collections import deque
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Mask
from gridfront.solvers.conic.backend import ConicAnswer, ConicProblem, solve_conic, with_priced_cones
from gridfront.solvers.conic.semidefinite import CliqueCones, Products
from gridfront.solvers.conic.stand_ins import Box, StandIns
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.front.archive import Bound
from gridfront.solvers.program.matrix_problem import Floored, MatrixProblem
from gridfront.solvers.program.open_ranges import dual_bound
from gridfront.solvers.program.penalties import with_gentle_costs
from gridfront.solvers.program.program import Program

# A proof of infeasibility must still hold if every constraint gives way by this much.
_CLEARLY = 1e-8
# A tightened range keeps this much room, so that round-off cannot make it empty.
_ROOM = 1e-7
# An interior point resolves less than simplex: scaled slopes up to this, and such shares of a range.
_STEEPEST, _RESTING = 1e3, 1e-5

# Curves get tangents at so many of the latest points.
_TOUCHES = 8


@dataclass(frozen=True, eq=False)
class Relaxed:
    """`bound` holds within the box, under any epsilons. `x` is None if the solver found no point.

    `answer` covers all columns of the `problem`, whose first rows are the program's.
    """

    bound: Bound | None
    x: Floats | None
    problem: ConicProblem
    answer: ConicAnswer


class ConicRelaxation:
    """Integers are relaxed, and only the `rows` of the program are kept.

    The columns are the program's, then a stand-in for each term, then those that the cliques add.
    """

    def __init__(
        self, program: Program, products: Products, cliques: list[list[int]], rows: Mask | None = None
    ) -> None:
        self.program, self.box = program, Box(*program.implied_limits)
        kept = np.ones(len(program.constant), dtype=bool) if rows is None else rows
        self._row_lower = np.where(kept, program.row_lower, -np.inf) - program.constant
        self._row_upper = np.where(kept, program.row_upper, np.inf) - program.constant
        matrix = sparse.hstack([program.linear, program.coupling], format="csr")
        self._cliques = CliqueCones(products, cliques, self.box.upper, matrix.shape[1])
        matrix.resize(matrix.shape[0], matrix.shape[1] + len(self._cliques.reach))
        self.matrix = matrix
        held_below = np.isfinite(self._row_upper)
        held_below[program.objective_rows] = True
        down, up = program.pushed_terms(held_below, np.isfinite(self._row_lower))
        self.stand_ins = StandIns(program, down, up, matrix.shape[1])
        self._idle = ~(down | up)
        self.touches: deque[Floats] = deque(maxlen=_TOUCHES)
        self.cuts = Floored(sparse.csr_array((0, matrix.shape[1])), np.zeros(0))
        self.solves = 0

    def within(self, box: Box, cuts: Floored) -> Self:
        """A copy with another box, and with these cuts on the program's variables in place of any others."""
        other, matrix = copy(self), cuts.matrix.copy()
        matrix.resize(matrix.shape[0], self.matrix.shape[1])
        other.box, other.cuts = box, Floored(matrix, cuts.floors)
        return other

    def limits(self, box: Box) -> Box:
        """Of all columns. A stand-in that no row has is held at zero."""
        terms, reach = self.stand_ins.limits(box), self._cliques.reach
        return Box(
            np.concatenate([box.lower, np.where(self._idle, 0.0, terms.lower), -reach]),
            np.concatenate([box.upper, np.where(self._idle, 0.0, terms.upper), reach]),
        )

    def problem(self, box: Box, epsilons: Floats) -> ConicProblem:
        """Without a cost."""
        program, limits = self.program, self.limits(box)
        planes = Floored(*self.stand_ins.rows(box, self.touches)) + self.cuts
        row_upper = self._row_upper.copy()
        objectives = program.objective_rows
        row_upper[objectives] = epsilons / program.objective_scales - program.constant[objectives]
        lower, upper = limits.lower, limits.upper
        linear = MatrixProblem(
            np.zeros(len(lower)), 0.0, self.matrix, self._row_lower, row_upper, lower, upper
        )
        sizes = np.maximum(-lower, upper)
        sizes = np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
        implied = (np.arange(len(lower)) >= len(box.lower)) & (lower < upper)
        return ConicProblem(
            linear.with_rows(planes.matrix, planes.floors, np.full(len(planes.floors), np.inf)),
            (*self.stand_ins.cones(sizes), *self._cliques.cones),
            implied,
            sizes,
        )

    def minimise(self, box: Box, weights: Floats, epsilons: Floats, deadline: Deadline) -> Relaxed | None:
        program, problem = self.program, self.problem(box, epsilons)
        objectives = np.arange(len(program.constant))[program.objective_rows]
        scaled = weights * program.objective_scales / (weights @ program.objective_scales)
        for x in list(self.touches)[-1:]:
            problem = replace(problem, value_size=abs(float(scaled @ program.rows(x)[objectives])))
        if (answer := self._solve_gently(problem, scaled @ self.matrix[objectives], deadline)) is None:
            return None
        # The epsilons' multipliers become weights, so that the bound serves other epsilons too.
        multipliers = answer.multipliers.copy()
        scaled = scaled * (answer.x is not None) + np.maximum(multipliers[objectives], 0)
        multipliers[objectives] = 0.0
        free = problem.linear.row_upper.copy()
        free[objectives] = np.inf
        unlimited = replace(problem, linear=replace(problem.linear, row_upper=free))
        value = _least(unlimited, scaled @ self.matrix[objectives], replace(answer, multipliers=multipliers))
        value += float(scaled @ program.constant[objectives])
        everywhere = np.full(len(weights), np.inf)
        bound = (
            Bound(scaled / program.objective_scales, value, everywhere)
            if value > -np.inf and scaled.any()
            else None
        )
        if answer.x is None and _is_infeasible(problem, answer):
            bound = Bound(weights, np.inf, epsilons)
        return Relaxed(bound, None if answer.x is None else answer.x[: len(box.lower)], problem, answer)

    def tightened(self, box: Box, column: int, epsilons: Floats, deadline: Deadline) -> Box:
        """With a variable's range cut down to what the relaxation allows. That may leave it empty."""
        problem, unit = self.problem(box, epsilons), np.eye(1, len(box.lower), column)[0]
        low, high = (sign * self.least(problem, sign * unit, deadline) for sign in (1, -1))
        room = _ROOM * max(problem.sizes[column], 1.0)
        return box.narrowed(column, low - room, high + room)

    def least(self, problem: ConicProblem, form: Floats, deadline: Deadline) -> float:
        """The proven least value of a linear form of the program's variables."""
        cost = np.pad(form, (0, len(problem.sizes) - len(form)))
        if (answer := self._solve(problem, cost, deadline)) is None:
            return -np.inf
        if answer.x is None:
            return np.inf if _is_infeasible(problem, answer) else -np.inf
        return _least(problem, cost, answer)

    def _solve_gently(self, problem: ConicProblem, cost: Floats, deadline: Deadline) -> ConicAnswer | None:
        """The multipliers under gentler penalties prove as much, unless one is paid."""
        gentle, relief = with_gentle_costs(replace(problem.linear, cost=cost), _STEEPEST)
        answer = self._solve(problem, gentle.cost, deadline)
        if answer is None or answer.x is None:
            return answer
        is_paid = relief.paid(answer.x, _RESTING * problem.sizes[relief.columns]).any()
        return self._solve(problem, cost, deadline) if is_paid else answer

    def _solve(self, problem: ConicProblem, cost: Floats, deadline: Deadline) -> ConicAnswer | None:
        self.solves += 1
        return solve_conic(replace(problem, linear=replace(problem.linear, cost=cost)), deadline)


def _least(problem: ConicProblem, cost: Floats, answer: ConicAnswer) -> float:
    with np.errstate(invalid="ignore"):
        value = dual_bound(with_priced_cones(problem, cost, answer.cone_multipliers), answer.multipliers)
    return -np.inf if np.isnan(value) else value


def _is_infeasible(problem: ConicProblem, answer: ConicAnswer) -> bool:
    size = np.abs(answer.multipliers).sum() + np.abs(answer.cone_multipliers).sum()
    return _least(problem, np.zeros(len(problem.sizes)), answer) > _CLEARLY * size
