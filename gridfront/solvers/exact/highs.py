"""LP, QP and MILP solves by HiGHS. Each solve gets a fresh model, so none inherits another's state."""

from collections.abc import Callable
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.deadline import Deadline

# Counts, not seconds, so that a run without a time limit is repeatable.
_MOST_NODES, _NODE_WORK = 20_000, 2e8
_QP_ITERATIONS_PER_VARIABLE = 20
_FEW_INTEGERS = 100
_STOPPED = tuple(
    getattr(highspy.HighsModelStatus, name)
    for name in ("kTimeLimit", "kSolutionLimit", "kInterrupt", "kObjectiveTarget")
)


@dataclass(frozen=True, eq=False)
class MatrixProblem:
    """Minimise offset + cost · x + ½ xᵀ hessian x, with `matrix @ x` and x within their bounds.

    A MILP may have a `start`, which is some columns and their values, a budget of `nodes`, and a
    value that is `enough` to stop at.
    """

    cost: Floats
    offset: float
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask | None = None
    hessian: sparse.csr_array | None = None
    start: tuple[Ints, Floats] | None = None
    nodes: int | None = None
    enough: float | None = None


@dataclass(frozen=True, eq=False)
class HighsAnswer:
    """`x` is None without a feasible point. `bound` is -inf if nothing is proven, inf if infeasibility.

    A MILP's `work` is its simplex iterations times its rows. A second does about 1e7.
    """

    x: Floats | None
    bound: float
    multipliers: Floats | None = None
    work: int = 0


# Takes the problem, the deadline and the relative gap.
MilpSolver = Callable[[MatrixProblem, Deadline, float], HighsAnswer]


def solve_highs(problem: MatrixProblem, deadline: Deadline, gap: float = 0.0) -> HighsAnswer:
    highs = _loaded(problem)
    if highs is None:
        return HighsAnswer(None, -np.inf)
    highs.setOptionValue("time_limit", deadline.remaining_s)
    highs.setOptionValue("mip_rel_gap", gap)
    # Python runs its handler for Ctrl-C only when it gets control back.
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(deadline.passed))
    if problem.enough is not None:
        highs.setOptionValue("objective_target", problem.enough)
    if problem.start is not None:
        highs.setSolution(len(problem.start[0]), problem.start[0].astype(np.int32), problem.start[1])
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        return HighsAnswer(None, np.inf)
    solution = highs.getSolution()
    feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    x = np.array(solution.col_value) if feasible else None
    optimal = status == highspy.HighsModelStatus.kOptimal
    if problem.integer is not None and problem.integer.any():
        iterations = max(info.simplex_iteration_count, 0)
        is_proof = optimal or (status in _STOPPED and iterations > 0)
        bound = info.mip_dual_bound if is_proof else -np.inf
        return HighsAnswer(x, bound, work=iterations * problem.matrix.shape[0])
    if not optimal:
        return HighsAnswer(x, -np.inf)
    return HighsAnswer(x, info.objective_function_value, -np.array(solution.row_dual))


def _loaded(problem: MatrixProblem) -> highspy.Highs | None:
    """None if HiGHS refuses the numbers."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-8)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-8)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-7)
    highs.setOptionValue("mip_abs_gap", 1e-9)
    integers = 0 if problem.integer is None else int(problem.integer.sum())
    nodes = problem.nodes or int(np.clip(_NODE_WORK / max(integers, 1) ** 2, 200, _MOST_NODES))
    highs.setOptionValue("mip_max_nodes", nodes)
    # On a small MILP branching is quicker than these heuristics.
    for heuristic in (
        ("rins", "rens", "root_reduced_cost", "feasibility_jump") if integers < _FEW_INTEGERS else ()
    ):
        highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
    # These are slow on a large MILP, and a caller that budgets its nodes has found its own starts.
    for search in (
        ("heuristic_run_feasibility_jump", "find_analytic_centre", "detect_symmetry") if problem.nodes else ()
    ):
        highs.setOptionValue(f"mip_{search}", False)
    highs.setOptionValue("mip_allow_restart", integers >= _FEW_INTEGERS)
    highs.setOptionValue("qp_iteration_limit", 100 + _QP_ITERATIONS_PER_VARIABLE * len(problem.cost))
    matrix = sparse.csr_array(problem.matrix)
    integer = np.zeros(len(problem.cost)) if problem.integer is None else problem.integer
    status = highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        highspy.MatrixFormat.kRowwise.value,
        highspy.ObjSense.kMinimize.value,
        problem.offset,
        problem.cost,
        problem.lower,
        problem.upper,
        problem.row_lower,
        problem.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        integer.astype(np.int32),
    )
    if status != highspy.HighsStatus.kError and problem.hessian is not None and problem.hessian.nnz:
        lower = sparse.tril(problem.hessian, format="csc")
        starts, rows = lower.indptr.astype(np.int32), lower.indices.astype(np.int32)
        triangular = highspy.HessianFormat.kTriangular.value
        status = highs.passHessian(lower.shape[0], lower.nnz, triangular, starts, rows, lower.data)
    return None if status == highspy.HighsStatus.kError else highs
