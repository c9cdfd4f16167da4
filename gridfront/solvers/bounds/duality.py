"""Lower bounds by weak duality, which hold whether or not the solver converged.

For multipliers of the right signs, the least value of the Lagrangian over the variables' box is a bound.
Where the Lagrangian is convex, its tangent at the solution gives that value. For an equality such as a
loss balance with a positive price, this is the bound of its convex relaxation.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridfront._arrays import Floats
from gridfront.solvers.front.archive import Bound
from gridfront.solvers.program.continuous_problem import ContinuousProblem, Solution
from gridfront.solvers.program.open_ranges import (
    allowed_multipliers,
    corrected_multipliers,
    falls_for_ever,
    net_slopes,
)
from gridfront.solvers.program.program import Program

# The largest block of a Hessian whose eigenvalues are worked out.
_LARGEST_DENSE_BLOCK = 1500
# Where a convex term's slope turns is sought at these distances, as shares of its variable's size.
_PROBES = (1e-6, 1e-3, 1.0, 1e3)


def lagrangian_bound(program: Program, problem: ContinuousProblem, solution: Solution) -> Bound | None:
    """A bound on a weighted sum of the objectives, under any epsilons. None if convexity is not proven."""
    x = np.clip(solution.x, problem.lower, problem.upper)
    lower, upper = _limits(program, problem)
    multipliers = allowed_multipliers(solution.multipliers, problem.row_lower, problem.row_upper)
    with np.errstate(all="ignore"):
        jacobian = program.jacobian(x)
        gradient = problem.row_weights @ jacobian
        bound = partial(_least_of_tangent, program, replace(problem, lower=lower, upper=upper), x, jacobian)
        if (found := bound(multipliers)) is not None or not np.isfinite(jacobian.data).all():
            return found
        # A variable that the Lagrangian bends up along needs no limit.
        bends = least_curvatures(
            program.quadratic_hessian((problem.row_weights + multipliers) @ program.coupling)
        )
        limits = np.where(bends > 0, 0.0, [lower, upper])
        if np.isfinite(limits).all():
            return None
        row_limits = problem.row_lower, problem.row_upper
        return bound(
            corrected_multipliers(gradient, jacobian, multipliers, row_limits, (limits[0], limits[1]))
        )


def _limits(program: Program, problem: ContinuousProblem) -> tuple[Floats, Floats]:
    """The epsilons are left out, as the bound is to hold under any."""
    if np.isfinite(problem.lower).all() and np.isfinite(problem.upper).all():
        return problem.lower, problem.upper
    lower, upper = program.implied_limits
    return np.maximum(problem.lower, np.minimum(lower, problem.upper)), np.minimum(
        problem.upper, np.maximum(upper, problem.lower)
    )


def _least_of_tangent(
    program: Program,
    problem: ContinuousProblem,
    x: Floats,
    jacobian: sparse.csr_array,
    multipliers: Floats,
) -> Bound | None:
    sides = np.where(multipliers > 0, problem.row_upper, problem.row_lower)
    sides[multipliers == 0] = sides[program.objective_rows] = 0.0
    row_weights = problem.row_weights + multipliers
    term_weights = row_weights @ program.coupling
    if not np.isfinite(sag := _sag_of_concave_terms(program, problem, x, term_weights)):
        return None
    slopes = net_slopes(np.zeros(len(x)), jacobian, row_weights)
    bends = least_curvatures(program.quadratic_hessian(term_weights))
    down, up = problem.lower - x, problem.upper - x
    if (falling := falls_for_ever(slopes, down, up) & (bends == 0)).any():
        turn = _turning_distances(program, x, slopes * falling, term_weights)
        down, up = np.where(falling & (slopes > 0), -turn, down), np.where(falling & (slopes < 0), turn, up)
    drop = _least_change(slopes, bends, down, up)
    value = float(row_weights @ (program.rows(x) - sides) + drop.sum() + sag)
    weights = row_weights[program.objective_rows] / program.objective_scales
    return Bound(weights, value, np.full(len(weights), np.inf)) if np.isfinite(value) else None


def _turning_distances(program: Program, x: Floats, slopes: Floats, term_weights: Floats) -> Floats:
    """How far downhill each variable can go before its own convex terms have cancelled its slope.

    Those terms lie above their tangents by a convex function, so nothing is gained beyond there.
    """
    distances = np.full(len(x), np.inf)
    own = [group for group in program.groups if group.columns.shape[1] == 1]
    weights = term_weights * ((term_weights * program.term_curvature > 0) & ~program.quadratic_terms)
    for share in _PROBES[::-1]:
        step, there = -np.sign(slopes) * share * (1 + np.abs(x)), slopes.copy()
        for group in own:
            change = group.gradients((x + step)[group.columns]) - group.gradients(x[group.columns])
            change = np.where(weights[group.span] != 0, weights[group.span] * change.ravel(), 0.0)
            there += np.bincount(group.columns[:, 0], change, len(x))
        # Far out on a curve that only levels off, round-off could pass for a turn.
        distances = np.where(there * slopes < -1e-6 * slopes**2, np.abs(step), distances)
    return distances


def _sag_of_concave_terms(
    program: Program, problem: ContinuousProblem, x: Floats, term_weights: Floats
) -> float:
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


def _least_change(slopes: Floats, bends: Floats, down: Floats, up: Floats) -> Floats:
    """The minimum of slope d + ½ bend d² for d from `down` to `up`."""
    vertex = np.where(bends > 0, np.clip(-slopes / bends, down, up), 0.0)
    changes = [slopes * vertex + bends * vertex**2 / 2]
    for end in (down, up):
        is_endless = (bends < 0) | ((bends == 0) & (slopes * np.sign(end) < 0))
        changes.append(
            np.where(np.isfinite(end), slopes * end + bends * end**2 / 2, np.where(is_endless, -np.inf, 0))
        )
    least: Floats = np.min(changes, axis=0)
    return least


def least_curvatures(hessian: sparse.csr_array) -> Floats:
    """A diagonal D with hessian - D positive semidefinite: the least eigenvalue of each coupled block."""
    curvatures: Floats = hessian.diagonal()
    if np.count_nonzero(curvatures) == hessian.nnz:
        return curvatures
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
