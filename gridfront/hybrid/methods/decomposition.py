"""Bounds for valve points and zones without a grid, from solving the periods apart."""

import numpy as np

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.hybrid.methods.by_period import multi_period_problem
from gridfront.hybrid.methods.exact_solver import ExactSolver
from gridfront.solvers.by_period.lagrangian import Decomposition
from gridfront.solvers.exact.bounds.relaxed import Subproblem, SubproblemMemory
from gridfront.solvers.exact.minimiser import THOROUGH


class DecompositionBounds:
    def __init__(self, exact: ExactSolver) -> None:
        self._exact, case = exact, exact.task.case
        self._fixed = {device.supply.name: device.supply.most for device in case.devices[1:] if device.supply}
        self._decomposition = Decomposition(
            multi_period_problem(exact.task, case.other_supply_mw[1]), exact.archive.add_bound, self._offer
        )
        self._served: list[tuple[int, Floats]] = []
        self._done: SubproblemMemory[bool] = SubproblemMemory()

    def bound(self, subproblem: Subproblem, rounds: int) -> None:
        """A step of the minimiser."""
        minimiser, decomposition = self._exact.minimiser, self._decomposition
        if minimiser.effort > decomposition.effort and decomposition.is_cut_short:
            self._served, self._done = [], SubproblemMemory()
            decomposition.effort, decomposition.is_cut_short = minimiser.effort, False
        best = self._exact.archive.best(subproblem.weights, subproblem.epsilons)
        if (
            best is None
            or (decomposition.is_coupled and rounds < THOROUGH)
            or self._is_served(subproblem, best.values)
        ):
            return
        if decomposition.is_coupled:
            gap, most_rounds = (
                max(minimiser.gap / 2, EFFORT.decomposition.coupled_gap),
                EFFORT.decomposition.coupled_rounds,
            )
        elif np.isfinite(subproblem.epsilons).any():
            gap, most_rounds = minimiser.gap / 2, EFFORT.decomposition.rounds_under_epsilon + rounds
        else:
            gap, most_rounds = min(minimiser.gap, EFFORT.decomposition.fine_gap), 1
        for point in self._exact.sweep.front(EFFORT.decomposition.seeding_points):
            decomposition.add(point.item.schedule.unit_mw)
        minimiser.solves += 1
        decomposition.bound(subproblem, best.item.schedule.unit_mw, gap, most_rounds, minimiser.deadline)
        minimiser.is_cut_short |= decomposition.is_cut_short
        if not minimiser.deadline.passed:
            self._served.append((subproblem.objective, best.values))
            self._done.remember(subproblem, rounds >= THOROUGH or most_rounds == 1)

    def _is_served(self, subproblem: Subproblem, values: Floats) -> bool:
        if not self._decomposition.is_coupled:
            return bool(self._done.recall(subproblem))
        reach = EFFORT.decomposition.near * np.ptp(self._exact.archive.values, axis=0)
        return any(
            objective == subproblem.objective and np.all(np.abs(values - at) <= reach)
            for objective, at in self._served
        )

    def _offer(self, subproblem: Subproblem, unit_mw: Floats) -> None:
        exact = self._exact
        schedule = exact.task.case.schedule({"unit_mw": unit_mw, **self._fixed})
        polished = exact.minimiser.polish(subproblem, exact.variables(schedule))
        point = exact.checked(schedule)
        if point and (polished is None or np.any(point.values < polished.values)):
            exact.archive.add_point(point)
