"""Solves without integers or valve points, for a bound by duality and for a first point."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.bounds.duality import lagrangian_bound
from gridfront.solvers.bounds.rounding import fit_integers
from gridfront.solvers.bounds.source import Source, source_of
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.method import Declined, Method, ResultCode
from gridfront.solvers.driver.problem import Problem
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import RESOLUTION, Point
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.program.continuous_problem import Solution, pose
from gridfront.solvers.program.program import Program


class Relaxation(Method):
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
        relaxed = local.until_whole(lambda: self._solve(subproblem, budget.deadline, record))
        point = _point_from(relaxed, subproblem, budget.deadline, record) if relaxed else None
        # In a nonconvex problem the best point known may lead somewhere that the usual start did not.
        best = record.best(subproblem)
        source = record.source(best)
        is_beaten = best is not None and not _is_as_good(point, best.values, subproblem, record)
        if source and is_beaten and not record.is_settled(subproblem):
            local.polish(subproblem, source.x)
        return ResultCode.EXHAUSTED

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
