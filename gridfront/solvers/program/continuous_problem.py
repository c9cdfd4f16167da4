"""One continuous problem posed on a program, and a solver's answer to it."""

from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.program.program import Program

_FEASIBLE = 1e-7


@dataclass(frozen=True, eq=False)
class ProximalTerm:
    """Adds ½ Σ stiffness (x - point)² to the objective."""

    point: Floats
    stiffness: Floats


@dataclass(frozen=True, eq=False)
class ContinuousProblem:
    """Minimise `row_weights · rows(x)` within the bounds. Only the `active` rows need to be imposed."""

    row_weights: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    active: Mask
    proximal: ProximalTerm | None = None
    # Whether the start matters: on concave arcs a solver that first goes to the centre ends elsewhere.
    stays_near: bool = False


@dataclass(frozen=True, eq=False)
class Solution:
    """The Lagrangian is the objective plus `multipliers · rows(x)`.

    Where `converged` is false these are only the solver's last values.
    """

    x: Floats
    multipliers: Floats
    converged: bool
    bound_multipliers: tuple[Floats, Floats] | None = None


def pose(
    program: Program,
    weights: Floats,
    epsilons: Floats,
    choices_from: Floats | None = None,
    held: Floats | None = None,
) -> ContinuousProblem | None:
    """Integers are relaxed, unless a point is given whose integers and arcs are to be kept.

    Variables stay at their values in `held`, where those are not NaN. None if that is plainly infeasible.
    """
    lower, upper = program.lower.copy(), program.upper.copy()
    if choices_from is not None:
        is_chosen = program.integer & ~np.isnan(choices_from)
        lower[is_chosen] = upper[is_chosen] = np.round(choices_from[is_chosen])
        program.valve_terms.confine(choices_from, lower, upper)
    if held is not None:
        lower, upper = np.where(np.isnan(held), lower, held), np.where(np.isnan(held), upper, held)
    row_weights, row_upper = np.zeros(len(program.constant)), program.row_upper.copy()
    row_weights[program.objective_rows] = (
        weights * program.objective_scales / (weights @ program.objective_scales or 1)
    )
    active = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    on_arcs = choices_from is not None and len(program.valve_terms) > 0
    if not _absorb_simple_rows(program, lower, upper, active, forcing=choices_from is not None):
        return None
    row_upper[program.objective_rows] = epsilons / program.objective_scales
    active[program.objective_rows] = np.isfinite(epsilons)
    return ContinuousProblem(row_weights, lower, upper, program.row_lower, row_upper, active, None, on_arcs)


def _absorb_simple_rows(
    program: Program, lower: Floats, upper: Floats, active: Mask, *, forcing: bool
) -> bool:
    """Turn linear rows with one free variable into bounds, and drop rows with none, in place.

    An interior-point method needs this: a row that pins a variable to its bound leaves no interior.
    """
    room = _FEASIBLE * program.unit
    while True:
        if forcing:
            _pin_forced(program, lower, upper, active)
        free = lower < upper
        free_counts = program.pattern @ free
        settled = active & (free_counts == 0)
        single = np.flatnonzero(active & (free_counts == 1) & ~program.nonlinear_rows)
        if settled.any():
            rows = program.rows(np.where(free, 0.0, lower))[settled]
            if np.any(
                (rows < program.row_lower[settled] - room) | (rows > program.row_upper[settled] + room)
            ):
                return False
        active[settled] = active[single] = False
        if not len(single):
            return True
        _tighten(program, single, lower, upper)
        if np.any(lower > upper + room):
            return False
        pinned = upper - lower < 1e-10 * program.unit
        lower[pinned] = upper[pinned]


def _pin_forced(program: Program, lower: Floats, upper: Floats, active: Mask) -> None:
    """Fix the variables of each inequality that can hold only with all of them at a bound."""
    rows = np.flatnonzero(active & ~program.nonlinear_rows & (program.row_lower < program.row_upper))
    for sign, limit in (1, program.row_upper), (-1, program.row_lower):
        block = sign * program.linear[rows]
        least = block.maximum(0) @ lower + block.minimum(0) @ upper
        with np.errstate(invalid="ignore"):
            forced = block[np.abs(sign * (limit - program.constant)[rows] - least) < 1e-11 * program.unit]
        ends = np.where(forced.data > 0, lower[forced.indices], upper[forced.indices])
        lower[forced.indices] = upper[forced.indices] = ends


def _tighten(program: Program, rows: Ints, lower: Floats, upper: Floats) -> None:
    free, block = lower < upper, program.linear[rows]
    fixed_part = program.constant[rows] + block @ np.where(free, 0.0, lower)
    entries = free[block.indices]
    columns, slopes = block.indices[entries], block.data[entries]
    ends = (program.row_lower[rows] - fixed_part) / slopes, (program.row_upper[rows] - fixed_part) / slopes
    np.maximum.at(lower, columns, np.minimum(*ends))
    np.minimum.at(upper, columns, np.maximum(*ends))
