"""The work on one subproblem: prices first, and then branching."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.bounds.source import Source
from gridfront.solvers.driver.budget import FINE_GAP, Budget
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.method import ResultCode, can_go_on
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Bound, Point, bound_everywhere, proven_least
from gridfront.solvers.front.spread import even_subset
from gridfront.solvers.front.subproblem import Subproblem, SubproblemMemory
from gridfront.solvers.methods.periods.box_paths import BoxPaths
from gridfront.solvers.methods.periods.lagrangian import Decomposition, Prices
from gridfront.solvers.methods.periods.settings import SETTINGS
from gridfront.solvers.one_period.problem import outputs_of
from gridfront.solvers.one_period.tables import MOST_KNOTS
from gridfront.solvers.program.dispatch.curves import CONST
from gridfront.solvers.program.dispatch.records import Dispatch


class Proof:
    """`is_cut_short` says whether a budget has run out at the present effort."""

    def __init__(self, dispatch: Dispatch) -> None:
        self._dispatch = dispatch
        is_lossy = dispatch.losses.any(axis=0) if dispatch.losses.size else False
        self._is_free = ~dispatch.is_fixed | is_lossy
        fixed = dispatch.supplies.lower[:, ~self._is_free].sum(axis=1)
        self._outputs = outputs_of(dispatch, self._is_free, fixed)
        self._outputs.curves[:, 0, CONST] += dispatch.constants / len(dispatch.demand)
        self._decomposition = Decomposition(self._outputs)
        self._served: list[tuple[int, Floats]] = []
        self._done: SubproblemMemory[bool] = SubproblemMemory()
        self._effort = 1
        self._is_futile = False
        self.is_cut_short = False

    def run(
        self, subproblem: Subproblem, budget: Budget, record: Record[Any], *, is_whole: bool
    ) -> ResultCode:
        """Unless it `is_whole`, it gives up once its prices prove less than was known."""
        if budget.effort > self._effort and self.is_cut_short:
            self._begin_pass(budget.effort)
        best = record.best(subproblem)
        assert best is not None
        is_coupled = self._decomposition.is_coupled
        if (
            self._is_futile
            or (is_coupled and not budget.is_proof)
            or self._is_served(subproblem, best, record)
        ):
            return ResultCode.DID_NOT_RUN
        gap, rounds = self._gap_and_rounds(subproblem, budget, record)
        known = record.least(subproblem)
        bounds, prices = self._price(subproblem, best, gap, rounds, budget, record)
        proven = proven_least(bounds, subproblem.objective, subproblem.epsilons)
        self._is_futile = not (is_whole or self._served or proven > known or budget.is_spent)
        if prices and is_coupled and not (self._is_futile or record.is_settled(subproblem)):
            self.is_cut_short |= not self._branch(subproblem, prices, budget, record)
        if not budget.is_spent:
            self._served.append((subproblem.objective, best.values))
            self._done.remember(subproblem, budget.is_proof or rounds == 1)
        return can_go_on(self.is_cut_short and not self._is_futile)

    def _begin_pass(self, effort: int) -> None:
        self._served = []
        self._done = SubproblemMemory()
        self._effort = effort
        self.is_cut_short = False

    def _gap_and_rounds(
        self, subproblem: Subproblem, budget: Budget, record: Record[Any]
    ) -> tuple[float, int]:
        if self._decomposition.is_coupled:
            return max(record.gap / 2, SETTINGS.coupled_gap), SETTINGS.coupled_rounds
        if subproblem.has_epsilons:
            return record.gap / 2, SETTINGS.rounds_under_epsilon + budget.depth
        return min(record.gap, FINE_GAP), 1

    def _price(
        self,
        subproblem: Subproblem,
        best: Point[Any],
        gap: float,
        rounds: int,
        budget: Budget,
        record: Record[Any],
    ) -> tuple[list[Bound], Prices | None]:
        archive = record.archive
        for k in even_subset(archive.values, SETTINGS.seeding_points):
            self._decomposition.add(self._levels(archive.points[k], record))
        record.solves += 1
        pricing = self._decomposition.priced(
            subproblem, self._levels(best, record), gap, rounds, replace(budget, effort=self._effort)
        )
        for bound in pricing.bounds:
            record.prove(bound)
        for levels in pricing.solutions:
            self._offer(subproblem, levels, budget, record)
        self.is_cut_short |= pricing.is_cut_short
        return pricing.bounds, pricing.prices

    def _branch(self, subproblem: Subproblem, prices: Prices, budget: Budget, record: Record[Any]) -> bool:
        """Closes the gap that priced ramps leave in a weighted sum. Returns False if its budget ran out."""
        archive = record.archive
        # Under an epsilon a weighted sum leaves a gap of its own.
        gap = max(record.gap, subproblem.has_epsilons * SETTINGS.inner_gap / budget.effort)
        size = (
            archive.size(archive.values)[:, subproblem.objective].min() * prices.weights[subproblem.objective]
        )
        boxes = SETTINGS.inner_boxes if subproblem.has_epsilons else SETTINGS.boxes
        most_boxes = min(boxes * budget.effort, SETTINGS.most_boxes)
        paths = BoxPaths(
            self._outputs, prices, gap * size / 5, min(SETTINGS.cells * budget.effort, MOST_KNOTS)
        )
        weighted = Subproblem(subproblem.objective, prices.weights, archive.limits)
        offered_at = np.inf
        for _ in range(SETTINGS.box_rounds * budget.effort):
            cutoff = float((archive.values @ prices.weights).min()) - 0.9 * gap * size
            if paths.bound >= cutoff or paths.is_exhausted or len(paths) > most_boxes or budget.is_spent:
                break
            paths.refine(cutoff, budget.deadline)
            is_promising = paths.path_error < min(cutoff - paths.bound, offered_at) / 2
            if is_promising and (levels := paths.shortest_path()) is not None:
                offered_at = paths.path_error
                self._offer(weighted, levels, budget, record)
        if np.isfinite(paths.bound):
            record.prove(bound_everywhere(prices.weights, paths.bound))
        return most_boxes == SETTINGS.most_boxes or (paths.bound >= cutoff and gap == record.gap)

    def _is_served(self, subproblem: Subproblem, best: Point[Any], record: Record[Any]) -> bool:
        if not self._decomposition.is_coupled:
            return bool(self._done.recall(subproblem))
        reach = SETTINGS.near / self._effort * np.ptp(record.archive.values, axis=0)
        return any(
            objective == subproblem.objective and np.all(np.abs(best.values - values) <= reach)
            for objective, values in self._served
        )

    def _levels(self, point: Point[Any], record: Record[Any]) -> Floats:
        return np.ascontiguousarray(self._dispatch.levels(record.problem.variables(point))[:, self._is_free])

    def _offer(self, subproblem: Subproblem, levels: Floats, budget: Budget, record: Record[Any]) -> None:
        """As it is, and polished."""
        dispatch = self._dispatch
        factors = dispatch.factors[:, self._is_free]
        is_there = factors != 0
        x = record.problem.program.inside(0.5)
        x[dispatch.columns[:, self._is_free][is_there]] = levels[is_there] / factors[is_there]
        x = record.problem.completed(x)
        polished = LocalSolver(record, budget.deadline).polish(subproblem, x)
        point = record.check(Source(x))
        if point and (polished is None or np.any(point.values < polished.values)):
            record.keep(point)
