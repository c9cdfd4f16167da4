"""Lagrangian decomposition (Guignard and Kim 1987), with a price on every level of every unit.

One copy of the levels meets the balance of each period, and pays the prices. The other follows each unit's
path, and earns them. The stores' contents and the reserve have prices too. Whatever the prices, the
least costs of all the periods and all the paths add up to a lower bound.

To find good prices, each least is softened to -T log Σ exp(-cost / T). The best prices of one unit in one
period then have a closed form, as in Sinkhorn's method. The temperature T is lowered in stages.
"""

from functools import cached_property

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.methods.priced_outputs.chains import Chain
from gridfront.hybrid.methods.priced_outputs.grid import Grid, node_above
from gridfront.hybrid.methods.priced_outputs.periods import Periods, Prices
from gridfront.hybrid.methods.priced_outputs.problem import PathProblem
from gridfront.hybrid.methods.priced_outputs.settings import SETTINGS


class Dual:
    """Prices are for the `coarse` grid. The periods' least costs are taken on a finer one."""

    def __init__(self, problem: PathProblem, grids: tuple[Grid, Grid] | None = None) -> None:
        self.problem, self._grids = problem, grids or _grids(problem)
        self.coarse, self.fine = (Periods(problem, grid) for grid in self._grids)
        nodes = map(len, self.coarse.grid.levels)
        self.chains = [Chain(problem.units, i, own, self.coarse.step) for i, own in enumerate(nodes)]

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
        return Prices(levels, np.zeros(self.problem.stores.most_in.shape), np.zeros(self.problem.periods))

    def bound(self, weights: Floats, prices: Prices) -> float:
        costs = self.fine.costs(weights, prices)
        periods = sum(
            own.min() for own in self.fine.least(costs, self.fine.slopes(costs), prices.reserve, weights)
        )
        paths = sum(least for least, _ in self.paths(weights, prices))
        return float(periods + paths + self._contents(prices.contents))

    def paths(self, weights: Floats, prices: Prices) -> list[tuple[float, Floats]]:
        """See `Chain.least_ahead`."""
        change_costs = np.tensordot(weights, self.problem.units.change_costs, 1).T
        return [
            chain.least_ahead(
                np.where(np.isinf(self.coarse.unit_costs(weights, i)), np.inf, -own), change_costs[i]
            )
            for i, (chain, own) in enumerate(zip(self.chains, prices.levels, strict=True))
        ]

    def _contents(self, prices: Floats) -> float:
        stores = self.problem.stores
        carried = prices * stores.retention
        slopes = np.vstack([carried[1:], np.zeros_like(carried[:1])]) - prices
        least = np.minimum(slopes * stores.lowest, slopes * stores.highest)
        return float(least.sum() + carried[0] @ stores.initial)


def _grids(problem: PathProblem) -> tuple[Grid, Grid]:
    """A step that is a power of two has round limits on its nodes."""
    tops = problem.units.upper.max(axis=0)
    step = 2.0 ** np.ceil(np.log2(tops.max() / SETTINGS.nodes))
    tops = np.maximum(node_above(tops, step), 1) * step
    return Grid(problem, step, tops), Grid(problem, step / SETTINGS.refinement, tops)
