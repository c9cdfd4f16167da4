"""Linear rows as Clarabel takes them: the equations first, and then one inequality for each finite side."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.program.matrix_problem import MatrixProblem


@dataclass(frozen=True, eq=False)
class ConeRows:
    """Each is sign × row ≤ sign × limit. `places` count the problem's rows, and then its variables."""

    rows: sparse.csr_array
    signs: Floats
    limits: Floats
    places: Ints
    equations: int


def cone_rows(problem: MatrixProblem, is_stated: Mask) -> ConeRows:
    """The limits of the variables that are stated become rows too."""
    stated = sparse.eye_array(len(problem.cost), format="csr")[is_stated]
    rows = sparse.vstack([problem.matrix, stated], format="csr")
    lower = np.append(problem.row_lower, problem.lower[is_stated])
    upper = np.append(problem.row_upper, problem.upper[is_stated])
    is_equal = lower == upper
    kinds = is_equal, ~is_equal & (upper < np.inf), ~is_equal & (lower > -np.inf)
    sides = [np.flatnonzero(is_of_kind) for is_of_kind in kinds]
    places = np.concatenate(sides)
    signs = np.repeat([1.0, 1.0, -1.0], list(map(len, sides)))
    limits = np.where(signs > 0, upper[places], lower[places])
    return ConeRows(rows[places], signs, limits, places, len(sides[0]))


def row_multipliers(problem: MatrixProblem, places: Ints, signed_duals: Floats) -> Floats:
    """Of the problem's own rows. They are positive on the upper sides."""
    count = len(problem.row_lower)
    return np.bincount(places, signed_duals, count).astype(float)[:count]
