"""Putting a program together row by row, and taking one apart."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.shapes import BILINEAR, SQUARE, Shape
from gridfront.solvers.program.terms import TermGroup

TermKey = tuple[Shape, tuple[int, ...], tuple[float, ...]]


@dataclass
class Row:
    """A sum under construction: coefficients by column, and by (shape, columns, constants)."""

    constant: float = 0.0
    linear: dict[int, float] = field(default_factory=dict)
    terms: dict[TermKey, float] = field(default_factory=dict)

    def add_linear(self, column: int, coefficient: float) -> None:
        self.linear[column] = self.linear.get(column, 0.0) + coefficient

    def add_term(self, key: TermKey, coefficient: float) -> None:
        self.terms[key] = self.terms.get(key, 0.0) + coefficient

    def add_product(self, i: int, j: int, coefficient: float) -> None:
        self.add_term((SQUARE, (i,), ()) if i == j else (BILINEAR, (min(i, j), max(i, j)), ()), coefficient)


def program_rows(program: Program) -> list[Row]:
    keys: list[TermKey] = [
        (group.shape, tuple(columns), tuple(constants))
        for group in program.groups
        for columns, constants in zip(group.columns.tolist(), group.constants.tolist(), strict=True)
    ]
    linear, coupling = program.linear.tolil(), program.coupling.tolil()
    return [
        Row(
            float(constant),
            dict(zip(linear.rows[r], linear.data[r], strict=True)),
            {keys[k]: c for k, c in zip(coupling.rows[r], coupling.data[r], strict=True)},
        )
        for r, constant in enumerate(program.constant)
    ]


class ProgramBuilder:
    """Gathers columns and rows. A term that appears in several rows is kept once."""

    def __init__(self) -> None:
        self._columns: list[tuple[float, float, bool]] = []
        self._rows: list[tuple[float, float, float]] = []
        self._linear = _Entries()
        self._coupling = _Entries()
        self._terms: dict[TermKey, int] = {}

    def add_column(self, lower: float, upper: float, integer: bool = False) -> int:
        self._columns.append((lower, upper, integer))
        return len(self._columns) - 1

    def add_row(self, row: Row, lower: float = -np.inf, upper: float = np.inf) -> None:
        self._rows.append((row.constant, lower, upper))
        self._linear.append(row.linear)
        known = self._terms
        self._coupling.append({known.setdefault(key, len(known)): c for key, c in row.terms.items() if c})

    def linear_rows(self, width: int) -> tuple[sparse.csr_array, Floats, Floats]:
        constant, lower, upper = np.array(self._rows, dtype=float).T
        return self._linear.matrix(width), lower - constant, upper - constant

    def build(self, objective_scales: Floats) -> Program:
        lower, upper, integer = np.array(self._columns, dtype=float).reshape(-1, 3).T.copy()
        constant, row_lower, row_upper = np.array(self._rows, dtype=float).T.copy()
        groups, order = self._grouped_terms()
        linear, coupling = self._linear.matrix(len(lower)), self._coupling.matrix(len(order))[:, order]
        return Program(
            lower,
            upper,
            integer > 0,
            constant,
            linear,
            coupling,
            groups,
            row_lower,
            row_upper,
            objective_scales,
        )

    def _grouped_terms(self) -> tuple[tuple[TermGroup, ...], Ints]:
        by_shape: dict[Shape, list[TermKey]] = {}
        for key in self._terms:
            by_shape.setdefault(key[0], []).append(key)
        groups: list[TermGroup] = []
        order: list[int] = []
        for shape, keys in by_shape.items():
            columns = np.array([key[1] for key in keys], dtype=np.int64)
            groups.append(
                TermGroup(shape, columns, np.array([key[2] for key in keys], dtype=float), len(order))
            )
            order += [self._terms[key] for key in keys]
        return tuple(groups), np.array(order, dtype=np.int64)


class _Entries:
    def __init__(self) -> None:
        self._starts = [0]
        self._columns: list[int] = []
        self._values: list[float] = []

    def append(self, row: dict[int, float]) -> None:
        self._columns += row
        self._values += row.values()
        self._starts.append(len(self._columns))

    def matrix(self, width: int) -> sparse.csr_array:
        parts = (
            np.array(self._values, dtype=float),
            np.array(self._columns, dtype=np.int64),
            np.array(self._starts),
        )
        matrix = sparse.csr_array(parts, shape=(len(self._starts) - 1, width))
        matrix.eliminate_zeros()
        matrix.sort_indices()
        return matrix
