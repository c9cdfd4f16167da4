"""The balances of a `PathProblem`, each on its own, with prices on all that joins them."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront.solvers.paths.grid import Grid, node_above, node_below
from gridfront.solvers.paths.kernels import least_sums
from gridfront.solvers.paths.problem import PathProblem

# Stands for an infinite cost in products. A bound can only be the lower for it.
HUGE = 1e13


@dataclass(frozen=True, eq=False)
class Prices:
    """For each item, periods by its nodes and being off. `contents` is periods by stocks."""

    levels: list[Floats]
    contents: Floats
    headroom: Floats

    def copy(self) -> "Prices":
        return Prices([own.copy() for own in self.levels], self.contents.copy(), self.headroom.copy())


class Periods:
    """The balances of a problem on one grid. Its members are the items, and then the stocks."""

    def __init__(self, problem: PathProblem, grid: Grid) -> None:
        self.problem, self.grid, self.step = problem, grid, grid.step
        self._allowed = [grid.allowed(problem, i) for i in range(problem.count)]
        stocks, step = problem.stocks, grid.step
        self._flow_nodes = node_below(-stocks.most_in, step), node_above(stocks.most_out, step)
        self.flows = [
            step * np.arange(low.min(), high.max() + 1)
            for low, high in zip(*(n.T for n in self._flow_nodes), strict=True)
        ]
        # Of each member's values. An item that is off has the level 0.
        self.levels = [np.append(levels, 0.0) for levels in grid.levels] + self.flows
        # So many members answer each scenario. The others are decided before it is known.
        self.following = len(self.levels) if problem.stocks_follow else problem.count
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

    def changes(self, stock: int) -> Floats:
        """Of its content, as periods by its flows."""
        stocks, flows = self.problem.stocks, self.flows[stock]
        return -flows * np.where(flows < 0, stocks.filling[:, [stock]], stocks.draining[:, [stock]])

    def item_costs(self, weights: Floats, item: int) -> Floats:
        running = np.where(self._allowed[item], np.tensordot(weights, self.grid.floors[item], 1), np.inf)
        return np.column_stack([running, np.where(self.problem.items.may_rest[:, item], 0.0, np.inf)])

    def stock_costs(self, weights: Floats, contents: Floats, stock: int) -> Floats:
        flows, (low, high) = self.flows[stock], (nodes[:, [stock]] * self.step for nodes in self._flow_nodes)
        taking, giving = np.tensordot(weights, self.problem.stocks.costs[..., [stock]], 1)
        costs = np.where(flows < 0, -taking, giving) * flows + contents[:, [stock]] * self.changes(stock)
        return np.where((low - self.step / 2 < flows) & (flows < high + self.step / 2), costs, np.inf)

    def costs(self, weights: Floats, prices: Prices) -> list[Floats]:
        """Of each member. Prices that were found on a coarser grid are interpolated."""
        items = [self.item_costs(weights, i) + self._on_nodes(own, i) for i, own in enumerate(prices.levels)]
        stocks = [self.stock_costs(weights, prices.contents, k) for k in range(len(self.flows))]
        return [
            own - prices.headroom[:, None] * spare
            for own, spare in zip(items + stocks, self.spares, strict=True)
        ]

    @cached_property
    def spares(self) -> list[Floats]:
        """The most headroom that each member can offer at each of its levels. Ramps can only lower it."""
        headroom, most_out = self.problem.headroom, self.problem.stocks.most_out
        items = [
            np.append(top - levels, 0.0)
            for top, levels in zip(headroom.capacity, self.grid.levels, strict=True)
        ]
        return items + [
            headroom.offer[k] * (most_out[:, [k]] - own.clip(min=0)) for k, own in enumerate(self.flows)
        ]

    @cached_property
    def needs(self) -> list[Floats]:
        """For each period, the mean need for headroom under each choice."""
        problem = self.problem
        means = self.weights @ np.broadcast_to(problem.headroom.needed, (len(self.weights), problem.periods))
        return [mean + further for mean, further in zip(means, problem.further_headroom, strict=True)]

    def _on_nodes(self, prices: Floats, item: int) -> Floats:
        places = np.linspace(0, prices.shape[1] - 2, len(self.grid.levels[item]))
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

    def least(self, costs: list[Floats], slopes: Floats, headroom_prices: Floats) -> list[Floats]:
        """A lower bound for each choice of each period.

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
            decided = np.minimum(decided, np.append(decided[1:], np.inf))
            places = first + 1 + np.arange(shares.shape[1])[:, None] - np.arange(len(decided))
            means = shares @ taken(np.minimum(follows, HUGE), places, HUGE)
            constants = slopes[t] * targets @ self.weights + headroom_prices[t] * self.needs[t]
            least.append((means + decided).min(axis=1) + constants)
        return least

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


def taken(values: Floats, places: Ints, outside: float) -> Floats:
    return np.concatenate([[outside], values, [outside]])[np.clip(places + 1, 0, len(values) + 1)]
