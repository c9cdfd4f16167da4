"""A long LP, solved from the bases of its windows.

The time of the simplex method grows with the square of the horizon. That of the windows grows in proportion,
and their bases together are so near the optimal one that few steps are left. The answer is that of the whole.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront.solvers.backends.highs import solve_highs, solve_side_by_side
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import BASIC, MatrixAnswer, MatrixProblem, WarmStart
from gridfront.solvers.program.timeline import Timeline, part


@dataclass(frozen=True)
class Settings:
    # An LP starts from the bases of windows that have about so many columns, if there are that many windows.
    columns: int = 3000
    least_windows: int = 3
    # The bases of shorter windows fit together too badly to be a start.
    least_periods: int = 12
    # A window with fewer coefficients is solved sooner without presolve.
    least_presolved: int = 20_000
    # The price of a row that spans the horizon is first guessed from so many of them.
    sampled_windows: int = 8


SETTINGS = Settings()


def solve_long_lp(problem: MatrixProblem, timeline: Timeline, deadline: Deadline) -> MatrixAnswer:
    """It starts from the problem's own basis, if that fits, and leaves the optimal one there."""
    warm = problem.warm_start or WarmStart()
    length = SETTINGS.columns * timeline.periods / len(problem.cost)
    windows = timeline.windows(max(length, SETTINGS.least_periods))
    if warm.shape != problem.matrix.shape and len(windows) >= SETTINGS.least_windows:
        _Windows(problem, timeline, windows, deadline).prepare(warm)
    if warm.shape == problem.matrix.shape:
        answer = solve_highs(replace(problem, warm_start=warm), deadline)
        if answer.bound > -np.inf or deadline.passed:
            return answer
        warm.rows = warm.rows[:0]
    return solve_highs(replace(problem, warm_start=warm), deadline)


class _Windows:
    """A budget is a row that has a term in most periods, such as a limit on an objective. It gets a price.

    Any other row belongs to its last period, or to the first if it joins the end of the horizon to the start.
    """

    def __init__(
        self, problem: MatrixProblem, timeline: Timeline, windows: list[range], deadline: Deadline
    ) -> None:
        self._problem, self._timeline, self._windows, self._deadline = problem, timeline, windows, deadline
        self._first, self._last = timeline.spans(problem.matrix)
        is_wide = self._last - self._first > max(timeline.periods / 2, 1)
        wide = np.flatnonzero(is_wide)
        touched = np.array([len(np.unique(timeline.period_of[problem.matrix[[r]].indices])) for r in wide])
        self._budgets = wide[touched > max(timeline.periods / 2, 2)]
        self._home = np.where(is_wide, self._first, self._last)
        self._home[self._budgets] = -1

    def prepare(self, warm: WarmStart) -> None:
        problem, prices = self._problem, self._budget_prices()
        priced = replace(problem, cost=problem.cost + prices @ problem.matrix[self._budgets])
        warm.rows, warm.columns = (
            np.full(problem.matrix.shape[0], BASIC),
            np.zeros(len(problem.cost), np.int64),
        )
        solve_side_by_side(lambda window: self._add_basis(priced, window, warm), self._windows)
        if prices.any():
            self._meet_budgets(priced, prices, warm)

    def _add_basis(self, problem: MatrixProblem, window: range, warm: WarmStart) -> None:
        for wraps in True, False:
            (rows, columns, own), basis = self._part(problem, window, wraps=wraps), WarmStart()
            own = replace(own, warm_start=basis, presolves=own.matrix.nnz > SETTINGS.least_presolved)
            if self._deadline.passed or solve_highs(own, self._deadline).multipliers is not None:
                break
        if basis.shape == own.matrix.shape:
            warm.rows[rows], warm.columns[columns] = basis.rows, basis.columns

    def _part(
        self, problem: MatrixProblem, window: range, *, wraps: bool
    ) -> tuple[Ints, Ints, MatrixProblem]:
        """A window that `wraps` follows on from its own end, so that it cannot live on a given state.

        Otherwise the rows that reach beyond it are left out.
        """
        timeline, columns = self._timeline, self._timeline.columns_in(window)
        is_within = (self._first >= window.start) & (self._last < window.stop)
        rows = np.flatnonzero((self._home >= window.start) & (self._home < window.stop) & (wraps | is_within))
        own = part(problem, rows, columns)
        if not wraps or timeline.series is None:
            return rows, columns, own
        at_end, entries = np.full(timeline.series.max() + 1, -1), problem.matrix[rows].tocoo()
        is_last = timeline.period_of[columns] == window.stop - 1
        at_end[timeline.series[columns[is_last]]] = np.flatnonzero(is_last)
        periods, twins = timeline.period_of[entries.col], at_end[timeline.series[entries.col]]
        moves = ((periods < window.start) | (periods >= window.stop)) & (twins >= 0)
        wrapped = sparse.csr_array(
            (entries.data[moves], (entries.row[moves], twins[moves])), own.matrix.shape
        )
        return rows, columns, replace(own, matrix=own.matrix + wrapped)

    def _budget_prices(self) -> Floats:
        """Those of a sample of the windows, which gets its share of each budget."""
        problem, budgets = self._problem, self._budgets
        if not len(budgets):
            return np.zeros(0)
        sample = self._windows[:: -(-len(self._windows) // SETTINGS.sampled_windows)]
        _, columns, parts = zip(
            *(self._part(problem, own, wraps=True) for own in sample),
            strict=True,
        )
        whole = replace(
            part(problem, budgets[:0], np.concatenate(columns)),
            matrix=sparse.block_diag([own.matrix for own in parts], format="csr"),
            row_lower=np.concatenate([own.row_lower for own in parts]),
            row_upper=np.concatenate([own.row_upper for own in parts]),
        )
        spent, share = (
            part(problem, budgets, np.concatenate(columns)),
            sum(map(len, sample)) / self._timeline.periods,
        )
        answer = solve_highs(
            whole.with_rows(spent.matrix, share * spent.row_lower, share * spent.row_upper), self._deadline
        )
        return (
            np.zeros(len(budgets))
            if answer.multipliers is None
            else answer.multipliers[-len(budgets) :].clip(min=0)
        )

    def _meet_budgets(self, priced: MatrixProblem, prices: Floats, warm: WarmStart) -> None:
        """The windows' bases suit the priced costs. With what is left of each budget as a variable at the
        same price, that LP is the given one but for a constant, and dual simplex can go on from them.
        """
        budgets, prices = self._budgets[prices > 0], prices[prices > 0]
        count, row_lower = len(budgets), priced.row_lower.copy()
        left = sparse.csr_array((np.ones(count), (budgets, np.arange(count))), (len(row_lower), count))
        row_lower[budgets], widened = priced.row_upper[budgets], warm.widened(columns=count)
        whole = MatrixProblem(
            np.append(priced.cost, prices),
            0.0,
            sparse.hstack([priced.matrix, left], format="csr"),
            row_lower,
            priced.row_upper,
            np.append(priced.lower, np.zeros(count)),
            np.append(priced.upper, priced.row_upper[budgets] - priced.row_lower[budgets]),
            warm_start=widened,
        )
        solve_highs(whole, self._deadline)
        warm.rows, warm.columns = widened.rows, widened.columns[:-count]
        warm.rows[budgets[widened.columns[-count:] == BASIC]] = BASIC
