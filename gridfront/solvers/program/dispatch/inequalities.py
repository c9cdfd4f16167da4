"""Linear rows one at a time, and what they say of a column once others are known."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Ints
from gridfront._roles import Role
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.structure import Structure, Tags


@dataclass(frozen=True)
class Inequality:
    """Σ coefficient × column ≤ limit."""

    terms: Mapping[int, float]
    limit: float

    def given(self, values: Mapping[int, float]) -> "Inequality":
        known = sum(coefficient * values[j] for j, coefficient in self.terms.items() if j in values)
        return Inequality({j: c for j, c in self.terms.items() if j not in values}, self.limit - known)

    def replacing(self, sums: Mapping[int, Mapping[int, float]]) -> "Inequality":
        """With each of some columns written as a sum of others."""
        terms: dict[int, float] = defaultdict(float)
        for column, coefficient in self.terms.items():
            for other, share in sums.get(column, {column: 1.0}).items():
                terms[other] += coefficient * share
        return Inequality({j: c for j, c in terms.items() if c}, self.limit)


def implied_range(column: int, rows: Iterable[Inequality], program: Program) -> tuple[float, float]:
    """By each row alone, whatever its other columns are within their limits."""
    low = program.lower[column]
    high = program.upper[column]
    for row in rows:
        others = ((j, c) for j, c in row.terms.items() if j != column)
        room = row.limit - sum(c * (program.lower[j] if c > 0 else program.upper[j]) for j, c in others)
        coefficient = row.terms.get(column, 0.0)
        if coefficient > 0:
            high = min(high, room / coefficient)
        elif coefficient < 0:
            low = max(low, room / coefficient)
    return float(low), float(high)


class MemberRows:
    """The linear rows and the columns of one member."""

    def __init__(self, program: Program, structure: Structure, member: int) -> None:
        self.program = program
        columns = np.flatnonzero(structure.owners == member)
        in_order = columns[np.argsort(structure.columns.period[columns], kind="stable")]
        self._columns = _by_role(in_order, structure.columns)
        rows = np.flatnonzero(structure.rows.member == member)
        self._rows = _by_role(rows[~program.nonlinear_rows[rows]], structure.rows)

    def columns(self, role: Role) -> list[int]:
        """In the order of their periods."""
        return self._columns[role]

    def rows(self, *roles: Role) -> list[Inequality]:
        return inequalities(self.program, sorted(row for role in roles for row in self._rows[role]))


def _by_role(places: Ints, tags: Tags) -> dict[int, list[int]]:
    found = defaultdict(list)
    for place, role in zip(places.tolist(), tags.role[places].tolist(), strict=True):
        found[role].append(place)
    return found


def inequalities(program: Program, rows: Iterable[int]) -> list[Inequality]:
    """An equation gives two."""
    matrix = program.linear
    found = []
    for row in rows:
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = dict(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))
        if np.isfinite(most := program.row_upper[row] - program.constant[row]):
            found.append(Inequality(terms, float(most)))
        if np.isfinite(least := program.row_lower[row] - program.constant[row]):
            found.append(Inequality({j: -c for j, c in terms.items()}, -float(least)))
    return found


def by_column(rows: Iterable[Inequality]) -> dict[int, list[Inequality]]:
    found = defaultdict(list)
    for row in rows:
        for column in row.terms:
            found[column].append(row)
    return found
