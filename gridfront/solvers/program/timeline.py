"""When each column and each row of a problem belongs, and the part of the problem that lies in a window."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.program.matrix_problem import MatrixProblem


@dataclass(frozen=True, eq=False)
class Timeline:
    """The period of each column, from 0. Those of one `series` are the same thing in different periods."""

    period_of: Ints
    series: Ints | None = None

    @property
    def periods(self) -> int:
        return int(self.period_of.max(initial=0)) + 1

    def windows(self, length: float) -> list[range]:
        """Of about this length, and all alike."""
        count = int(np.clip(round(self.periods / length), 1, self.periods))
        return [
            range(*ends) for ends in pairwise(np.linspace(0, self.periods, count + 1).round().astype(int))
        ]

    def columns_in(self, window: range) -> Ints:
        return np.flatnonzero((self.period_of >= window.start) & (self.period_of < window.stop))

    def spans(self, matrix: sparse.csr_array) -> tuple[Ints, Ints]:
        """The first and the last period of each row."""
        first, last = np.zeros((2, matrix.shape[0]), np.int64)
        filled, periods = np.diff(matrix.indptr) > 0, self.period_of[matrix.indices]
        if filled.any():
            starts = matrix.indptr[:-1][filled]
            first[filled], last[filled] = (
                np.minimum.reduceat(periods, starts),
                np.maximum.reduceat(periods, starts),
            )
        return first, last


def dated_by_rows(period_of: Ints, matrix: sparse.csr_array, is_local: Mask) -> Ints:
    """A column without a period, marked -1, takes the latest of the `is_local` row that ends earliest."""
    period_of, entries = (
        np.pad(period_of, (0, matrix.shape[1] - len(period_of)), constant_values=-1),
        matrix.tocoo(),
    )
    while (is_open := period_of < 0).any():
        ends = Timeline(period_of).spans(matrix)[1][entries.row]
        telling, found = (ends >= 0) & is_local[entries.row], np.full(len(period_of), np.iinfo(np.int64).max)
        np.minimum.at(found, entries.col[telling], ends[telling])
        if not (is_found := is_open & (found < np.iinfo(np.int64).max)).any():
            break
        period_of[is_found] = found[is_found]
    return np.maximum(period_of, 0)


def part(problem: MatrixProblem, rows: Ints, columns: Ints, others: Floats | None = None) -> MatrixProblem:
    """The other columns are held at their values in `others`, which are zero at its own. It has no offset."""
    matrix = problem.matrix[rows]
    held = 0.0 if others is None else matrix @ others
    return MatrixProblem(
        problem.cost[columns],
        0.0,
        matrix[:, columns],
        problem.row_lower[rows] - held,
        problem.row_upper[rows] - held,
        problem.lower[columns],
        problem.upper[columns],
        None if problem.integer is None else problem.integer[columns],
        milp_solver=problem.milp_solver,
    )
