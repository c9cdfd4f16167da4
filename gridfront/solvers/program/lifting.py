"""Rewrites products of variables as squares, which tangents and chords can bound."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridfront._arrays import Floats, Ints
from gridfront.solvers.program.builder import ProgramBuilder, Row, program_rows
from gridfront.solvers.program.implications import interchangeable_pairs, switches
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.shapes import BILINEAR, SQUARE


class Lifting:
    """An equivalent program without products. Its extra variables are linear forms of the original ones.

    Each side of a row is written as Σ δ x² + Σ λ (v·x)² with every λ positive and δ zero or negative.
    What is nonconvex thus lies in the squares of the original variables, which all rows share.
    """

    def __init__(self, program: Program) -> None:
        self._original = self.program = program
        self._forms: list[dict[int, float]] = []
        if any(group.shape == BILINEAR for group in program.groups):
            self.program = self._lifted()

    @cached_property
    def switches(self) -> Ints:
        """For each variable a binary that is zero only where the variable is, or -1."""
        own = switches(self._original)
        shared = [set(own[list(form)].tolist()) for form in self._forms]
        return np.array([*own, *(members.pop() if len(members) == 1 else -1 for members in shared)], np.int64)

    @cached_property
    def twins(self) -> Ints:
        """Pairs of variables with valve-point terms that are interchangeable."""
        return interchangeable_pairs(self._original, self._original.valve_terms.columns)

    def extend(self, x: Floats) -> Floats:
        return np.concatenate([x, [sum(c * x[j] for j, c in form.items()) for form in self._forms]])

    def _lifted(self) -> Program:
        program, builder = self._original, ProgramBuilder()
        for column in zip(program.lower, program.upper, program.integer, strict=True):
            builder.add_column(*column)
        rows = program_rows(program)
        first_objective = program.objective_rows.start
        objectives = [self._separated(builder, row, 1.0) for row in rows[first_objective:]]
        for row, lower, upper in zip(
            rows[:first_objective], program.row_lower, program.row_upper, strict=False
        ):
            if not any(key[0] == BILINEAR for key in row.terms):
                builder.add_row(row, lower, upper)
                continue
            if np.isfinite(upper):
                builder.add_row(self._separated(builder, row, 1.0), upper=upper)
            if np.isfinite(lower):
                builder.add_row(self._separated(builder, row, -1.0), lower=lower)
        for row in objectives:
            builder.add_row(row)
        return builder.build(program.objective_scales)

    def _separated(self, builder: ProgramBuilder, row: Row, sign: float) -> Row:
        """The same sum, arranged so that `sign` times it is convex but for squares of single variables."""
        coupled = sorted({j for shape, columns, _ in row.terms if shape == BILINEAR for j in columns})
        position = {column: index for index, column in enumerate(coupled)}
        separated, form = Row(row.constant, dict(row.linear)), sparse.lil_array((len(coupled),) * 2)
        for key, coefficient in row.terms.items():
            if key[0] in (SQUARE, BILINEAR) and key[1][0] in position:
                form[position[key[1][0]], position[key[1][-1]]] = sign * coefficient
            else:
                separated.add_term(key, coefficient)
        symmetric = ((form + form.T) / 2).tocsr()
        count, labels = connected_components(symmetric != 0, directed=False)
        for members in (np.flatnonzero(labels == label) for label in range(count)):
            columns = [coupled[member] for member in members]
            eigenvalues, vectors = np.linalg.eigh(symmetric[members][:, members].toarray())
            shift = min(float(eigenvalues[0]), 0.0)
            for column in columns:
                separated.add_product(column, column, sign * shift)
            for weight, vector in zip(eigenvalues - shift, vectors.T, strict=True):
                if weight > 0:
                    column = self._add_form(builder, columns, vector)
                    separated.add_product(column, column, sign * weight)
        return separated

    def _add_form(self, builder: ProgramBuilder, columns: list[int], vector: Floats) -> int:
        form = {column: float(c) for column, c in zip(columns, vector, strict=True) if c}
        box = np.array([self._original.lower[list(form)], self._original.upper[list(form)]])
        ends = box * list(form.values())
        column = builder.add_column(ends.min(axis=0).sum(), ends.max(axis=0).sum())
        builder.add_row(Row(linear=form | {column: -1.0}), 0.0, 0.0)
        self._forms.append(form)
        return column
