"""Bounds where a variable has no limit.

Along such a variable the least slope makes a Lagrangian fall for ever, and a solver always leaves one.
So limits are derived from the rows, or the multipliers are corrected until the slope is gone.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridfront._arrays import Floats, Mask
from gridfront.solvers.program.matrix_problem import MatrixProblem

_SUM_ROUND_OFF = 1e-14
_PROPAGATION_ROUNDS, _CORRECTION_ROUNDS = 4, 8
# A sum that is this small beside its terms is zero but for the rounding of floating-point arithmetic.
_ROUND_OFF = 1e-13


def implied_limits(
    matrix: sparse.csr_array, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """The limits, with the open ones closed where linear rows do that."""
    if np.isfinite(lower).all() and np.isfinite(upper).all():
        return lower, upper
    # As rows of the form a · x ≤ ceiling.
    ceilings = np.append(row_upper, -row_lower)
    rows = sparse.vstack([matrix, -matrix], format="csr")[np.isfinite(ceilings)].tocoo()
    rows.eliminate_zeros()
    ceilings, is_rising = ceilings[np.isfinite(ceilings)], rows.data > 0
    for _ in range(_PROPAGATION_ROUNDS):
        least = rows.data * np.where(is_rising, lower[rows.col], upper[rows.col])
        is_open = np.isinf(least)
        least[is_open] = 0.0
        others, sizes, opens = (
            np.bincount(rows.row, part)[rows.row] for part in (least, abs(least), is_open)
        )
        room = ceilings[rows.row] - (others - least) + 1e-9 * (sizes + np.abs(ceilings[rows.row]))
        limits = np.where(opens == is_open, room, np.inf) / rows.data
        low, high = np.full(len(lower), -np.inf), np.full(len(lower), np.inf)
        np.maximum.at(low, rows.col[~is_rising], limits[~is_rising])
        np.minimum.at(high, rows.col[is_rising], limits[is_rising])
        low, high = np.where(np.isinf(lower), low, lower), np.where(np.isinf(upper), high, upper)
        if np.array_equal(low, lower) and np.array_equal(high, upper):
            break
        lower, upper = low, high
    return lower, upper


def net_slopes(gradient: Floats, jacobian: sparse.csr_array, multipliers: Floats) -> Floats:
    """Of the Lagrangian, with what is only round-off set to zero."""
    slopes, sizes = gradient + multipliers @ jacobian, np.abs(gradient) + np.abs(multipliers) @ abs(jacobian)
    return np.where(np.abs(slopes) <= _ROUND_OFF * sizes, 0.0, slopes)


def falls_for_ever(slopes: Floats, lower: Floats, upper: Floats) -> Mask:
    return ((slopes > 0) & np.isinf(lower)) | ((slopes < 0) & np.isinf(upper))


def corrected_multipliers(
    gradient: Floats,
    jacobian: sparse.csr_array,
    multipliers: Floats,
    row_limits: tuple[Floats, Floats],
    limits: tuple[Floats, Floats],
) -> Floats:
    """Nearby multipliers with no slope towards an open side, if there are any. Their signs stay allowed.

    Each changes in proportion to its size, so a row without a multiplier gains none.
    """
    levelled = np.isinf(limits[0]) & np.isinf(limits[1])
    for _ in range(_CORRECTION_ROUNDS):
        slopes = net_slopes(gradient, jacobian, multipliers)
        if not (falling := falls_for_ever(slopes, *limits)).any():
            break
        levelled |= falling
        block = jacobian[:, levelled]
        weighted = sparse.diags_array(np.abs(multipliers)) @ block
        normal = sparse.csc_array(block.T @ weighted)
        ridge = sparse.diags_array(np.where(normal.diagonal() > 1e-300, 1e-14 * normal.diagonal(), 1.0))
        moved = multipliers - weighted @ splu(sparse.csc_array(normal + ridge)).solve(slopes[levelled])
        # What a step all but cancels should be zero.
        moved[np.abs(moved) <= 1e-6 * np.abs(multipliers)] = 0.0
        multipliers = allowed_multipliers(moved, *row_limits)
    return multipliers


def allowed_multipliers(multipliers: Floats, row_lower: Floats, row_upper: Floats) -> Floats:
    """A positive one presses on the upper side of its row, and a negative one on the lower."""
    return np.where(np.isfinite(pressed_sides(multipliers, row_lower, row_upper)), multipliers, 0.0)


def pressed_sides(multipliers: Floats, row_lower: Floats, row_upper: Floats) -> Floats:
    """The limit that each multiplier presses on, or 0 for a row without one."""
    return np.where(multipliers > 0, row_upper, np.where(multipliers < 0, row_lower, 0.0))


def dual_bound(problem: MatrixProblem, multipliers: Floats) -> float:
    """Of an LP, from any multipliers, and whatever its solver's tolerances (Neumaier and Shcherbina 2004)."""
    row_limits = problem.row_lower, problem.row_upper
    limits = implied_limits(problem.matrix, *row_limits, problem.lower, problem.upper)
    multipliers = allowed_multipliers(multipliers, *row_limits)
    multipliers = corrected_multipliers(problem.cost, problem.matrix, multipliers, row_limits, limits)
    slopes = net_slopes(problem.cost, problem.matrix, multipliers)
    sides = pressed_sides(multipliers, *row_limits)
    ends = np.where(slopes > 0, limits[0], np.where(slopes < 0, limits[1], 0.0))
    # A solver that has failed can give multipliers so large that their sum is all round-off.
    summed = abs(problem.offset) + np.abs(multipliers) @ np.abs(sides) + np.abs(slopes) @ np.abs(ends)
    return float(problem.offset - multipliers @ sides + slopes @ ends - _SUM_ROUND_OFF * summed)
