"""Marginal prices: what one more MWh of demand would add to the least cost."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Mask
from gridfront.hybrid.methods.exact_solver import Checked, ExactSolver
from gridfront.models.networks.formulation import price_places
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.bounds.relaxed import Source
from gridfront.solvers.exact.bounds.sensitivity import marginal_values
from gridfront.solvers.exact.compile.matrix_problem import WarmStart
from gridfront.solvers.exact.compile.program import Program
from gridfront.solvers.pareto.archive import Point


class Pricing:
    """Other objectives, statuses and the sides of zones are held. Demand is added in every outcome."""

    def __init__(self, exact: ExactSolver, deadline: Deadline) -> None:
        self._exact, self._case, self._deadline = exact, exact.task.case, deadline
        self._warm_start = WarmStart()
        self._known_slopes: tuple[Program, sparse.csr_array] | None = None

    def prices_per_mwh(self, point: Point[Checked]) -> Floats | None:
        """Periods by places. None unless cost is at a minimum there, at least a local one."""
        exact, task = self._exact, self._exact.task
        if "cost" not in task.objectives or self._deadline.passed:
            return None
        cost, sweep = task.objectives.index("cost"), exact.sweep
        is_cheapest = point.values[cost] <= exact.archive.values[:, cost].min()
        # Only the user's limits hold the cheapest point, and one that it does not reach adds nothing.
        epsilons = exact.archive.limits if is_cheapest else None
        prices = self._at(partial(self._whole_source, point), epsilons)
        if prices is None and is_cheapest and cost == 0 and sweep.gap_of(point) <= exact.minimiser.gap:
            # A MILP's point is within the gap of the minimum, but need not be on it.
            start = self._whole_source(point, exact.compiled.program.integer).x
            settled = exact.minimiser.local_minimum(sweep.subproblem(exact.archive.limits), start)
            prices = None if settled is None else self._at(lambda _: settled, epsilons)
        return prices

    def _whole_source(self, point: Point[Checked], held: Mask) -> Source:
        """A relaxed solution can be a schedule though its binaries are fractions. Held, they would bind."""
        exact, source = self._exact, self._exact.minimiser.source(point)
        if source is None or np.any(source.x[held] % 1):
            return Source(exact.variables(point.item.schedule), source.multipliers if source else None)
        return source

    def _at(self, source_for: Callable[[Mask], Source], epsilons: Floats | None) -> Floats | None:
        case, program = self._case, self._exact.compiled.program
        cost = self._exact.task.objectives.index("cost")
        size_mw = case.periods * (np.abs(case.load_mw).mean() or 1.0)
        for held in self._held:
            source = source_for(held)
            slopes = self._slopes(source.x)
            values = marginal_values(
                program, source, cost, epsilons, held, slopes, size_mw, self._deadline, self._warm_start
            )
            if values is not None:
                return values.reshape(case.periods, -1) / case.horizon.period_h
        return None

    @cached_property
    def _held(self) -> list[Mask]:
        """An idle device may go either way, unless it would then gain by going both ways at once."""
        compiled = self._exact.compiled
        integer = compiled.program.integer
        directions = np.zeros(len(integer), dtype=bool)
        for binaries in (own for block in self._exact.model.forecast.devices for own in block.directions):
            directions[compiled.columns_of(binaries)] = True
        return [integer & ~directions, integer] if directions.any() else [integer]

    def _slopes(self, x: Floats) -> sparse.csr_array:
        """The program's rows by periods and places."""
        compiled, case, places = self._exact.compiled, self._case, price_places(self._case)
        program = compiled.program
        if case.network.kind != "dc-losses" and self._known_slopes and self._known_slopes[0] is program:
            return self._known_slopes[1]
        compiled.store(x)
        found, objectives = list(self._exact.model.demand_slopes()), self._exact.task.objectives
        rows, per_mw = np.zeros(len(found), dtype=np.int64), [slope.per_mw for slope in found]
        is_constraint = np.array([slope.row is not None for slope in found])
        rows[is_constraint] = compiled.rows_of(slope.row for slope in found if slope.row is not None)
        for k in np.flatnonzero(~is_constraint):
            loss = objectives.index("loss")
            rows[k], per_mw[k] = (
                program.objective_rows.start + loss,
                per_mw[k] / program.objective_scales[loss],
            )
        columns = np.concatenate([slope.period * places + slope.buses for slope in found])
        entries = np.concatenate(per_mw), (np.repeat(rows, list(map(len, per_mw))), columns)
        slopes = sparse.csr_array(entries, shape=(len(program.constant), case.periods * places))
        self._known_slopes = program, slopes
        return slopes
