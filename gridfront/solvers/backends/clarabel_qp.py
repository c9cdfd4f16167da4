"""A large convex QP by Clarabel's interior point, which factors a long horizon far quicker than Ipopt's."""

import numpy as np
from scipy import sparse

from gridfront.solvers.backends.cone_rows import cone_rows, row_multipliers
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import MatrixAnswer, MatrixProblem

# Relative to the data. The checker's tolerance is absolute, so these are finer than Clarabel's own.
_TOLERANCE = 1e-11


def solve_qp(problem: MatrixProblem, deadline: Deadline, gap: float = 0.0) -> MatrixAnswer:
    """It proves nothing itself: a bound must come from its multipliers."""
    import clarabel  # Slow to import.

    assert problem.hessian is not None
    stated = cone_rows(problem, np.ones(len(problem.cost), dtype=bool))
    signs = stated.signs
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_feas = settings.tol_gap_rel = _TOLERANCE
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.triu(problem.hessian)),
        problem.cost,
        sparse.csc_matrix(sparse.diags_array(signs) @ stated.rows),
        signs * stated.limits,
        [clarabel.ZeroConeT(stated.equations), clarabel.NonnegativeConeT(len(signs) - stated.equations)],
        settings,
    )
    solver.set_termination_callback(lambda _: deadline.passed)
    solution = solver.solve()
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        return MatrixAnswer(None, -np.inf)
    multipliers = row_multipliers(problem, stated.places, signs * np.array(solution.z))
    x = np.clip(solution.x, problem.lower, problem.upper)
    return MatrixAnswer(x, -np.inf, multipliers)
