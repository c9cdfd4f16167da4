"""Sends a continuous problem to the solver that suits it."""

from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.solvers.backends.clarabel_qp import solve_qp
from gridfront.solvers.backends.conditioning import solve_conditioned
from gridfront.solvers.backends.highs import solve_highs
from gridfront.solvers.backends.ipopt import Ipopt
from gridfront.solvers.bounds.duality import least_curvatures
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.continuous_problem import ContinuousProblem, Solution
from gridfront.solvers.program.matrix_problem import MatrixProblem
from gridfront.solvers.program.penalties import relief_of
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.subprogram import Subprogram

# HiGHS's active-set QP solver keeps a dense factor, so the interior point wins on more variables.
_LARGEST_ACTIVE_SET_QP = 500
LEAST_LARGE_QP = 10_000
# So many windows of periods keep their compiled models.
_WARM_WINDOWS = 64


class ContinuousSolver:
    def __init__(self, program: Program) -> None:
        self.program = program
        self._part = lru_cache(_WARM_WINDOWS)(partial(_part, program))

    @cached_property
    def _ipopt(self) -> Ipopt:
        return Ipopt(self.program)

    def solve(
        self, problem: ContinuousProblem, start: Floats, deadline: Deadline, like: Solution | None = None
    ) -> Solution | None:
        """None if HiGHS finds the problem infeasible."""
        if np.all(problem.lower == problem.upper):
            return Solution(problem.lower, np.zeros(len(problem.active)), converged=True)
        if matrix_form := self._matrix_form(problem):
            is_large_qp = (
                matrix_form.hessian is not None and matrix_form.hessian.nnz and len(start) >= LEAST_LARGE_QP
            )
            answer = solve_conditioned(solve_qp if is_large_qp else solve_highs, matrix_form, deadline)
            if answer.bound == np.inf:
                return None
            # The QP solver can stall, or stray from its constraints, when the Hessian is singular.
            if answer.x is not None and answer.multipliers is not None and _satisfies(matrix_form, answer.x):
                multipliers = np.zeros(len(problem.active))
                multipliers[problem.active] = answer.multipliers
                return Solution(answer.x, multipliers, converged=True)
        return self._solve_smooth(problem, start, deadline, like)

    @cached_property
    def _objective_slopes(self) -> Floats:
        return self.program.linear[self.program.objective_rows].toarray()

    def _solve_smooth(
        self, problem: ContinuousProblem, start: Floats, deadline: Deadline, like: Solution | None
    ) -> Solution:
        """Ipopt scales by the steepest slope, so penalties are first held where nothing is paid."""
        objectives = self.program.objective_rows
        slopes = (problem.row_weights + problem.active)[objectives] @ self._objective_slopes
        relief = relief_of(slopes * (problem.lower < problem.upper), problem.lower, problem.upper)
        if not len(relief.columns):
            return self._ipopt.solve(problem, start, deadline, like)
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[relief.columns] = upper[relief.columns] = relief.ends
        held = self._ipopt.solve(replace(problem, lower=lower, upper=upper), start, deadline, like)
        if held.converged:
            pressures = self.program.gradient(held.x, problem.row_weights + held.multipliers)
            if np.all(pressures[relief.columns] * relief.slopes >= 0):
                return held
        free = self._ipopt.solve(problem, start, deadline)
        return replace(free, x=relief.settled(free.x)) if free.converged or not held.converged else held

    def solve_part(
        self, problem: ContinuousProblem, x: Floats, free: Mask, deadline: Deadline
    ) -> Solution | None:
        """For a problem that holds all but the `free` variables at x. The solution has no multipliers."""
        part, solver = self._part(free.tobytes())
        solution = solver.solve(part.narrowed(problem, x), x[part.columns], deadline)
        if solution is None:
            return None
        moved = x.copy()
        moved[part.columns] = solution.x
        return Solution(moved, np.zeros(0), converged=False)

    def _matrix_form(self, problem: ContinuousProblem) -> MatrixProblem | None:
        """The problem as an LP or a convex QP that does not suit Ipopt, if it is one."""
        program, active = self.program, problem.active
        term_weights = problem.row_weights @ program.coupling
        if (
            problem.proximal
            or program.nonlinear_rows[active].any()
            or term_weights[~program.quadratic_terms].any()
        ):
            return None
        hessian = program.quadratic_hessian(term_weights)
        hessian.eliminate_zeros()
        suits_ipopt = _LARGEST_ACTIVE_SET_QP < len(problem.lower) < LEAST_LARGE_QP
        if hessian.nnz and (suits_ipopt or least_curvatures(hessian).min() < 0):
            return None
        return MatrixProblem(
            problem.row_weights @ program.linear,
            float(problem.row_weights @ program.constant),
            program.linear[active],
            (problem.row_lower - program.constant)[active],
            (problem.row_upper - program.constant)[active],
            problem.lower,
            problem.upper,
            hessian=hessian,
        )


def _part(program: Program, free: bytes) -> tuple[Subprogram, ContinuousSolver]:
    part = Subprogram(program, np.frombuffer(free, dtype=bool))
    return part, ContinuousSolver(part.program)


def _satisfies(problem: MatrixProblem, x: Floats) -> bool:
    rows = problem.matrix @ x
    return bool(np.all((rows >= problem.row_lower - 1e-7) & (rows <= problem.row_upper + 1e-7)))
