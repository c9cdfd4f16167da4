"""Exact sparse first and second derivatives of a program, in fixed patterns."""

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront.solvers.program.program import Program


class Derivatives:
    """The Jacobian of all rows, and the lower triangle of the Hessian of a weighted sum of them."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._coupling_by_term = program.coupling.T.tocsr()
        self._lay_out_jacobian()
        self._lay_out_hessian()

    def jacobian(self, x: Floats) -> Floats:
        slopes = _joined([group.gradients(x[group.columns]) for group in self._program.groups])
        entries: Floats = self._linear_entries + self._slopes_to_entries @ slopes
        return entries

    def hessian(self, x: Floats, row_weights: Floats) -> Floats:
        weights = self._coupling_by_term @ row_weights
        parts = [g.hessians(x[g.columns]) * weights[g.span, None] for g in self._program.groups]
        return np.bincount(self._hessian_slots, _joined(parts), len(self.hessian_rows)).astype(
            float, copy=False
        )

    def _lay_out_jacobian(self) -> None:
        program = self._program
        columns = _joined_indices([group.columns for group in program.groups])
        terms = _joined_indices(
            [np.repeat(np.r_[group.span], group.columns.shape[1]) for group in program.groups]
        )
        linear, nonlinear = program.linear.tocoo(), program.coupling.tocsc()[:, terms].tocoo()
        self.jacobian_rows, self.jacobian_columns, slots = _merged(
            np.concatenate([linear.row, nonlinear.row]), np.concatenate([linear.col, columns[nonlinear.col]])
        )
        count = len(self.jacobian_rows)
        self._linear_entries = np.bincount(slots[: linear.nnz], linear.data, count)
        places = slots[linear.nnz :], nonlinear.col
        self._slopes_to_entries = sparse.csr_array((nonlinear.data, places), shape=(count, len(columns)))

    def _lay_out_hessian(self) -> None:
        """The pattern has the whole diagonal, so that an proximal can be added."""
        groups, diagonal = self._program.groups, np.arange(len(self._program.lower))
        first = _joined_indices([diagonal, *(g.columns[:, g.hessian_rows] for g in groups)])
        second = _joined_indices([diagonal, *(g.columns[:, g.hessian_columns] for g in groups)])
        self.hessian_rows, self.hessian_columns, slots = _merged(
            np.maximum(first, second), np.minimum(first, second)
        )
        self.diagonal_slots, self._hessian_slots = slots[: len(diagonal)], slots[len(diagonal) :]


def _merged(rows: Ints, columns: Ints) -> tuple[Ints, Ints, Ints]:
    """The distinct places, and the slot among them of each given place."""
    width = int(columns.max(initial=0)) + 1
    places, slots = np.unique(rows.astype(np.int64) * width + columns, return_inverse=True)
    return places // width, places % width, slots


def _joined(parts: list[Floats]) -> Floats:
    return np.concatenate([np.zeros(0), *(part.ravel() for part in parts)])


def _joined_indices(parts: list[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, dtype=np.int64), *(part.ravel() for part in parts)])
