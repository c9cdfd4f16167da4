"""A bound on a long MILP: the rows between its windows get prices, and each window is solved alone."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.solvers.program.matrix_problem import MatrixProblem
from gridfront.solvers.program.open_ranges import dual_bound
from gridfront.solvers.program.timeline import Timeline, part


class PricedWindows:
    """With the multipliers of its LP, the bound is at least the LP's. `long_rows` are priced in any case."""

    def __init__(
        self,
        problem: MatrixProblem,
        timeline: Timeline,
        windows: list[range],
        multipliers: Floats,
        long_rows: Ints | None = None,
    ) -> None:
        self._problem = problem
        first, last = np.searchsorted(
            [window.stop for window in windows], timeline.spans(problem.matrix), "right"
        )
        is_inside = first == last
        if long_rows is not None:
            is_inside[long_rows] = False
        self.prices = multipliers * ~is_inside
        priced = replace(problem, cost=problem.cost + self.prices @ problem.matrix)
        rows = [np.flatnonzero(is_inside & (first == k)) for k in range(len(windows))]
        self.columns = [timeline.columns_in(window) for window in windows]
        self.parts = [part(priced, *places) for places in zip(rows, self.columns, strict=True)]
        self._relaxed = [
            dual_bound(window, multipliers[kept]) for window, kept in zip(self.parts, rows, strict=True)
        ]

    def bound(self, solved: Iterable[tuple[int, float]]) -> float:
        """From the bounds of the parts, by their positions. One that is not solved counts as its LP."""
        least = list(self._relaxed)
        for k, bound in solved:
            least[k] = max(least[k], bound)
        problem = self._problem
        sides = np.where(
            self.prices > 0, problem.row_upper, np.where(self.prices < 0, problem.row_lower, 0.0)
        )
        return float(problem.offset + sum(least) - self.prices @ sides)
