"""Relaxations that keep a penalty from swamping the ordinary coefficients beside it.

If x ≥ l and c is steep, then c x ≥ c l + c' (x - l) for any gentler c'. So a bound that is proven with c'
holds for c too, and it is just as tight where x stays at l.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.program.matrix_problem import MatrixProblem
from gridfront.solvers.program.scaling import STEEP_SLOPE

# A variable that is this near to the limit that it is pressed to rests on it.
RESTING = 1e-9
# In a row, a penalty is cut to so many times the ordinary entries.
_ROW_SPREAD = 1e4
# Beside a row's largest entry, a MILP solver cannot resolve this share of it.
_UNRESOLVED = 1e-7


@dataclass(frozen=True, eq=False)
class Relief:
    """What is taken off the slopes of some `columns`, each of which is pressed to the limit in `ends`."""

    columns: Ints
    slopes: Floats
    ends: Floats

    def paid(self, x: Floats, margin: Floats | float = RESTING) -> Mask:
        return np.abs(x[self.columns] - self.ends) > margin

    def settled(self, x: Floats) -> Floats:
        """With the resting ones exactly at their limits. Times a penalty, a solver's noise is real money."""
        x = x.copy()
        x[self.columns] = np.where(self.paid(x), x[self.columns], self.ends)
        return x


def relief_of(cost: Floats, lower: Floats, upper: Floats, steepest: float = STEEP_SLOPE) -> Relief:
    ends = np.where(cost > 0, lower, upper)
    columns = np.flatnonzero((np.abs(cost) > steepest) & np.isfinite(ends))
    return Relief(columns, cost[columns] - np.sign(cost[columns]) * steepest, ends[columns])


def with_gentle_costs(problem: MatrixProblem, steepest: float) -> tuple[MatrixProblem, Relief]:
    relief = relief_of(problem.cost, problem.lower, problem.upper, steepest)
    cost = problem.cost.copy()
    cost[relief.columns] = np.sign(relief.slopes) * steepest
    return replace(problem, cost=cost, offset=problem.offset + float(relief.slopes @ relief.ends)), relief


def with_gentle_rows(problem: MatrixProblem) -> tuple[MatrixProblem, Relief]:
    """The same for one-sided rows, such as a limit on the cost. Only penalties that rest at zero count."""
    matrix = problem.matrix
    rows, sizes = _rows_of_entries(matrix), np.abs(matrix.data)
    is_ordinary = (sizes > 0) & (sizes * _ROW_SPREAD < _row_maxima(matrix, sizes)[rows])
    counts = np.bincount(rows[is_ordinary], minlength=matrix.shape[0])
    logarithms = np.bincount(rows[is_ordinary], np.log(sizes[is_ordinary]), matrix.shape[0])
    ordinary = np.where(counts > 0, np.exp(logarithms / np.maximum(counts, 1)), np.inf)
    caps = np.maximum(_ROW_SPREAD * ordinary, STEEP_SLOPE)[rows]
    # 1 for a row that is held from above alone, and -1 for one that is held from below alone.
    sides = (1.0 * np.isinf(problem.row_lower) - np.isinf(problem.row_upper))[rows]
    ends = np.where(sides * matrix.data > 0, problem.lower[matrix.indices], problem.upper[matrix.indices])
    is_cut = (sizes > caps) & (sides != 0) & (ends == 0)
    entries = np.where(is_cut, np.clip(matrix.data, -caps, caps), matrix.data)
    gentle = sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
    relief = Relief(matrix.indices[is_cut].astype(np.int64), (matrix.data - entries)[is_cut], ends[is_cut])
    return replace(problem, matrix=gentle), relief


def without_swamped_entries(problem: MatrixProblem) -> MatrixProblem:
    """A relaxation for a MILP solver, whose proof would be false if it overlooked them."""
    matrix, integer = problem.matrix, problem.integer
    if integer is None or not integer.any():
        return problem
    # A large coefficient of an integer is a big M, which the solver tightens by itself.
    largest = _row_maxima(matrix, np.abs(matrix.data) * ~integer[matrix.indices])[_rows_of_entries(matrix)]
    return problem.without_entries((largest > STEEP_SLOPE) & (np.abs(matrix.data) < _UNRESOLVED * largest))


def _rows_of_entries(matrix: sparse.csr_array) -> Ints:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _row_maxima(matrix: sparse.csr_array, sizes: Floats) -> Floats:
    maxima = np.zeros(matrix.shape[0])
    np.maximum.at(maxima, _rows_of_entries(matrix), sizes)
    return maxima
