"""What the rows of a program imply about its variables, and a MILP can use."""

import numpy as np
from scipy import sparse

from gridfront._arrays import Ints
from gridfront.solvers.program.program import Program


def switches(program: Program) -> Ints:
    """For each variable a binary z such that the constraints hold it at 0 while z is 0, or -1.

    Such a row has no negative variable, and keeps a sum below terms that are z itself or vanish with it.
    """
    is_binary = program.integer & (program.lower == 0) & (program.upper == 1)
    is_plain = ~program.nonlinear_rows & (abs(program.linear) @ (program.lower < 0) == 0)
    sides = (1, program.row_upper), (-1, program.row_lower)
    rows = sparse.vstack(
        [sign * program.linear[is_plain & (limits == program.constant)] for sign, limits in sides]
    ).tocoo()
    is_free = (rows.data > 0) & ~program.integer[rows.col] & (program.lower[rows.col] == 0)
    found, above = np.where(is_binary, np.arange(len(is_binary)), -1), rows.data < 0
    # Once for a variable that is held below z, and once more for a sum of such.
    for _ in range(2):
        least, most = np.full(rows.shape[0], len(found)), np.full(rows.shape[0], -1)
        np.minimum.at(least, rows.row[above], found[rows.col[above]])
        np.maximum.at(most, rows.row[above], found[rows.col[above]])
        fits = is_free & (least == most)[rows.row] & (most[rows.row] >= 0) & (found[rows.col] < 0)
        found[rows.col[fits]] = most[rows.row[fits]]
    return np.where(is_binary, -1, found)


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
