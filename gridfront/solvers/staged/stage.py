"""The global optimum of one stage, with a proof."""

from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.staged.branching import Stage, Tree, explore
from gridfront.solvers.staged.problem import StagedProblem, stage_values
from gridfront.solvers.staged.tables import tabulate

_DEEPEST = 4000
_NODES_BETWEEN_CHECKS = 20_000


@dataclass(frozen=True, eq=False)
class StageOptimum:
    """`x` is None if no solution was found, and `bound` is -inf if the search was cut short."""

    x: Floats | None
    bound: float


class StageSolver:
    """Minimises a weighted sum of the objectives, plus prices on the items, to within `tolerance`."""

    def __init__(self, problem: StagedProblem, weights: Floats, tolerance: float) -> None:
        self._problem, self._weights, self._tolerance = problem, weights, tolerance
        self._tables = tabulate(problem, weights, tolerance / 2)
        self._is_convex = not len(problem.coupling) or bool(np.linalg.eigvalsh(problem.coupling)[0] >= 0)
        self._stack = np.empty((_DEEPEST, 2, problem.lower.shape[1]), dtype=np.int64)

    def solve(
        self, index: int, prices: Floats, known: Floats | None, most_nodes: int, deadline: Deadline
    ) -> StageOptimum:
        """`known` is a solution of the stage, which the search has to beat."""
        problem, tables = self._problem, self._tables
        value = (
            np.inf
            if known is None
            else stage_values(problem, known[None])[0] @ self._weights + prices @ known
        )
        tree = Tree(
            self._stack,
            np.zeros(len(prices)) if known is None else known.copy(),
            np.full(1, value),
            np.full(1, np.inf),
        )
        for item, (start, stop) in enumerate(zip(tables.starts, tables.starts[1:], strict=False)):
            knots = tables.x[start:stop]
            tree.stack[0, 0, item] = start + knots.searchsorted(problem.lower[index, item])
            tree.stack[0, 1, item] = start + knots.searchsorted(problem.upper[index, item], "right") - 1
        stage, depth = Stage(index, self._weights, prices, self._twins(prices), self._is_convex), 1
        for _ in range(0, most_nodes, _NODES_BETWEEN_CHECKS):
            depth = explore(problem, tables, stage, tree, depth, self._tolerance, _NODES_BETWEEN_CHECKS)
            if not depth or deadline.passed:
                break
        found = np.isfinite(tree.best_value[0])
        bound = min(tree.best_value[0] - self._tolerance, tree.floor[0]) if found and not depth else -np.inf
        return StageOptimum(tree.best_x if found else None, float(bound))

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
