"""The rest of a program as rows on the path alone, near one schedule. It only guides a search."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Mask
from gridfront._roles import Role
from gridfront.solvers.paths.separation import Separation
from gridfront.solvers.program.structure import Structure

# With more equations, all other columns are held.
_MOST_EQUATIONS = 1500
_NOTHING = 1e-9


@dataclass(frozen=True, eq=False)
class ReducedRest:
    """A flat path p adds `totals @ p + constants` to the totals, and needs `lower ≤ rows @ p ≤ upper`."""

    totals: Floats
    constants: Floats
    rows: Floats
    lower: Floats
    upper: Floats


def reduced_rest(separation: Separation, structure: Structure, x: Floats) -> ReducedRest:
    """The columns that equations tie to the path follow it, as a store's energy does.

    Any other column is held if it has a cost. If not, it is taken to be free, and its rows are left out.
    """
    rest = separation.rest
    first = rest.objective_rows.start
    jacobian = rest.jacobian(x)
    to_columns = separation.to_columns
    is_other = (np.diff(to_columns.indptr) == 0) & (rest.lower < rest.upper)
    equations = jacobian[np.flatnonzero(rest.row_lower == rest.row_upper)]
    is_tied = _appear_in(equations) & is_other
    is_at_a_limit = np.minimum(x - rest.lower, rest.upper - x) <= _NOTHING
    follows = is_tied & (equations.shape[0] <= _MOST_EQUATIONS)
    if np.count_nonzero(follows) > equations.shape[0]:
        follows &= ~(is_at_a_limit & ~structure.columns.are(Role.ENERGY)) & ~rest.integer
    is_free = is_other & ~is_tied & ~_appear_in(jacobian[first:])
    moves = np.zeros((0, to_columns.shape[1]))
    if follows.any():
        moves = -np.linalg.pinv(equations[:, follows].toarray()) @ (equations @ to_columns).toarray()
    slopes = (jacobian @ to_columns).toarray() + jacobian[:, follows] @ moves
    values = rest.rows(x)
    is_row = (abs(jacobian) @ is_free == 0) & (np.arange(len(values)) < first)
    rows = np.vstack([slopes[is_row], moves])
    path = separation.path(x).ravel()
    offsets = np.append(values[is_row], x[follows]) - rows @ path
    lower = np.append(rest.row_lower[is_row], rest.lower[follows]) - offsets
    upper = np.append(rest.row_upper[is_row], rest.upper[follows]) - offsets
    sizes = np.abs(rows).max(axis=1, initial=0.0)
    kept = sizes > _NOTHING
    return ReducedRest(
        slopes[first:],
        values[first:] - slopes[first:] @ path,
        rows[kept] / sizes[kept, None],
        lower[kept] / sizes[kept],
        upper[kept] / sizes[kept],
    )


def _appear_in(rows: sparse.csr_array) -> Mask:
    return np.asarray(abs(rows).sum(axis=0) > 0)
