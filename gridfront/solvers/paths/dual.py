"""Lagrangian decomposition (Guignard and Kim 1987), with a price on every level of every item.

One copy of the levels meets the balance of each period, and pays the prices. The other follows each item's
path, and earns them. The stocks' contents have prices too. Whatever the prices, the least costs of all the
periods and all the paths add up to a lower bound.

To find good prices, each least is softened to -T log Σ exp(-cost / T). The best prices of one item in one
period then have a closed form, as in Sinkhorn's method. The temperature T is lowered in stages.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront._effort import EFFORT
from gridfront.solvers.paths.chains import Chain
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

    def copy(self) -> "Prices":
        return Prices([own.copy() for own in self.levels], self.contents.copy())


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
        return items + [self.stock_costs(weights, prices.contents, k) for k in range(len(self.flows))]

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

    def least(self, costs: list[Floats], slopes: Floats) -> list[Floats]:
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
            least.append((means + decided).min(axis=1) + slopes[t] * targets @ self.weights)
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


class Dual:
    """Prices are for the `coarse` grid. The periods' least costs are taken on a finer one."""

    def __init__(self, problem: PathProblem, grids: tuple[Grid, Grid] | None = None) -> None:
        self.problem, self._grids = problem, grids or _grids(problem)
        self.coarse, self.fine = (Periods(problem, grid) for grid in self._grids)
        nodes = map(len, self.coarse.grid.levels)
        self.chains = [Chain(problem.items, i, own, self.coarse.step) for i, own in enumerate(nodes)]

    @cached_property
    def spans(self) -> Floats:
        """For each objective, about the range of a period's value."""
        spans = sum(np.ptp(own, axis=(1, 2)) for own in self.coarse.grid.floors)
        return np.where(spans, spans, 1.0)

    def of(self, problem: PathProblem) -> "Dual":
        """Of a problem that has the same curves."""
        return Dual(problem, self._grids)

    def no_prices(self) -> Prices:
        levels = [np.zeros((self.problem.periods, len(own) + 1)) for own in self.coarse.grid.levels]
        return Prices(levels, np.zeros(self.problem.stocks.most_in.shape))

    def bound(self, weights: Floats, prices: Prices) -> float:
        costs = self.fine.costs(weights, prices)
        periods = sum(own.min() for own in self.fine.least(costs, self.fine.slopes(costs)))
        paths = sum(least for least, _ in self.paths(weights, prices))
        return float(periods + paths + self._contents(prices.contents))

    def paths(self, weights: Floats, prices: Prices) -> list[tuple[float, Floats]]:
        """See `Chain.least_ahead`."""
        change_costs = np.tensordot(weights, self.problem.items.change_costs, 1).T
        return [
            chain.least_ahead(
                np.where(np.isinf(self.coarse.item_costs(weights, i)), np.inf, -own), change_costs[i]
            )
            for i, (chain, own) in enumerate(zip(self.chains, prices.levels, strict=True))
        ]

    def _contents(self, prices: Floats) -> float:
        stocks = self.problem.stocks
        carried = prices * stocks.retention
        slopes = np.vstack([carried[1:], np.zeros_like(carried[:1])]) - prices
        least = np.minimum(slopes * stocks.lowest, slopes * stocks.highest)
        return float(least.sum() + carried[0] @ stocks.initial)


def _grids(problem: PathProblem) -> tuple[Grid, Grid]:
    """A step that is a power of two has round limits on its nodes."""
    tops = problem.items.upper.max(axis=0)
    step = 2.0 ** np.ceil(np.log2(tops.max() / EFFORT.paths.nodes))
    tops = np.maximum(node_above(tops, step), 1) * step
    return Grid(problem, step, tops), Grid(problem, step / EFFORT.paths.refinement, tops)
