"""A large convex QP by Clarabel's interior point, which factors a long horizon far quicker than Ipopt's."""

import numpy as np
from scipy import sparse

from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import MatrixAnswer, MatrixProblem

# Relative to the data. The checker's tolerance is absolute, so these are finer than Clarabel's own.
_TOLERANCE = 1e-11


def solve_qp(problem: MatrixProblem, deadline: Deadline, gap: float = 0.0) -> MatrixAnswer:
    """It proves nothing itself: a bound must come from its multipliers."""
    import clarabel  # Slow to import.

    assert problem.hessian is not None
    rows = sparse.vstack([problem.matrix, sparse.eye_array(len(problem.cost))], format="csr")
    lower = np.append(problem.row_lower, problem.lower)
    upper = np.append(problem.row_upper, problem.upper)
    equal = np.flatnonzero(lower == upper)
    capped = np.flatnonzero((lower < upper) & np.isfinite(upper))
    floored = np.flatnonzero((lower < upper) & np.isfinite(lower))
    places = np.concatenate([equal, capped, floored])
    signs = np.where(np.arange(len(places)) < len(equal) + len(capped), 1.0, -1.0)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_feas = settings.tol_gap_rel = _TOLERANCE
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.triu(problem.hessian)),
        problem.cost,
        sparse.csc_matrix(sparse.diags_array(signs) @ rows[places]),
        np.where(signs > 0, upper[places], -lower[places]),
        [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(places) - len(equal))],
        settings,
    )
    solver.set_termination_callback(lambda _: deadline.passed)
    solution = solver.solve()
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        return MatrixAnswer(None, -np.inf)
    multipliers = np.bincount(places, signs * np.array(solution.z), len(lower)).astype(float)
    x = np.clip(solution.x, problem.lower, problem.upper)
    return MatrixAnswer(x, -np.inf, multipliers[: len(problem.row_lower)])
