"""Closes the gap that prices leave: by boxes for the ramps, and by a tree for the other rows."""

import heapq
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Bound, Point
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.methods.periods.box_paths import BoxPaths
from gridfront.solvers.methods.periods.settings import SETTINGS
from gridfront.solvers.one_period.tables import MOST_KNOTS
from gridfront.solvers.paths.paths import Paths
from gridfront.solvers.paths.pool import PathMixture, Region
from gridfront.solvers.paths.prices import Prices

# The waiting nodes may keep so many times the boxes that one may have.
_COVERS = 4


@dataclass(order=True)
class _Node:
    """The paths within some limits. While it waits it keeps its `cover`."""

    bound: float
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    prices: Prices = field(compare=False)
    cover: list[Ints] = field(compare=False, default_factory=list)
    # Of its gap: how finely its paths and its prices are sought.
    fineness: float = field(compare=False, default=SETTINGS.settled_share)
    # Of its gap: what a path pays in a mixture for each period in which it is beyond these limits.
    penalty: float = field(compare=False, default=SETTINGS.outside_penalties[0])


class Branching:
    """Each node gets the prices that suit its own paths. It is split where their best mixture is no path.

    Within a front it bounds the weighted sum that the prices give, and so serves all its points. A limit of
    the user's is priced like any other row, and so is an epsilon that needs a bound of its own.
    """

    def __init__(
        self, paths: Paths, subproblem: Subproblem, prices: Prices, budget: Budget, record: Record[Any]
    ) -> None:
        archive = record.archive
        self._paths = paths
        self._master = paths.master
        self._record = record
        self._is_inner = record.is_within_front(subproblem) and not subproblem.needs_own_bound
        weights = prices.weights[: len(subproblem.weights)] if self._is_inner else subproblem.weights
        epsilons = subproblem.epsilons if subproblem.needs_own_bound else archive.limits
        self._subproblem = Subproblem(subproblem.objective, weights, epsilons)
        self._goal = paths.master.goal(weights, epsilons)
        self._size = (
            archive.size(archive.values)[:, subproblem.objective].min() * weights[subproblem.objective]
        )
        self._rng = np.random.default_rng(0)
        self._offered_at = np.inf
        self._rounds = 0
        self._offset = self._offset_of(prices, budget)
        cells = min(SETTINGS.cells * budget.effort, MOST_KNOTS)
        self._boxes = BoxPaths(paths.horizon, prices, self._offset, self._tolerance(budget) / 5, cells)
        self._node: _Node | None = _Node(-np.inf, paths.horizon.lower, paths.horizon.upper, prices)
        self._waiting: list[_Node] = []
        # The least bound of the nodes that are done.
        self._floor = np.inf

    def serves(self, subproblem: Subproblem) -> bool:
        """Whether it is for this end of the front, and has more to do there."""
        is_an_end = not (
            self._is_inner or any(map(self._record.is_within_front, (subproblem, self._subproblem)))
        )
        return is_an_end and subproblem.objective == self._subproblem.objective and self._node is not None

    def run(self, budget: Budget) -> bool:
        """Returns False if more effort could bring more."""
        tolerance = self._tolerance(budget)
        is_priced = self._paths.is_priced(self._goal)
        most_boxes = (SETTINGS.inner_boxes if self._is_inner else SETTINGS.boxes) * budget.effort
        most_boxes = min(most_boxes * max(self._paths.horizon.periods // 24, 1), SETTINGS.most_boxes)
        rounds = SETTINGS.priced_box_rounds if is_priced and not self._is_inner else SETTINGS.box_rounds
        for _ in range(rounds * budget.effort):
            if (
                self._node is None
                or self._stored_boxes > most_boxes * _COVERS
                or len(self._boxes) > most_boxes
            ):
                break
            if budget.is_spent or self._paths.master is not self._master:
                break
            cutoff = self._best_value - 0.9 * tolerance
            if is_priced:
                self._work_on_prices(self._node, cutoff, tolerance, budget)
            else:
                self._work_on_ramps(self._node, cutoff, budget)
        bound = min(self._floor, *(node.bound for node in (self._node, *self._waiting[:1]) if node), np.inf)
        if np.isfinite(bound):
            self._record.prove(Bound(self._subproblem.weights, bound, self._subproblem.epsilons))
        is_closed = bound >= self._best_value - 0.9 * tolerance and not self._is_inner
        return is_closed or (most_boxes == SETTINGS.most_boxes and not budget.is_spent)

    def _work_on_ramps(self, node: _Node, cutoff: float, budget: Budget) -> None:
        boxes = self._boxes
        self._refine(node, cutoff, cutoff, budget)
        if boxes.path_error < min(cutoff - node.bound, self._offered_at) / 2:
            for path in boxes.shortest_paths(1, self._rng):
                self._offered_at = boxes.path_error
                self._paths.offer(path, self._subproblem, self._record, budget.deadline)
        if node.bound >= cutoff or boxes.is_exhausted:
            self._finish(node, budget)

    def _work_on_prices(self, node: _Node, cutoff: float, tolerance: float, budget: Budget) -> None:
        """Neither the paths nor the prices are sought more finely than the node's gap calls for."""
        boxes = self._boxes
        gap = cutoff - max(node.bound, boxes.bound)
        enough = max(tolerance / 2, node.fineness * gap)
        region = Region(node.lower, node.upper, node.penalty * (min(gap, self._size) + tolerance))
        self._refine(node, cutoff, min(self._ceiling(region), cutoff), budget)
        if node.bound >= cutoff:
            self._finish(node, budget)
            return
        if budget.is_spent:
            return
        is_tight = boxes.is_exhausted or self._ceiling(region) - boxes.bound <= enough
        is_solved = is_tight or 2 * boxes.path_error <= enough
        self._rounds += 1
        if self._rounds % SETTINGS.rounds_between_prices and not is_solved:
            return
        mixture = self._harvested(region, is_due=is_solved or boxes.path_error < gap, budget=budget)
        if mixture is None:
            if boxes.is_exhausted and not budget.is_spent:
                self._finish(node, budget)
            return
        uncertainty = 0.0 if is_solved else (self._ceiling(region) - boxes.bound) / 2
        gain = mixture.value - max(self._ceiling(region), node.bound)
        if gain > max(enough, uncertainty):
            self._restart(boxes.cover, mixture.prices, budget)
        elif is_solved and mixture.leaves(region) and node.penalty < SETTINGS.outside_penalties[1]:
            node.penalty *= SETTINGS.penalty_growth
        elif is_solved and not self._split(node, mixture, budget):
            node.fineness /= 4
            if mixture.is_held and gain > 0:
                # Its one path still misses a row, so the prices have further to go.
                self._restart(boxes.cover, mixture.prices, budget)
            elif enough <= tolerance / 2 and is_tight:
                self._finish(node, budget)

    def _refine(self, node: _Node, cutoff: float, target: float, budget: Budget) -> None:
        boxes = self._boxes
        if boxes.bound < target:
            boxes.refine(cutoff, target, budget.deadline)
        if boxes.bound > node.bound:
            node.bound = boxes.bound
            node.prices = boxes.prices

    def _harvested(self, region: Region, *, is_due: bool, budget: Budget) -> PathMixture | None:
        """Puts short paths into the pool, and mends some if that `is_due`. Gives the pool's best mixture."""
        paths = self._paths
        prices = self._boxes.prices
        relaxed = self._boxes.shortest_paths(SETTINGS.harvested_paths, self._rng)
        paths.pool.add(paths.horizon.balanced(relaxed, prices.weights, prices.levels))
        paths.pool.add(paths.pool.spliced(prices, region))
        if is_due:
            paths.repair(self._subproblem, prices, self._record, budget.deadline)
        if paths.master is not self._master:
            return None
        paths.pool.add(paths.path_of(self._best))
        reach = SETTINGS.path_reach
        return paths.pool.mixture(
            self._master, self._goal, prices, budget.deadline, reach, SETTINGS.path_rounds, region
        )

    def _split(self, node: _Node, mixture: PathMixture, budget: Budget) -> bool:
        """At the mean level of the supply and period in which the mixed paths differ most, if they do."""
        horizon = self._paths.horizon
        if np.array_equal(node.lower, horizon.lower) and np.array_equal(node.upper, horizon.upper):
            self._paths.remember(self._goal, node.prices)
        mixed = mixture.paths.clip(node.lower, node.upper)
        shares = mixture.shares[..., None]
        mean = (shares * mixed).sum(axis=0)
        spread = (shares * np.abs(mixed - mean)).sum(axis=0)
        stake = spread * horizon.steepness(node.prices.weights) * ~horizon.is_straight
        t, supply = map(int, np.unravel_index(stake.argmax(), stake.shape))
        below, above, level = self._boxes.halves(t, supply, mean[t, supply])
        if not (stake.max() > 0 and node.lower[t, supply] < level < node.upper[t, supply]):
            self._paths.offer(mean, self._subproblem, self._record, budget.deadline)
            return False
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[t, supply] = upper[t, supply] = level
        heapq.heappush(self._waiting, _Node(node.bound, node.lower, upper, node.prices, below))
        heapq.heappush(self._waiting, _Node(node.bound, lower, node.upper, node.prices, above))
        self._take_next(budget)
        return True

    def _finish(self, node: _Node, budget: Budget) -> None:
        self._floor = min(self._floor, node.bound)
        self._take_next(budget)

    def _take_next(self, budget: Budget) -> None:
        self._node = heapq.heappop(self._waiting) if self._waiting else None
        if self._node:
            self._restart(self._node.cover, self._node.prices, budget)
            self._node.cover = []

    def _restart(self, cover: list[Ints], prices: Prices, budget: Budget) -> None:
        self._offset = self._offset_of(prices, budget)
        self._boxes.restart(cover, prices, self._offset, budget.deadline)

    @property
    def _stored_boxes(self) -> int:
        return sum(len(knots) for node in self._waiting for knots in node.cover)

    def _tolerance(self, budget: Budget) -> float:
        """Within a front a weighted sum leaves a gap of its own."""
        return float(max(self._record.gap, self._is_inner * SETTINGS.inner_gap / budget.effort) * self._size)

    @property
    def _best(self) -> Point[Any]:
        best = self._record.best(self._subproblem)
        assert best is not None
        return best

    @property
    def _best_value(self) -> float:
        return float(self._best.values @ self._subproblem.weights)

    def _ceiling(self, region: Region) -> float:
        """About the most that the present prices can prove."""
        return float(self._paths.pool.values(self._boxes.prices, region).min()) + self._offset

    def _offset_of(self, prices: Prices, budget: Budget) -> float:
        return self._master.rest_value(prices, budget.deadline) - self._goal.spent(prices)
