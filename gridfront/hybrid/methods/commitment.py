"""Commitment by a MILP over the merged fleet, whose solutions the case's own model dispatches."""

import numpy as np

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.data.schedule import Schedule
from gridfront.hybrid.methods.exact_solver import ExactSolver
from gridfront.models.components.commitment import status_counts
from gridfront.models.fleet import Fleet
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.mixed_integer import MixedIntegerSolver


class CommitmentMilp:
    def __init__(self, exact: ExactSolver) -> None:
        task, self._exact = exact.task, exact
        self._fleet = Fleet(task.case)
        model = self._fleet.model(task.objectives)
        self._compiled = CompiledModel(model, [model.component(name) for name in task.objectives])
        columns = [
            self._compiled.columns_of(part).reshape(-1, task.case.periods).T
            for part in (model.unit_mw, model.on, model.start, model.stop)
        ]
        self._output_columns = columns[0]
        self._solver = MixedIntegerSolver(
            self._compiled, np.array(columns[1:]), exact.minimiser, self._complete
        )

    def solve(self, subproblem: Subproblem, rounds: int) -> None:
        """A step of the minimiser."""
        self._solver.relax(subproblem)
        if self._exact.task.options.bound or self._best_counts(subproblem) is None:
            self._solver.branch(subproblem, rounds, lambda: self._best_counts(subproblem))
        minimiser = self._exact.minimiser
        if self._solver.is_rough and self._exact.task.options.bound and not minimiser.is_settled(subproblem):
            # Only a MILP that has the valve points can close the gap, and it must wait for a later pass.
            minimiser.is_cut_short |= minimiser.effort == 1
            minimiser.approximate(subproblem, rounds * (minimiser.effort > 1))

    def search_between(self, subproblem: Subproblem, schedule: Schedule, rng: np.random.Generator) -> None:
        """Around the best commitment, free where the LP differs and, in some periods, the schedule."""
        best, relaxed = self._best_counts(subproblem), self._solver.relaxed_choices(subproblem)
        if best is None:
            return
        free = self._counts(schedule)[0] != best[0]
        periods = np.argsort(np.abs(np.arange(len(free)) - rng.integers(len(free))), kind="stable")
        free[periods[free.sum(axis=1)[periods].cumsum() > EFFORT.search.free_statuses]] = False
        self._solver.search_near(
            subproblem, best, free if relaxed is None else free | (np.abs(relaxed - best[0]) > 1e-6)
        )

    def _best_counts(self, subproblem: Subproblem) -> Floats | None:
        best = self._exact.archive.best(subproblem.weights, subproblem.epsilons)
        return None if best is None else self._counts(best.item.schedule)

    def _counts(self, schedule: Schedule) -> Floats:
        assert schedule.on is not None
        return self._fleet.summed(status_counts(self._exact.task.case, schedule.on))

    def _complete(self, subproblem: Subproblem, x: Floats) -> Floats | None:
        exact = self._exact
        self._compiled.store(x)
        schedule = self._fleet.read_schedule(self._compiled.model)
        point, polished = exact.checked(schedule), None
        is_final = not (
            self._compiled.program.groups
            or exact.task.case.network.uses_grid
            or np.isfinite(subproblem.epsilons).any()
        )
        if point is None or not is_final:
            polished = exact.minimiser.polish(subproblem, exact.variables(schedule))
        if point:
            exact.archive.add_point(point)
        if polished is None:
            return None
        improved = x.copy()
        improved[self._output_columns] = self._fleet.summed(polished.item.schedule.unit_mw)
        return improved
