"""An optimisation model as arrays, built once and solved many times."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.program.open_ranges import implied_limits
from gridfront.solvers.program.shapes import BILINEAR, SQUARE, curvature
from gridfront.solvers.program.terms import TermGroup
from gridfront.solvers.program.units import unit_of
from gridfront.solvers.program.valve_terms import ValveTerms, find_valve_terms


@dataclass(frozen=True, eq=False)
class Program:
    """Row values are `constant + linear @ x + coupling @ terms(x)`, held between the row bounds.

    The last rows are the objectives, each divided by its scale and without bounds. An epsilon on an
    objective is therefore only a change of bounds.
    """

    lower: Floats
    upper: Floats
    integer: Mask
    constant: Floats
    linear: sparse.csr_array
    coupling: sparse.csr_array
    groups: tuple[TermGroup, ...]
    row_lower: Floats
    row_upper: Floats
    objective_scales: Floats

    @property
    def objective_rows(self) -> slice:
        return slice(len(self.constant) - len(self.objective_scales), None)

    @cached_property
    def nonlinear_rows(self) -> Mask:
        return np.asarray(np.diff(self.coupling.indptr) > 0)

    @cached_property
    def term_curvature(self) -> Ints:
        """1 for each convex term, -1 for each concave one, 0 where neither is known."""
        parts = [curvature(group.shape, self.lower[group.columns]) for group in self.groups]
        return np.concatenate([np.zeros(0, dtype=np.int64), *parts])

    @cached_property
    def quadratic_terms(self) -> Mask:
        mask = np.zeros(self.coupling.shape[1], dtype=bool)
        for group in self.groups:
            mask[group.span] = group.shape in (SQUARE, BILINEAR)
        return mask

    @cached_property
    def valve_terms(self) -> ValveTerms:
        return find_valve_terms(self.groups)

    @cached_property
    def smoothed(self) -> "Program":
        """A relaxation: valve-point terms that only add to objectives are left out, as none is negative."""
        coupling, first = self.coupling.tocsc()[:, self.valve_terms.terms], self.objective_rows.start
        harmless = ((coupling[:first] != 0).sum(axis=0) == 0) & ((coupling < 0).sum(axis=0) == 0)
        if not harmless.any():
            return self
        kept = ~np.isin(np.arange(self.coupling.shape[1]), self.valve_terms.terms[harmless])
        return replace(self, coupling=self.coupling @ sparse.diags_array(kept * 1.0, format="csr"))

    @cached_property
    def unit(self) -> float:
        """What an absolute tolerance on its variables is to be multiplied by."""
        return unit_of(self.lower, self.upper, self.integer)

    @cached_property
    def pattern(self) -> sparse.csr_array:
        """1 wherever a row depends on a variable."""
        return sparse.csr_array((abs(self.linear) + abs(self.coupling) @ self.term_pattern) != 0, dtype=float)

    @property
    def term_pattern(self) -> sparse.csr_array:
        """1 wherever a term depends on a variable."""
        return self._by_term([np.ones(group.columns.shape) for group in self.groups])

    @cached_property
    def implied_limits(self) -> tuple[Floats, Floats]:
        """The variables' limits, with open ones closed where the linear rows do that."""
        rows = ~self.nonlinear_rows
        sides = (self.row_lower - self.constant)[rows], (self.row_upper - self.constant)[rows]
        return implied_limits(self.linear[rows], *sides, self.lower, self.upper)

    def pushed_terms(self, held_below: Mask, held_above: Mask) -> tuple[Mask, Mask]:
        """The terms that some row, held below or above a limit, would gain by lowering, and by raising."""
        adds, takes = (self.coupling > 0).astype(float), (self.coupling < 0).astype(float)
        return held_below @ adds + held_above @ takes > 0, held_below @ takes + held_above @ adds > 0

    def with_rows(self, linear: sparse.csr_array, lower: Floats, upper: Floats) -> "Program":
        """More linear constraints, after the others."""
        cut, nothing = self.objective_rows.start, sparse.csr_array((len(lower), self.coupling.shape[1]))
        return replace(
            self,
            constant=np.insert(self.constant, cut, np.zeros(len(lower))),
            linear=sparse.vstack([self.linear[:cut], linear, self.linear[cut:]], format="csr"),
            coupling=sparse.vstack([self.coupling[:cut], nothing, self.coupling[cut:]], format="csr"),
            row_lower=np.insert(self.row_lower, cut, lower),
            row_upper=np.insert(self.row_upper, cut, upper),
        )

    def terms(self, x: Floats) -> Floats:
        return np.concatenate(
            [np.zeros(0), *(group.values(x[group.columns]).ravel() for group in self.groups)]
        )

    def rows(self, x: Floats) -> Floats:
        values: Floats = self.constant + self.linear @ x + self.coupling @ self.terms(x)
        return values

    def objectives(self, x: Floats) -> Floats:
        return self.rows(x)[self.objective_rows] * self.objective_scales

    def gradient(self, x: Floats, row_weights: Floats) -> Floats:
        """The gradient of a weighted sum of rows."""
        return row_weights @ self.linear + (row_weights @ self.coupling) @ self.term_slopes(x)

    def jacobian(self, x: Floats) -> sparse.csr_array:
        return self.linear + self.coupling @ self.term_slopes(x)

    def term_slopes(self, x: Floats) -> sparse.csr_array:
        """Terms by variables."""
        return self._by_term([group.gradients(x[group.columns]) for group in self.groups])

    def quadratic_hessian(self, term_weights: Floats) -> sparse.csr_array:
        """The Hessian of the weighted squares and products. Other terms are left out."""
        groups = [group for group in self.groups if group.shape in (SQUARE, BILINEAR)]
        ends = np.hstack([np.zeros((2, 0), np.int64), *(group.columns[:, [0, -1]].T for group in groups)])
        weights = np.concatenate([np.zeros(0), *(term_weights[group.span] for group in groups)])
        ends, weights = ends[:, weights != 0], weights[weights != 0]
        entries = np.tile(weights, 2), (ends.ravel(), ends[::-1].ravel())
        return sparse.csr_array(entries, shape=(len(self.lower),) * 2)

    def violation(self, x: Floats) -> float:
        rows = self.rows(x)
        fraction = np.abs(x - np.round(x))[self.integer]
        excesses = [self.row_lower - rows, rows - self.row_upper, self.lower - x, x - self.upper, fraction]
        return float(np.nan_to_num(np.concatenate(excesses), nan=np.inf).max(initial=0.0))

    def inside(self, share: float) -> Floats:
        """A point that far through each variable's range, or near zero where the range is open."""
        closed = np.isfinite(self.lower) & np.isfinite(self.upper)
        lower, upper = np.where(closed, self.lower, -1.0), np.where(closed, self.upper, 1.0)
        return np.clip(lower + share * (upper - lower), self.lower, self.upper)

    def _by_term(self, entries: list[Floats]) -> sparse.csr_array:
        """A matrix of terms by variables, from one entry for each variable of each term."""
        widths = [np.full(len(group.columns), group.columns.shape[1]) for group in self.groups]
        data = np.concatenate([np.zeros(0), *(part.ravel() for part in entries)])
        columns = np.concatenate([np.zeros(0, np.int64), *(group.columns.ravel() for group in self.groups)])
        starts = np.concatenate([[0], *widths]).cumsum()
        return sparse.csr_array((data, columns, starts), shape=(self.coupling.shape[1], len(self.lower)))
