"""Bounds for valve points and zones without a grid, from solving the periods apart."""

import numpy as np

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.hybrid.methods.by_period import multi_period_problem
from gridfront.hybrid.methods.exact_solver import ExactSolver
from gridfront.solvers.by_period.box_paths import BoxPaths
from gridfront.solvers.by_period.lagrangian import Decomposition, Prices
from gridfront.solvers.exact.bounds.relaxed import Subproblem, SubproblemMemory
from gridfront.solvers.exact.minimiser import THOROUGH
from gridfront.solvers.pareto.archive import Bound


class DecompositionBounds:
    def __init__(self, exact: ExactSolver) -> None:
        self._exact, case = exact, exact.task.case
        self._fixed = {device.supply.name: device.supply.most for device in case.devices[1:] if device.supply}
        self._problem = multi_period_problem(exact.task, case.other_supply_mw[1])
        self._decomposition = Decomposition(self._problem, exact.archive.add_bound, self._offer)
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
        prices = decomposition.bound(
            subproblem, best.item.schedule.unit_mw, gap, most_rounds, minimiser.deadline
        )
        if prices and decomposition.is_coupled and not minimiser.is_settled(subproblem):
            decomposition.is_cut_short |= not self._branch(subproblem, prices)
        minimiser.is_cut_short |= decomposition.is_cut_short
        if not minimiser.deadline.passed:
            self._served.append((subproblem.objective, best.values))
            self._done.remember(subproblem, rounds >= THOROUGH or most_rounds == 1)

    def _branch(self, subproblem: Subproblem, prices: Prices) -> bool:
        """Closes the gap that priced ramps leave in a weighted sum. Returns False if its budget ran out."""
        archive, minimiser, budget = self._exact.archive, self._exact.minimiser, EFFORT.decomposition
        # Under an epsilon a weighted sum leaves a gap of its own.
        is_inner, effort = np.isfinite(subproblem.epsilons).any(), minimiser.effort
        gap = max(minimiser.gap, is_inner * budget.inner_gap / effort)
        size = (
            archive.size(archive.values)[:, subproblem.objective].min() * prices.weights[subproblem.objective]
        )
        most = min((budget.inner_boxes if is_inner else budget.boxes) * effort, budget.most_boxes)
        paths = BoxPaths(self._problem, prices, gap * size / 5, min(budget.cells * effort, budget.most_knots))
        weighted, offered_at = Subproblem(subproblem.objective, prices.weights, archive.limits), np.inf
        for _ in range(budget.box_rounds * effort):
            cutoff = float((archive.values @ prices.weights).min()) - 0.9 * gap * size
            if paths.bound >= cutoff or paths.is_exhausted or len(paths) > most or minimiser.deadline.passed:
                break
            paths.refine(cutoff, minimiser.deadline)
            is_promising = paths.path_error < min(cutoff - paths.bound, offered_at) / 2
            if is_promising and (unit_mw := paths.shortest_path()) is not None:
                offered_at = paths.path_error
                self._offer(weighted, unit_mw)
        if np.isfinite(paths.bound):
            archive.add_bound(Bound(prices.weights, paths.bound, np.full(len(prices.weights), np.inf)))
        is_at_ceiling = most == budget.most_boxes
        return is_at_ceiling or (paths.bound >= cutoff and gap == minimiser.gap)

    def _is_served(self, subproblem: Subproblem, values: Floats) -> bool:
        if not self._decomposition.is_coupled:
            return bool(self._done.recall(subproblem))
        reach = (
            EFFORT.decomposition.near
            / self._decomposition.effort
            * np.ptp(self._exact.archive.values, axis=0)
        )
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
