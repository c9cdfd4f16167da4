"""Sends a problem in matrix form to its solver. HiGHS takes all but the MILPs that name another."""

from gridfront.solvers.backends.conditioning import solve_conditioned
from gridfront.solvers.backends.highs import solve_highs
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import MatrixAnswer, MatrixProblem


def solve_matrix(problem: MatrixProblem, deadline: Deadline, gap: float = 0.0) -> MatrixAnswer:
    if problem.milp_solver == "highs" or not problem.has_integers:
        return solve_conditioned(solve_highs, problem, deadline, gap)
    from gridfront.solvers.backends.other_solvers import solve_in_pyomo  # Slow to import.

    return solve_conditioned(solve_in_pyomo, problem, deadline, gap)
