"""Solves without integers or valve points, for a bound by duality and for a first point."""

from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from gridfront._arrays import Floats
from gridfront._roles import Role
from gridfront.solvers.bounds.continuous import LEAST_LARGE_QP
from gridfront.solvers.bounds.duality import lagrangian_bound
from gridfront.solvers.bounds.rounding import fit_integers
from gridfront.solvers.bounds.source import Source, source_of
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.method import Declined, Method, ResultCode
from gridfront.solvers.driver.minimiser import Minimiser
from gridfront.solvers.driver.price_sweep import PriceSweep
from gridfront.solvers.driver.problem import Problem
from gridfront.solvers.driver.record import Record
from gridfront.solvers.driver.sweep import EpsilonSweep, TracesFronts
from gridfront.solvers.front.archive import RESOLUTION, Item, Point
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.program.continuous_problem import Solution, pose
from gridfront.solvers.program.program import Program

# At an end of a large front, the other objective weighs this share of the gap.
_TIE_SHARE = 0.25


class Relaxation(Method, TracesFronts):
    name = "relaxation"
    purpose = "Solves without integers and valve points, then rounds and polishes. It proves a convex case."
    runs_when = "Some variable is continuous, or some row is not linear."

    def __init__(self) -> None:
        self._latest: tuple[Program, Subproblem, Solution] | None = None

    @classmethod
    def admit(cls, problem: Problem) -> Self | Declined:
        program = problem.program
        if program.integer.any() and program.integer.all() and not program.groups:
            return Declined("the model is a MILP of integers alone")
        return cls()

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        if record.relaxed.recall(subproblem) is not None:
            return ResultCode.DID_NOT_RUN
        local = LocalSolver(record, budget.deadline)
        relaxed = self._solve_whole(subproblem, budget.deadline, record)
        point = _point_from(relaxed, subproblem, budget.deadline, record) if relaxed else None
        # In a nonconvex problem the best point known may lead somewhere that the usual start did not.
        best = record.best(subproblem)
        source = record.source(best)
        is_beaten = best is not None and not _is_as_good(point, best.values, subproblem, record)
        if source and is_beaten and not record.is_settled(subproblem):
            local.polish(subproblem, source.x)
        return ResultCode.EXHAUSTED

    def sweep(self, minimiser: Minimiser[Item]) -> EpsilonSweep[Item] | None:
        """A large convex QP is far quicker at a price than under an epsilon."""
        record = minimiser.record
        if not (len(record.archive.limits) == record.archive.traded == 2 and _is_a_large_qp(record.problem)):
            return None
        return PriceSweep(minimiser, partial(record.running, self.name), partial(self._at_prices, record))

    def _at_prices(
        self,
        record: Record[Any],
        step: str,
        subproblems: list[Subproblem],
        deadline: Deadline,
        *,
        breaks_ties: bool = False,
    ) -> list[Floats | None]:
        found: list[Floats | None] = [None] * len(subproblems)
        for k, subproblem in enumerate(subproblems):
            record.problem.jobs.progress(step, k / len(subproblems))
            for priced in _with_ties_broken(subproblem, record) if breaks_ties else [subproblem]:
                if not deadline.passed and (relaxed := self._solve_whole(priced, deadline, record)):
                    _point_from(relaxed, priced, deadline, record)
                    found[k] = relaxed.multipliers
            if breaks_ties:
                self._bound_by_latest(subproblem, record)
        return found

    def _bound_by_latest(self, subproblem: Subproblem, record: Record[Any]) -> None:
        """Any multipliers give a bound, and those of a problem so near give a good one."""
        if self._latest is None:
            return
        program, _, solution = self._latest
        if posed := pose(program, subproblem.weights, subproblem.epsilons):
            record.prove(lagrangian_bound(program, posed, solution))

    def _solve_whole(self, subproblem: Subproblem, deadline: Deadline, record: Record[Any]) -> Source | None:
        return LocalSolver(record, deadline).until_whole(lambda: self._solve(subproblem, deadline, record))

    def _solve(self, subproblem: Subproblem, deadline: Deadline, record: Record[Any]) -> Source | None:
        problem = record.problem
        smooth = problem.program.smoothed
        posed = pose(smooth, subproblem.weights, subproblem.epsilons)
        if posed is None:
            return None
        solution = problem.smooth_solver.solve(posed, problem.start, deadline, self._like(smooth, subproblem))
        source = source_of(smooth, subproblem, solution)
        if solution is None or source is None:
            return None
        record.prove(lagrangian_bound(smooth, posed, solution))
        if solution.converged:
            self._latest = smooth, subproblem, solution
        if solution.converged or not (deadline.passed or subproblem.has_epsilons):
            record.relaxed.remember(subproblem, solution.x)
        # Its multipliers are no prices where the valve points were left out.
        return source if smooth is problem.program else Source(source.x)

    def _like(self, program: Program, subproblem: Subproblem) -> Solution | None:
        """The latest solution, if its multipliers are a good start."""
        if self._latest is None:
            return None
        solved, earlier, solution = self._latest
        return solution if solved is program and earlier.is_like(subproblem) else None


def _is_a_large_qp(problem: Problem) -> bool:
    """Its only integers may be the directions of flows."""
    program = problem.program
    if len(program.lower) < LEAST_LARGE_QP or program.nonlinear_rows[: program.objective_rows.start].any():
        return False
    is_convex = (
        program.quadratic_terms.all()
        and np.all(program.term_curvature > 0)
        and program.coupling.data.min(initial=0) >= 0
    )
    return bool(is_convex and not np.any(program.integer & ~problem.structure.columns.are(Role.DIRECTION)))


def _with_ties_broken(end: Subproblem, record: Record[Any]) -> list[Subproblem]:
    """The first objective is also minimised alone, as its prices must be exact."""
    program = record.problem.program
    sizes = record.archive.size(program.objectives(program.inside(0.5)))
    weights = np.where(end.weights > 0, 1.0, _TIE_SHARE * record.gap * sizes[end.objective] / sizes)
    tied = replace(end, weights=weights)
    return [tied] if end.objective else [tied, end]


def _point_from(
    relaxed: Source, subproblem: Subproblem, deadline: Deadline, record: Record[Any]
) -> Point[Any] | None:
    """Makes the choices that the relaxation has left open."""
    program = record.problem.program
    local = LocalSolver(record, deadline)
    point = record.offer(relaxed)
    least = program.smoothed.objectives(relaxed.x)
    if program.integer.any() and not _is_as_good(point, least, subproblem, record):
        fitted = fit_integers(program, relaxed.x, deadline)
        if fitted is None:
            return None
        point = record.offer(replace(relaxed, x=fitted))
        return (
            point if _is_as_good(point, least, subproblem, record) else local.complete(subproblem, fitted)[0]
        )
    if len(program.valve_terms) and not record.is_settled(subproblem):
        return local.polish(subproblem, relaxed.x)
    return point


def _is_as_good(
    point: Point[Any] | None, values: Floats, subproblem: Subproblem, record: Record[Any]
) -> bool:
    """Whether it keeps the epsilons, and comes within a tenth of the gap of these values."""
    if point is None:
        return False
    size = record.archive.size(point.values)
    is_within = np.all(point.values <= subproblem.epsilons + RESOLUTION * size)
    return bool(is_within and (point.values - values - record.gap / 10 * size)[subproblem.objective] <= 0)
