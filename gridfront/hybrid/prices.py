"""Marginal prices: what one more MWh of demand would add to the least cost."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront._roles import Role
from gridfront.hybrid.problem import Checked
from gridfront.hybrid.solver import Solver
from gridfront.solvers.bounds.sensitivity import marginal_values
from gridfront.solvers.bounds.source import Source
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.front.archive import Point
from gridfront.solvers.program.matrix_problem import WarmStart


class Pricing:
    """Other objectives, statuses and the sides of zones are held. Demand is added in every outcome."""

    def __init__(self, solver: Solver, deadline: Deadline) -> None:
        self._solver, self._case, self._deadline = solver, solver.task.case, deadline
        self._warm_start = WarmStart()

    def prices_per_mwh(self, point: Point[Checked]) -> Floats | None:
        """Periods by places. None unless cost is at a minimum there, at least a local one."""
        solver, task = self._solver, self._solver.task
        if "cost" not in task.objectives:
            return None
        if not solver.problem.is_stated_whole:
            return None
        if any(method.gives_prices for method in solver.plan.admitted):
            return self._solvers_own(point)
        if self._deadline.passed:
            return None
        cost, sweep = task.objectives.index("cost"), solver.sweep
        is_cheapest = point.values[cost] <= solver.archive.values[:, cost].min()
        # Only the user's limits hold the cheapest point, and one that it does not reach adds nothing.
        epsilons = solver.archive.limits if is_cheapest else None
        prices = self._at(partial(self._whole_source, point), epsilons)
        if prices is None and is_cheapest and cost == 0 and sweep.gap_of(point) <= solver.record.gap:
            # A MILP's point is within the gap of the minimum, but need not be on it.
            start = self._whole_source(point, solver.problem.program.integer).x
            settled = LocalSolver(solver.record, self._deadline).minimum(
                sweep.subproblem(solver.archive.limits), start
            )
            prices = None if settled is None else self._at(lambda _: settled, epsilons)
        return prices

    def _solvers_own(self, point: Point[Checked]) -> Floats | None:
        """At a kink they lie between the two slopes. At the least of another objective there are none."""
        solver, cost = self._solver, self._solver.task.objectives.index("cost")
        source, program = solver.record.source(point), solver.problem.program
        if source is None or source.multipliers is None:
            return None
        # Rows that a lazy model has gained since then stand before the objectives, and do not bind.
        multipliers, weights = np.split(source.multipliers, [-len(point.values)])
        if weights[cost] <= 0:
            return None
        values = multipliers @ solver.problem.statement.demand_slopes(source.x)[: len(multipliers)]
        return self._per_mwh(values * program.objective_scales[cost] / weights[cost] + 0.0)

    def _per_mwh(self, values: Floats) -> Floats:
        """A period that does not count in the cost has no price."""
        hours = self._case.hours("cost")[:, None]
        return values.reshape(self._case.periods, -1) / np.where(hours > 0, hours, np.nan)

    def _whole_source(self, point: Point[Checked], held: Mask) -> Source:
        """A relaxed solution can be a schedule though its binaries are fractions. Held, they would bind."""
        solver, source = self._solver, self._solver.record.source(point)
        if source is None or np.any(source.x[held] % 1):
            return Source(
                solver.problem.variables_of(point.item.schedule), source.multipliers if source else None
            )
        return source

    def _at(self, source_for: Callable[[Mask], Source], epsilons: Floats | None) -> Floats | None:
        case, program = self._case, self._solver.problem.program
        cost = self._solver.task.objectives.index("cost")
        size_mw = case.periods * (np.abs(case.load_mw).mean() or 1.0)
        for held in self._held:
            source = source_for(held)
            slopes = self._solver.problem.statement.demand_slopes(source.x)
            values = marginal_values(
                program, source, cost, epsilons, held, slopes, size_mw, self._deadline, self._warm_start
            )
            if values is not None:
                return self._per_mwh(values)
        return None

    @cached_property
    def _held(self) -> list[Mask]:
        """An idle device may go either way, unless it would then gain by going both ways at once."""
        integer = self._solver.problem.program.integer
        directions = self._solver.problem.structure.columns.are(Role.DIRECTION)
        return [integer & ~directions, integer] if directions.any() else [integer]
