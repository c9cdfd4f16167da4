"""The work on one subproblem: prices first, and then branching."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.driver.budget import FINE_GAP, Budget
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.method import ResultCode, can_go_on
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Bound, Point, bound_everywhere, proven_least
from gridfront.solvers.front.spread import even_subset
from gridfront.solvers.front.subproblem import Subproblem, SubproblemMemory
from gridfront.solvers.methods.periods.branching import Branching
from gridfront.solvers.methods.periods.lagrangian import Decomposition
from gridfront.solvers.methods.periods.settings import SETTINGS
from gridfront.solvers.paths.paths import Paths
from gridfront.solvers.paths.prices import Prices


class Proof:
    """`is_cut_short` says whether a budget has run out at the present effort."""

    def __init__(self, paths: Paths) -> None:
        self._paths = paths
        self._master = paths.master
        self._decomposition = Decomposition(paths.horizon, paths.master)
        self._has_ramps = bool(paths.horizon.is_ramped.any())
        self._is_coupled = self._has_ramps or (paths.horizon.periods > 1 and paths.master.is_linked)
        self._served: list[tuple[int, Floats]] = []
        self._done: SubproblemMemory[bool] = SubproblemMemory()
        self._branching: Branching | None = None
        self._effort = 1
        self._is_futile = False
        self.is_cut_short = False

    @property
    def is_outdated(self) -> bool:
        self._paths.refresh()
        return self._paths.master is not self._master

    def run(
        self, subproblem: Subproblem, budget: Budget, record: Record[Any], *, is_whole: bool
    ) -> ResultCode:
        """Unless it `is_whole`, it gives up once its prices prove less than was known."""
        if budget.effort > self._effort and self.is_cut_short:
            self._begin_pass(budget.effort)
        best = record.best(subproblem)
        assert best is not None
        is_due = budget.is_proof or not self._is_coupled
        is_served = not subproblem.needs_own_bound and self._is_served(subproblem, best, record)
        if self._is_futile or not is_due or is_served:
            return ResultCode.DID_NOT_RUN
        gap, rounds = self._gap_and_rounds(subproblem, budget, record)
        if not (self._branching and self._branching.serves(subproblem)):
            self._branching = None
            known = record.least(subproblem)
            bounds, prices = self._price(subproblem, best, gap, rounds, budget, record)
            if self.is_outdated:
                return ResultCode.CAN_GO_ON
            proven = proven_least(bounds, subproblem.objective, subproblem.epsilons)
            self._is_futile = not (is_whole or self._served or proven > known or budget.is_spent)
            if prices and self._is_coupled and not (self._is_futile or record.is_settled(subproblem)):
                self._branching = Branching(self._paths, subproblem, prices, budget, record)
        if self._branching:
            record.solves += 1
            self.is_cut_short |= not self._branching.run(budget)
            self._polish_once_settled(subproblem, budget, record)
        if not budget.is_spent:
            self._served.append((subproblem.objective, best.values))
            self._done.remember(subproblem, budget.is_proof or rounds == 1)
        return can_go_on(self.is_cut_short and not self._is_futile)

    def _polish_once_settled(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> None:
        """The boxes stop at any schedule within the gap, and a better one often lies just across a kink."""
        source = record.source(record.best(subproblem))
        if source and record.is_settled(subproblem) and not record.is_within_front(subproblem):
            LocalSolver(record, budget.deadline).polish_across(subproblem, source.x)

    def _begin_pass(self, effort: int) -> None:
        self._served = []
        self._done = SubproblemMemory()
        self._effort = effort
        self.is_cut_short = False

    def _gap_and_rounds(
        self, subproblem: Subproblem, budget: Budget, record: Record[Any]
    ) -> tuple[float, int]:
        more = SETTINGS.linked_rounds * self._master.is_linked
        if self._has_ramps:
            return max(record.gap / 2, SETTINGS.coupled_gap / budget.effort), SETTINGS.coupled_rounds + more
        if subproblem.has_epsilons or self._is_coupled:
            return record.gap / 2, SETTINGS.rounds_under_epsilon + budget.depth + more
        return min(record.gap, FINE_GAP), 1 + more

    def _price(
        self,
        subproblem: Subproblem,
        best: Point[Any],
        gap: float,
        rounds: int,
        budget: Budget,
        record: Record[Any],
    ) -> tuple[list[Bound], Prices | None]:
        paths = self._paths
        goal = self._master.goal(subproblem.weights, subproblem.epsilons)
        archive = record.archive
        for k in even_subset(archive.values, SETTINGS.seeding_points):
            self._decomposition.add(paths.path_of(archive.points[k]))
        known = paths.path_of(best)
        paths.pool.add(known)
        record.solves += 1
        turn = replace(budget, effort=self._effort)
        pricing = self._decomposition.priced(goal, known, paths.near_prices(goal), gap, rounds, turn)
        rows = self._master.goal(subproblem.weights, np.full(len(subproblem.weights), np.inf))
        count = len(subproblem.weights)
        bounds = [
            bound_everywhere(prices.weights[:count], value - rows.spent(prices))
            for prices, value in pricing.floors
        ]
        for bound in bounds:
            record.prove(bound)
        if pricing.prices:
            paths.remember(goal, pricing.prices)
        self.is_cut_short |= pricing.is_cut_short
        if self._is_coupled and pricing.paths:
            paths.pool.add(np.array(pricing.paths))
        is_near = not (self._is_coupled and self._master.is_linked)
        for path in pricing.paths if is_near else ():
            if not (paths.horizon.ramp_excess(path).any() or self.is_outdated):
                paths.offer(path, subproblem, record, budget.deadline)
        return bounds, pricing.prices

    def _is_served(self, subproblem: Subproblem, best: Point[Any], record: Record[Any]) -> bool:
        if not self._is_coupled:
            return bool(self._done.recall(subproblem))
        reach = SETTINGS.near / self._effort * np.ptp(record.archive.values, axis=0)
        return any(
            objective == subproblem.objective and np.all(np.abs(best.values - values) <= reach)
            for objective, values in self._served
        )
