"""The global optimum of one period, with a proof."""

from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._effort import EFFORT
from gridfront.solvers.by_period.box import Period
from gridfront.solvers.by_period.branching import Tree, explore
from gridfront.solvers.by_period.problem import MultiPeriodProblem, has_convex_coupling, period_values
from gridfront.solvers.by_period.tables import tabulate, whole_box
from gridfront.solvers.deadline import Deadline

_DEEPEST = 4000
# As a share of the value.
_WIDEST_TOLERANCE = 0.05
_NODES_BETWEEN_CHECKS = 20_000


@dataclass(frozen=True, eq=False)
class PeriodOptimum:
    """`bound` is -inf if nothing was proven."""

    x: Floats
    bound: float
    is_cut_short: bool


class PeriodSolver:
    """Minimises a weighted sum of the objectives, plus prices on the items, to within `tolerance`."""

    def __init__(self, problem: MultiPeriodProblem, weights: Floats, tolerance: float) -> None:
        self._problem, self._weights, self._tolerance = problem, weights, tolerance
        self._tables = tabulate(problem, weights, tolerance / 2)
        self._is_convex = has_convex_coupling(problem)
        self._stack = np.empty((_DEEPEST, 2, problem.lower.shape[1]), dtype=np.int64)

    def solve(
        self, index: int, prices: Floats, known: Floats, most_nodes: int, deadline: Deadline
    ) -> PeriodOptimum:
        """`known` is a solution of the period, which the search has to beat.

        A depth-first search that is cut short proves nothing. The tolerance therefore starts wide and
        shrinks, and the last search that ends gives the bound.
        """
        value = period_values(self._problem, known[None])[0] @ self._weights + prices @ known
        tree = Tree(self._stack, known.copy(), np.full(1, value), np.full(1, np.inf))
        period = Period(index, self._weights, prices, self._twins(prices), self._is_convex)
        bound = self._search(
            period, tree, self._tolerance, min(most_nodes, EFFORT.decomposition.trial_nodes), deadline
        )
        tolerance = (
            self._tolerance if bound > -np.inf else _WIDEST_TOLERANCE * abs(value) + 2 * self._tolerance
        )
        while tolerance > self._tolerance:
            narrower = max(EFFORT.decomposition.shrinking * tolerance, self._tolerance)
            proven = self._search(period, tree, narrower, most_nodes, deadline)
            if proven == -np.inf:
                break
            bound, tolerance = max(bound, proven), narrower
        return PeriodOptimum(tree.best_x, bound, tolerance > self._tolerance)

    def _search(
        self, period: Period, tree: Tree, tolerance: float, most_nodes: int, deadline: Deadline
    ) -> float:
        problem, tables, index, depth = self._problem, self._tables, period.number, 1
        tree.stack[0] = whole_box(problem, tables, index)
        tree.floor[0] = np.inf
        for _ in range(0, most_nodes, _NODES_BETWEEN_CHECKS):
            depth = explore(problem, tables, period, tree, depth, tolerance, _NODES_BETWEEN_CHECKS)
            if not depth or deadline.passed:
                break
        return -np.inf if depth else float(min(tree.best_value[0] - tolerance, tree.floor[0]))

    def _twins(self, prices: Floats) -> Ints:
        """For each item, the last one before it with which it could swap places."""
        problem, twins = self._problem, np.full(len(prices), -1)
        last: dict[bytes, int] = {}
        for item in range(0 if len(problem.coupling) else len(prices)):
            parts = (
                problem.curves[:, item, 1:],
                problem.lower[:, item],
                problem.upper[:, item],
                problem.holes[item],
            )
            key = b"".join(part.tobytes() for part in (*parts, problem.slope[item], prices[item]))
            twins[item], last[key] = last.get(key, -1), item
        return twins
