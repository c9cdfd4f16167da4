"""An LP, QP or MILP solved in units that suit the values that it really reaches.

A solver's tolerances are absolute. It overlooks a slope of 1e-9, and in a system of 0.1 kW a whole load.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Mask
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import MatrixAnswer, MatrixProblem, MilpSolver
from gridfront.solvers.program.penalties import (
    with_gentle_costs,
    with_gentle_rows,
    without_swamped_entries,
)
from gridfront.solvers.program.scaling import STEEP_SLOPE
from gridfront.solvers.program.units import SMALL, unit_of

_TRIES = 4
# A penalty that is paid is scaled to at most this, which leaves the ordinary slopes above the tolerance.
_PAID_SLOPE = 1e8
# The least mean slope, and the least value of a MILP, that the solver resolves well.
_GENTLEST_SLOPE, _LEAST_VALUE = 1e-5, 1.0
# A value below this is the noise around zero.
_NOTHING = 1e-9
# A coefficient above this is far steeper than an ordinary slope.
_LEVER = 1e3


def solve_conditioned(
    solve: MilpSolver, problem: MatrixProblem, deadline: Deadline, gap: float = 0.0
) -> MatrixAnswer:
    """The answer is in the problem's own units."""
    unit = _unit(problem)
    if unit == 1:
        return solve_with_penalties(solve, problem, deadline, gap)
    units = np.where(_integers(problem), 1.0, unit)
    row_units = np.where(abs(problem.matrix) @ ~_integers(problem) > 0, unit, 1.0)
    answer = solve_with_penalties(
        solve, _zoomed(_in_units(problem, units, row_units), 1 / unit), deadline, gap
    )
    return replace(
        answer,
        x=None if answer.x is None else answer.x * units,
        bound=answer.bound * unit,
        multipliers=None if answer.multipliers is None else answer.multipliers * unit / row_units,
    )


def solve_with_penalties(
    solve: MilpSolver, problem: MatrixProblem, deadline: Deadline, gap: float = 0.0
) -> MatrixAnswer:
    """Penalties are first taken not to be paid. Each solution shows if that and the scale were right."""
    zoom, steepest, best = 1.0, STEEP_SLOPE, MatrixAnswer(None, -np.inf)
    has_steep_rows = np.abs(problem.matrix.data).max(initial=0.0) > STEEP_SLOPE
    posed, in_rows = with_gentle_rows(problem) if has_steep_rows else (problem, None)
    for _ in range(_TRIES):
        gentle, relief = with_gentle_costs(_zoomed(posed, zoom), steepest)
        gentle = replace(gentle, presolves=False) if _has_a_lever(gentle) else gentle
        answer = solve(without_swamped_entries(gentle) if has_steep_rows else gentle, deadline, gap)
        bound = max(best.bound, answer.bound / zoom)
        if answer.x is None:
            return replace(answer, x=best.x, bound=bound)
        x = relief.settled(in_rows.settled(answer.x) if in_rows else answer.x)
        if (paid := relief.columns[relief.paid(x)]).size:
            zoom = min(zoom, _power_of_two(_PAID_SLOPE / np.abs(problem.cost[paid]).max()))
            steepest = 2 * _PAID_SLOPE
        elif in_rows and in_rows.paid(x).any():
            posed, in_rows = problem, None
        elif (shortfall := _lack_of_resolution(gentle, x)) > 1:
            zoom, bound = zoom * _power_of_two(100 * shortfall), best.bound
        else:
            multipliers = None if answer.multipliers is None else answer.multipliers / zoom
            return replace(answer, x=x, bound=bound, multipliers=multipliers)
        best = replace(answer, x=x, bound=bound, multipliers=None)
        if deadline.passed:
            break
    return best


def _has_a_lever(problem: MatrixProblem) -> bool:
    """Whether a MILP has a limit that a variable can visibly move within its tolerance.

    Presolve takes such a variable to be fixed. On a steep front that gives a bound which is too high.
    """
    integer = _integers(problem)
    if not integer.any():
        return False
    entries = problem.matrix.tocoo()
    is_steep = (np.abs(entries.data) > _LEVER) & ~integer[entries.col]
    rows = entries.row[is_steep]
    limits = np.where(np.isinf(problem.row_lower), np.abs(problem.row_upper), np.inf)[rows]
    return bool(np.any((limits > 0) & (np.abs(entries.data[is_steep]) > 10 * limits)))


def _lack_of_resolution(problem: MatrixProblem, x: Floats) -> float:
    """The factor by which the costs are too small at this solution."""
    value = float(np.abs(problem.cost) @ np.abs(x))
    if problem.hessian is not None:
        value += abs(float(x @ problem.hessian @ x))
    if value < _NOTHING:
        return 0.0
    needed = _GENTLEST_SLOPE * float(np.abs(x[problem.cost != 0]).sum())
    return max(needed, _LEAST_VALUE * _integers(problem).any()) / value


def _unit(problem: MatrixProblem) -> float:
    """No smaller than the largest balance among the continuous variables."""
    integer = _integers(problem)
    if (unit := unit_of(problem.lower, problem.upper, integer)) == 1:
        return 1.0
    is_balance = (problem.row_lower == problem.row_upper) & (abs(problem.matrix) @ integer == 0)
    size = max(unit, np.abs(problem.row_lower[is_balance]).max(initial=0.0))
    return _power_of_two(size) if size < SMALL else 1.0


def _in_units(problem: MatrixProblem, units: Floats, row_units: Floats) -> MatrixProblem:
    of_columns, hessian, start = sparse.diags_array(units, format="csr"), problem.hessian, problem.start
    return replace(
        problem,
        cost=problem.cost * units,
        matrix=sparse.diags_array(1 / row_units, format="csr") @ problem.matrix @ of_columns,
        row_lower=problem.row_lower / row_units,
        row_upper=problem.row_upper / row_units,
        lower=problem.lower / units,
        upper=problem.upper / units,
        hessian=None if hessian is None else of_columns @ hessian @ of_columns,
        start=None if start is None else (start[0], start[1] / units[start[0]]),
    )


def _zoomed(problem: MatrixProblem, zoom: float) -> MatrixProblem:
    if zoom == 1:
        return problem
    return replace(
        problem,
        cost=zoom * problem.cost,
        offset=zoom * problem.offset,
        hessian=None if problem.hessian is None else zoom * problem.hessian,
        enough=None if problem.enough is None else zoom * problem.enough,
    )


def _integers(problem: MatrixProblem) -> Mask:
    return np.zeros(len(problem.cost), dtype=bool) if problem.integer is None else problem.integer


def _power_of_two(factor: float) -> float:
    """It scales without round-off."""
    return float(2.0 ** np.round(np.log2(factor)))
