"""Large-neighbourhood search: a MILP in which most choices are held at those of a known solution.

Choices come as a grid of periods by members, and a mask on it says which are free.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.program.matrix_problem import MatrixProblem

_SAME = 1e-6


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The columns that are held, their values, and the nodes that its search may take."""

    columns: Ints
    values: Floats
    nodes: int | None

    def of(self, problem: MatrixProblem) -> MatrixProblem:
        lower = problem.lower.copy()
        upper = problem.upper.copy()
        lower[self.columns] = upper[self.columns] = self.values
        return replace(problem, lower=lower, upper=upper, nodes=self.nodes)


def around(columns: Ints, values: Floats, free: Mask, nodes: int | None) -> Neighbourhood:
    return Neighbourhood(columns[~free], values[~free], nodes)


def anywhere(nodes: int) -> Neighbourhood:
    return Neighbourhood(np.zeros(0, np.int64), np.zeros(0), nodes)


def differ(first: Floats, second: Floats) -> Mask:
    """Where two solutions agree, they are likely to be right (Danna, Rothberg and Le Pape 2005)."""
    return np.abs(first - second) > _SAME


def widened(free: Mask) -> Mask:
    """By one period to either side."""
    padded = np.pad(free, ((1, 1), (0, 0)))
    return padded[:-2] | free | padded[2:]


def windows(shape: tuple[int, ...], shares: tuple[float, ...]) -> list[Mask]:
    """Overlapping ones, whose lengths are these shares of the horizon."""
    periods = np.indices(shape)[0]
    lengths = [max(round(share * shape[0]), 1) for share in shares]
    return [
        (periods >= first) & (periods < first + length)
        for length in lengths
        for first in range(0, shape[0] - length // 2, max(2 * length // 3, 1))
    ]


def tied_together(problem: MatrixProblem, is_choice: Mask) -> Ints:
    """A number for each set of choices that have equations to themselves, such as one unit's statuses."""
    terms = abs(problem.matrix)
    terms = terms[(terms @ ~is_choice == 0) & (problem.row_lower == problem.row_upper)]
    groups: Ints = connected_components(terms.T @ terms, directed=False)[1]
    return groups


def with_their_groups(free: Mask, groups: Ints) -> Mask:
    return np.isin(groups, groups[free])
