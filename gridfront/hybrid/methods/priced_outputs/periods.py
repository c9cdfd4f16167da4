"""The balances of a `PathProblem`, each on its own, with prices on all that joins them."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront.hybrid.methods.priced_outputs.grid import Grid, node_above, node_below
from gridfront.hybrid.methods.priced_outputs.kernels import least_sums
from gridfront.hybrid.methods.priced_outputs.problem import PathProblem

# Stands for an infinite cost in products. A bound can only be the lower for it.
HUGE = 1e13


@dataclass(frozen=True, eq=False)
class Prices:
    """For each unit, periods by its nodes and being off. `contents` is periods by stores."""

    levels: list[Floats]
    contents: Floats
    reserve: Floats

    def copy(self) -> "Prices":
        return Prices([own.copy() for own in self.levels], self.contents.copy(), self.reserve.copy())


class Periods:
    """The balances of a problem on one grid. Its members are the units, and then the stores."""

    def __init__(self, problem: PathProblem, grid: Grid) -> None:
        self.problem, self.grid, self.step = problem, grid, grid.step
        self._allowed = [grid.allowed(problem, i) for i in range(problem.count)]
        stores, step = problem.stores, grid.step
        self._flow_nodes = node_below(-stores.most_in, step), node_above(stores.most_out, step)
        self.flows = [
            step * np.arange(low.min(), high.max() + 1)
            for low, high in zip(*(n.T for n in self._flow_nodes), strict=True)
        ]
        # Of each member's values. A unit that is off has the level 0.
        self.levels = [np.append(levels, 0.0) for levels in grid.levels] + self.flows
        # So many members answer each scenario. The others are decided before it is known.
        self.following = len(self.levels) if problem.stores_follow else problem.count
        self.lowest_node = round(sum(flows[0] for flows in self.flows) / step)

    @cached_property
    def targets(self) -> list[Floats]:
        """For each period, choices by scenarios. A follower's curve has the errors in it."""
        problem = self.problem
        errors = problem.errors if problem.follower is None else [np.zeros((1, 1))] * problem.periods
        return [target + own for target, own in zip(problem.target, errors, strict=True)]

    @property
    def weights(self) -> Floats:
        return self.problem.weights if self.problem.follower is None else np.ones(1)

    def changes(self, store: int) -> Floats:
        """Of its content, as periods by its flows."""
        stores, flows = self.problem.stores, self.flows[store]
        return -flows * np.where(flows < 0, stores.filling[:, [store]], stores.draining[:, [store]])

    def unit_costs(self, weights: Floats, unit: int) -> Floats:
        running = np.where(self._allowed[unit], np.tensordot(weights, self.grid.floors[unit], 1), np.inf)
        return np.column_stack([running, np.where(self.problem.units.may_rest[:, unit], 0.0, np.inf)])

    def store_costs(self, weights: Floats, contents: Floats, store: int) -> Floats:
        flows, (low, high) = self.flows[store], (nodes[:, [store]] * self.step for nodes in self._flow_nodes)
        taking, giving = np.tensordot(weights, self.problem.stores.costs[..., [store]], 1)
        costs = np.where(flows < 0, -taking, giving) * flows + contents[:, [store]] * self.changes(store)
        return np.where((low - self.step / 2 < flows) & (flows < high + self.step / 2), costs, np.inf)

    def costs(self, weights: Floats, prices: Prices) -> list[Floats]:
        """Of each member. Prices that were found on a coarser grid are interpolated."""
        units = [self.unit_costs(weights, i) + self._on_nodes(own, i) for i, own in enumerate(prices.levels)]
        stores = [self.store_costs(weights, prices.contents, k) for k in range(len(self.flows))]
        return [
            own - prices.reserve[:, None] * spare
            for own, spare in zip(units + stores, self.spares, strict=True)
        ]

    @cached_property
    def spares(self) -> list[Floats]:
        """The most reserve that each member can offer at each of its levels. Ramps can only lower it."""
        reserve, most_out = self.problem.reserve, self.problem.stores.most_out
        units = [
            np.append(top - levels, 0.0)
            for top, levels in zip(reserve.capacity, self.grid.levels, strict=True)
        ]
        return units + [
            reserve.offer[k] * (most_out[:, [k]] - own.clip(min=0)) for k, own in enumerate(self.flows)
        ]

    @cached_property
    def needs(self) -> list[Floats]:
        """For each period, the mean need for reserve under each choice."""
        problem = self.problem
        means = self.weights @ np.broadcast_to(problem.reserve.needed, (len(self.weights), problem.periods))
        return [mean + further for mean, further in zip(means, problem.further_reserve, strict=True)]

    def _on_nodes(self, prices: Floats, unit: int) -> Floats:
        places = np.linspace(0, prices.shape[1] - 2, len(self.grid.levels[unit]))
        left = np.minimum(places.astype(np.int64), prices.shape[1] - 3)
        between = prices[:, left] + (places - left) * (prices[:, left + 1] - prices[:, left])
        return np.column_stack([between, prices[:, -1]])

    def slopes(self, costs: list[Floats]) -> Floats:
        """For each period, the price of the level at which the members' cheapest ones meet the target."""
        means = np.array([own.mean(axis=0) @ self.weights for own in self.targets])
        finite = np.concatenate([own[np.isfinite(own)] for own in costs])
        high = np.full(len(means), 2 * np.ptp(finite) / self.step + 1)
        low = -high
        for _ in range(30):
            middle = (low + high) / 2
            tilted = zip(self.levels, self.tilted(costs, middle), strict=True)
            is_short = sum(levels[own.argmin(axis=1)] for levels, own in tilted) < means
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return (low + high) / 2

    def tilted(self, costs: list[Floats], slopes: Floats) -> list[Floats]:
        return [own - slopes[:, None] * levels for own, levels in zip(costs, self.levels, strict=True)]

    def by_level(self, costs: list[Floats], t: int) -> list[Floats]:
        """One period's, with being off among the nodes."""
        rows = [own[t] for own in costs]
        merged = [np.append(min(own[0], own[-1]), own[1:-1]) for own in rows[: self.problem.count]]
        return merged + rows[self.problem.count :]

    def least(
        self, costs: list[Floats], slopes: Floats, reserve_prices: Floats, weights: Floats | None = None
    ) -> list[Floats]:
        """A lower bound for each choice of each period. Given their `weights`, the spare supplies move too.

        Targets and the flows that are decided first are rounded down. The total that is left for the others
        is then right to within a node, and so counts at the least of three.
        """
        tilted, least = self.tilted(costs, slopes), []
        for t, (targets, (first, shares)) in enumerate(zip(self.targets, self._rounded_down, strict=True)):
            rows = self.by_level(tilted, t)
            follows, decided = (
                reduce(least_sums, own, np.zeros(1))
                for own in (rows[: self.following], rows[self.following :])
            )
            follows = least_sums(follows, np.zeros(3))
            follows, below = (
                (follows, 0) if weights is None else self._with_spare(follows, t, weights, slopes[t])
            )
            decided = np.minimum(decided, np.append(decided[1:], np.inf))
            places = first + below + 1 + np.arange(shares.shape[1])[:, None] - np.arange(len(decided))
            means = shares @ taken(np.minimum(follows, HUGE), places, HUGE)
            constants = slopes[t] * targets @ self.weights + reserve_prices[t] * self.needs[t]
            least.append((means + decided).min(axis=1) + constants)
        return least

    def _with_spare(self, totals: Floats, t: int, weights: Floats, slope: float) -> tuple[Floats, int]:
        """The least costs of the totals that they add to these, and by how many nodes those begin lower."""
        spare = self.problem.spare
        lower_by = 0
        for below, above, rate in zip(
            spare.below[t], spare.above[t], weights @ spare.rates[:, t], strict=True
        ):
            per_node = (rate - slope) * self.step
            nodes = int(node_above(below, self.step))
            totals = (
                _with_a_line(totals, nodes + int(node_above(above, self.step)), per_node) - nodes * per_node
            )
            lower_by += nodes
        return totals, lower_by

    @cached_property
    def _rounded_down(self) -> list[tuple[int, sparse.csr_array]]:
        return [self.histogram(np.floor(own / self.step)) for own in self.targets]

    def histogram(self, nodes: Floats) -> tuple[int, sparse.csr_array]:
        """Of targets in nodes: the place of the first among all totals, and weights by choice and node."""
        first, left = int(np.floor(nodes.min())), np.floor(nodes)
        places = np.hstack([left - first, left - first + 1]).astype(np.int64)
        shares = np.hstack([1 - nodes + left, nodes - left]) * np.tile(self.weights, 2)
        rows = np.repeat(np.arange(len(nodes)), places.shape[1])
        matrix = sparse.csr_array((shares.ravel(), (rows, places.ravel())))
        matrix.eliminate_zeros()
        return first - self.lowest_node, matrix


def _with_a_line(totals: Floats, nodes: int, per_node: float) -> Floats:
    """The least sums with a member that gives up to so many nodes. Its reach doubles with each pass."""
    totals = np.append(totals, np.full(nodes, np.inf))
    reach = 0
    while shift := min(reach + 1, nodes - reach):
        totals[shift:] = np.minimum(totals[shift:], totals[:-shift] + shift * per_node)
        reach += shift
    return totals


def taken(values: Floats, places: Ints, outside: float) -> Floats:
    return np.concatenate([[outside], values, [outside]])[np.clip(places + 1, 0, len(values) + 1)]
