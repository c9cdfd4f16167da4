"""Lower bounds by weak duality, which hold whether or not the solver converged.

For multipliers of the right signs, the least value of the Lagrangian over the variables' box is a bound.
Where the Lagrangian is convex, its tangent at the solution gives that value. For an equality such as a
loss balance with a positive price, this is the bound of its convex relaxation.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridfront._arrays import Floats, Mask
from gridfront.solvers.exact.program import Program
from gridfront.solvers.exact.subproblem import Solution, Subproblem
from gridfront.solvers.pareto.ledger import Bound

# Along a variable without bounds, a slope this small is the solver's residual. It is charged over
# ten times the variable's size in place of an infinite range.
_FLAT, _REACH = 1e-6, 10.0
_LARGEST_DENSE_BLOCK = 1500


@dataclass(frozen=True, eq=False)
class Cut:
    """Every feasible x has weights · (scaled objectives) ≥ value + slopes · x."""

    weights: Floats
    slopes: Floats
    value: float


def lagrangian_bound(program: Program, problem: Subproblem, solution: Solution) -> Bound | None:
    """A bound on a weighted sum of the objectives, whatever their caps. None if convexity is not proven."""
    cut = lagrangian_cut(program, problem, solution, np.zeros(len(solution.x), dtype=bool))
    if cut is None:
        return None
    return Bound(cut.weights / program.objective_scales, cut.value, np.full(len(cut.weights), np.inf))


def lagrangian_cut(program: Program, problem: Subproblem, solution: Solution, kept: Mask) -> Cut | None:
    """The Lagrangian's tangent, minimised over every variable but the kept ones."""
    x = np.clip(solution.x, problem.lower, problem.upper)
    sides = np.where(solution.multipliers > 0, problem.row_upper, problem.row_lower)
    multipliers = np.where(np.isfinite(sides), solution.multipliers, 0.0)
    sides[multipliers == 0] = sides[program.objective_rows] = 0.0
    row_weights = problem.row_weights + multipliers
    term_weights = row_weights @ program.coupling
    with np.errstate(all="ignore"):
        if not np.isfinite(sag := _sag_of_concave_terms(program, problem, x, term_weights)):
            return None
        slopes = program.gradient(x, row_weights)
        kept_slopes, slopes = slopes * kept, slopes * ~kept
        bends = least_curvatures(program.quadratic_hessian(term_weights))
        drop = _least_change(slopes, bends, *_room(problem, x, slopes, bends))
        value = float(row_weights @ (program.rows(x) - sides) + drop.sum() + sag - kept_slopes @ x)
    return Cut(row_weights[program.objective_rows], kept_slopes, value) if np.isfinite(value) else None


def _sag_of_concave_terms(program: Program, problem: Subproblem, x: Floats, term_weights: Floats) -> float:
    """How far the weighted terms that are neither convex nor quadratic can fall below their tangents at x.

    A concave term of one variable does so most at an end of its range. Of others nothing is known.
    """
    is_open = ~(program.quadratic_terms | (term_weights == 0) | (term_weights * program.term_curvature > 0))
    total = 0.0
    for group in (group for group in program.groups if is_open[group.span].any()):
        chosen, at = is_open[group.span], x[group.columns]
        if at.shape[1] > 1 or not program.term_curvature[group.span][chosen].all():
            return -np.inf
        ends = problem.lower[group.columns], problem.upper[group.columns]
        errors = [group.values(end) - group.values(at) - group.gradients(at) * (end - at) for end in ends]
        total += float(np.min(term_weights[group.span] * np.reshape(errors, (2, -1)), axis=0)[chosen].sum())
    return total


def _room(problem: Subproblem, x: Floats, slopes: Floats, bends: Floats) -> tuple[Floats, Floats]:
    reach = np.where((np.abs(slopes) <= _FLAT) & (bends >= 0), _REACH * (1 + np.abs(x)), np.inf)
    down, up = problem.lower - x, problem.upper - x
    return np.where(np.isinf(down), -reach, down), np.where(np.isinf(up), reach, up)


def _least_change(slopes: Floats, bends: Floats, down: Floats, up: Floats) -> Floats:
    """The minimum of slope d + ½ bend d² for d from `down` to `up`."""
    vertex = np.where(bends > 0, np.clip(-slopes / bends, down, up), 0.0)
    changes = [slopes * vertex + bends * vertex**2 / 2]
    for end in (down, up):
        falls_for_ever = (bends < 0) | ((bends == 0) & (slopes * np.sign(end) < 0))
        changes.append(
            np.where(
                np.isfinite(end), slopes * end + bends * end**2 / 2, np.where(falls_for_ever, -np.inf, 0)
            )
        )
    least: Floats = np.min(changes, axis=0)
    return least


def least_curvatures(hessian: sparse.csr_array) -> Floats:
    """A diagonal D with hessian - D positive semidefinite: the least eigenvalue of each coupled block."""
    curvatures: Floats = hessian.diagonal()
    _, labels = connected_components(hessian != 0, directed=False)
    sizes = np.bincount(labels)[labels]
    for size in np.unique(sizes[sizes > 1]):
        members = np.flatnonzero(sizes == size)
        members = members[np.argsort(labels[members], kind="stable")]
        blocks = hessian[members][:, members].tocoo()
        if size > _LARGEST_DENSE_BLOCK:
            # Gershgorin's discs.
            curvatures[members] += np.abs(curvatures[members]) - abs(blocks).sum(axis=1)
            continue
        stack = np.zeros((len(members) // size, size, size))
        stack[blocks.row // size, blocks.row % size, blocks.col % size] = blocks.data
        eigenvalues = np.linalg.eigvalsh(np.nan_to_num(stack))
        round_off = np.abs(eigenvalues[:, 0]) < 1e-13 * np.abs(eigenvalues).max(axis=1)
        curvatures[members] = np.repeat(np.where(round_off, 0.0, eigenvalues[:, 0]), size)
    return curvatures
