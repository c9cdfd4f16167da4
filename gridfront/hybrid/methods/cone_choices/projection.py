"""A program without some of its variables, and linear cuts that stand for what it has lost."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridfront._arrays import Ints, Mask
from gridfront.solvers.conic.relaxation import Relaxed
from gridfront.solvers.conic.stand_ins import Box
from gridfront.solvers.program.matrix_problem import Floored
from gridfront.solvers.program.open_ranges import allowed_multipliers, pressed_sides
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.subprogram import Subprogram

# Of a cut's steepest slope. A MILP solver cannot use smaller ones.
_LEAST_SLOPE = 1e-7
# Of the steepest slope in any cut of one solve. Flatter cuts are the solver's noise.
_LEAST_SIZE = 1e-6


class Projection:
    """`program` has neither the `inner` variables nor their rows. A variable of an objective always stays."""

    def __init__(self, whole: Program, inner: Mask) -> None:
        self._inner = inner & ~(whole.pattern[whole.objective_rows].sum(axis=0) > 0)
        self._inner_terms = whole.term_pattern @ self._inner > 0
        own_rows = sparse.diags_array((whole.pattern @ self._inner == 0) * 1.0, format="csr")
        outer = replace(whole, linear=own_rows @ whole.linear, coupling=own_rows @ whole.coupling)
        part = Subprogram(outer, ~self._inner)
        self.program, self.columns = part.program, part.columns

    def cuts(self, relaxed: Relaxed, limits: Box) -> Floored:
        """One for each group of inner variables that hang together.

        A cut is the sum of that group's constraints times their multipliers, with the inner variables at
        whichever of their `limits` weaken it most.
        """
        linear, cones, answer = relaxed.problem.linear, relaxed.problem.cones, relaxed.answer
        multipliers = allowed_multipliers(answer.multipliers, linear.row_lower, linear.row_upper)
        sides = pressed_sides(multipliers, linear.row_lower, linear.row_upper)
        # As weights · (matrix @ x + constants) ≥ 0.
        matrix = sparse.vstack([linear.matrix, *(own.matrix for own in cones)], format="csr")
        constants = np.concatenate([-sides, *(own.constant for own in cones)])
        weights = np.concatenate([-multipliers, answer.cone_multipliers])
        lengths = [np.ones(len(sides), np.int64), *(np.full(own.count, own.length) for own in cones)]
        sums = self._groups(matrix, np.concatenate(lengths)) @ sparse.diags_array(weights)
        slopes = sparse.csr_array(sums @ matrix)
        sizes = abs(slopes[:, self.columns]).max(axis=1).toarray()
        is_kept = np.isin(slopes.indices, self.columns) & (
            np.abs(slopes.data) > _LEAST_SLOPE * np.repeat(sizes, np.diff(slopes.indptr))
        )
        kept, lost = (
            sparse.csr_array((slopes.data * own, slopes.indices, slopes.indptr), slopes.shape, copy=True)
            for own in (is_kept, ~is_kept)
        )
        most = _nonzero(lost.maximum(0)) @ limits.upper + _nonzero(lost.minimum(0)) @ limits.lower
        floors = -(sums @ constants) - most
        usable = np.flatnonzero(np.isfinite(floors) & (sizes > _LEAST_SIZE * sizes.max(initial=0.0)))
        rows = sparse.diags_array(1 / sizes[usable]) @ kept[usable][:, self.columns]
        return Floored(_nonzero(rows), floors[usable] / sizes[usable])

    def _groups(self, matrix: sparse.csr_array, lengths: Ints) -> sparse.csr_array:
        """Groups by rows. A constraint takes up so many rows. One without an inner variable is in none."""
        is_inner = np.ones(matrix.shape[1], dtype=bool)
        is_inner[: len(self._inner) + len(self._inner_terms)] = np.append(self._inner, self._inner_terms)
        starts = np.append(0, lengths.cumsum())
        rows_of = sparse.csr_array((np.ones(starts[-1]), np.arange(starts[-1]), starts))
        touched = rows_of @ abs(matrix[:, is_inner])
        count, labels = connected_components(
            sparse.bmat([[None, touched], [touched.T, None]]), directed=False
        )
        members = np.flatnonzero(np.diff(touched.indptr))
        groups = sparse.csr_array((np.ones(len(members)), (labels[members], members)), (count, len(lengths)))
        return groups[np.unique(labels[members])] @ rows_of


def _nonzero(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix = sparse.csr_array(matrix)
    matrix.eliminate_zeros()
    return matrix
