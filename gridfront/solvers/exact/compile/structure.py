"""What the rows of a program imply about its variables, and a MILP can use."""

import numpy as np
from scipy import sparse

from gridfront._arrays import Ints
from gridfront.solvers.exact.compile.program import Program


def switches(program: Program) -> Ints:
    """For each variable a binary z such that 0 ≤ x ≤ u z is among the constraints, or -1."""
    found, linear = np.full(len(program.lower), -1), program.linear
    is_binary = program.integer & (program.lower == 0) & (program.upper == 1)
    has_two_entries = (np.diff(linear.indptr) == 2) & ~program.nonlinear_rows
    for sign, limits in (1, program.row_upper), (-1, program.row_lower):
        starts = linear.indptr[:-1][has_two_entries & (limits == program.constant)]
        for own, other in (starts, starts + 1), (starts + 1, starts):
            x, z = linear.indices[own], linear.indices[other]
            fits = (
                (sign * linear.data[own] > 0) & is_binary[z] & ~program.integer[x] & (program.lower[x] == 0)
            )
            found[x[fits]] = z[fits]
    return found


def interchangeable_pairs(program: Program, among: Ints) -> Ints:
    """Pairs of variables that can swap their values in any solution, so that one may be held above the other.

    Each variable is paired with the last of its kind before it.
    """
    linear, coupling = program.linear.tocsc(), program.coupling.tocsc()
    terms: dict[int, list[object]] = {column: [] for column in among.tolist()}
    for kind, group in enumerate(program.groups):
        for k, slot in np.argwhere(np.isin(group.columns, among)).tolist():
            term = group.span.start + k
            # A term of several variables is like no other.
            mark = term if group.columns.shape[1] > 1 else group.constants[k].tobytes()
            terms[group.columns[k, slot]].append((kind, slot, mark, _entries(coupling, term)))
    last: dict[object, int] = {}
    pairs = []
    for j, own in terms.items():
        key = program.lower[j], program.upper[j], program.integer[j], _entries(linear, j), tuple(own)
        pairs += [(last[key], j)] if key in last else []
        last[key] = j
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def _entries(matrix: sparse.csc_array, column: int) -> tuple[bytes, bytes]:
    span = slice(*matrix.indptr[column : column + 2])
    return matrix.indices[span].tobytes(), matrix.data[span].tobytes()
