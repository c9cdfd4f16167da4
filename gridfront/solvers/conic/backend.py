"""Conic solves by Clarabel. Nothing that it says is trusted: a bound is worked out from its multipliers."""

from dataclasses import dataclass, replace

import clarabel
import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Mask
from gridfront.solvers.backends.cone_rows import cone_rows, row_multipliers
from gridfront.solvers.conic.cones import Cones, split_among
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import MatrixProblem

_SETTINGS = {
    "verbose": False,
    "max_threads": 1,
    "max_iter": 100,
    # The cones are cliques already.
    "chordal_decomposition_enable": False,
    "presolve_enable": False,
    "static_regularization_constant": 1e-7,
    "iterative_refinement_max_iter": 3,
}
_LEAST_SIZE = 1e-3
_INFEASIBLE = clarabel.SolverStatus.PrimalInfeasible, clarabel.SolverStatus.AlmostPrimalInfeasible


@dataclass(frozen=True, eq=False)
class ConicProblem:
    """An LP with cones. The limits of an `implied` variable follow from the rest, and only serve bounds.

    `sizes` are the variables' usual magnitudes, and `value_size` is that of the least value.
    """

    linear: MatrixProblem
    cones: tuple[Cones, ...]
    implied: Mask
    sizes: Floats
    value_size: float = np.inf


@dataclass(frozen=True, eq=False)
class ConicAnswer:
    """Multipliers of the rows, which are positive on their upper sides, and multipliers within the cones.

    Without `x`, they are the solver's evidence that the problem is infeasible.
    """

    x: Floats | None
    multipliers: Floats
    cone_multipliers: Floats


def solve_conic(problem: ConicProblem, deadline: Deadline) -> ConicAnswer | None:
    """None if the solver leaves no numbers."""
    linear, sizes = problem.linear, problem.sizes
    stated = cone_rows(linear, ~problem.implied)
    rows = stated.rows @ sparse.diags_array(sizes)
    signs = stated.signs / np.maximum(np.sqrt(rows.multiply(rows).sum(axis=1)), 1e-9)
    matrix = sparse.vstack(
        [
            sparse.diags_array(signs) @ rows,
            *(own.matrix @ sparse.diags_array(-sizes) for own in problem.cones),
        ],
        format="csc",
    )
    limits = signs * stated.limits
    kinds = [clarabel.ZeroConeT(stated.equations), clarabel.NonnegativeConeT(len(signs) - stated.equations)]
    for own in problem.cones:
        is_norm = own.kind == "second-order"
        kinds += [
            clarabel.SecondOrderConeT(own.length) if is_norm else clarabel.PSDTriangleConeT(own.order)
        ] * own.count
    cost = linear.cost * sizes
    # The solver is most exact where costs are about 1, unless that makes the least value very small.
    steepest = float(np.abs(cost).max(initial=0.0)) or 1.0
    steepest = min(max(problem.value_size, _LEAST_SIZE * steepest), steepest)
    solver = clarabel.DefaultSolver(
        sparse.csc_array((len(sizes), len(sizes))),
        cost / steepest,
        matrix,
        np.concatenate([limits, *(own.constant for own in problem.cones)]),
        kinds,
        _settings(),
    )
    solver.set_termination_callback(lambda _: deadline.passed)
    solution = solver.solve()
    x, duals = np.array(solution.x) * sizes, np.array(solution.z) * steepest
    if not np.isfinite(duals).all():
        return None
    of_rows = row_multipliers(linear, stated.places, signs * duals[: len(signs)])
    within = [own.projected(part) for own, part in split_among(problem.cones, duals[len(signs) :])]
    is_point = solution.status not in _INFEASIBLE and np.isfinite(x).all()
    return ConicAnswer(x if is_point else None, of_rows, np.concatenate([np.zeros(0), *within]))


def _settings() -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    for name, setting in _SETTINGS.items():
        setattr(settings, name, setting)
    return settings


def with_priced_cones(problem: ConicProblem, cost: Floats, cone_multipliers: Floats) -> MatrixProblem:
    """The LP that pays for its cones. Multipliers within them make it a relaxation."""
    offset = 0.0
    for own, multipliers in split_among(problem.cones, cone_multipliers):
        cost, offset = cost - multipliers @ own.matrix, offset - float(multipliers @ own.constant)
    return replace(problem.linear, cost=cost, offset=offset)
