"""A large MILP: its proof, with a search around its best solution in place of the solver's own heuristics."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from gridfront._arrays import Ints
from gridfront._effort import EFFORT
from gridfront._threads import usable_cores
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.backends.highs import solve_highs
from gridfront.solvers.exact.compile.matrix_problem import Incumbent, MatrixAnswer, MatrixProblem
from gridfront.solvers.exact.counts import CountBranching, Statuses
from gridfront.solvers.exact.neighbourhoods import (
    best_start,
    outside_windows,
    search,
    search_on,
    where_they_agree,
)


def solve_with_search(
    statuses: Statuses, problem: MatrixProblem, deadline: Deadline, gap: float
) -> MatrixAnswer:
    """The problem must have a start.

    Under a time limit the search in windows runs beside the proof, on a second core. Otherwise it comes
    first, so that the result does not depend on the clock.
    """
    incumbent, done, held = Incumbent(), threading.Event(), outside_windows(statuses.columns)
    whole = replace(problem, incumbent=incumbent, role="proof")
    if deadline.at_s == np.inf or usable_cores() < 2:
        search(held[: len(held) // 2], problem, incumbent, deadline, gap)
        answer = _prove(statuses, replace(whole, role="both"), deadline, gap)
    else:
        with ThreadPoolExecutor(1) as pool:
            helper = pool.submit(search_on, held, problem, incumbent, replace(deadline, ended=done), gap)
            try:
                answer = _prove(statuses, whole, deadline, gap)
            finally:
                done.set()
            helper.result()
    is_better = incumbent.x is not None and (
        answer.x is None or incumbent.x @ problem.cost < answer.x @ problem.cost
    )
    return replace(answer, x=incumbent.x) if is_better else answer


def _prove(statuses: Statuses, problem: MatrixProblem, deadline: Deadline, gap: float) -> MatrixAnswer:
    """Branching on counts comes first. The MILP solver, which has cuts, gets what that leaves open."""
    incumbent = problem.incumbent
    assert incumbent is not None
    if problem.matrix.shape[0] > EFFORT.counts.most_rows:
        return solve_highs(problem, deadline, gap)
    tree = CountBranching(problem, statuses, incumbent, gap)
    _explore(tree, statuses.columns, problem, deadline, gap)
    bound = min(tree.bound, incumbent.value)
    if tree.open_gap <= 0 or deadline.passed:
        return MatrixAnswer(incumbent.x, bound, is_cut_short=tree.open_gap > 0)
    rest = replace(_ending_at(problem, bound, gap), start=best_start(problem, incumbent))
    answer = solve_highs(rest, deadline, gap)
    return replace(answer, bound=max(answer.bound, bound))


def _explore(
    tree: CountBranching, columns: Ints, problem: MatrixProblem, deadline: Deadline, gap: float
) -> None:
    """In ever longer rounds, while they pay. After each, the best node's LP says where to search."""
    incumbent, budget, gaps = problem.incumbent, EFFORT.counts, [np.inf, np.inf]
    assert incumbent is not None
    for nodes in budget.round_nodes:
        tree.explore(nodes, deadline)
        if tree.open_gap <= 0 or (relaxed := tree.best_statuses) is None:
            return
        held = where_they_agree(columns, relaxed, problem, incumbent)
        search([held], _ending_at(problem, tree.bound, gap), incumbent, deadline, gap)
        gaps.append(tree.open_gap)
        if deadline.passed or gaps[-1] > budget.gap_left * gaps[-3]:
            return


def _ending_at(problem: MatrixProblem, bound: float, gap: float) -> MatrixProblem:
    """With a value that is enough to close the gap to this bound."""
    if not np.isfinite(bound):
        return problem
    enough = bound + gap / (1 + gap) * abs(bound)
    return replace(problem, enough=enough if problem.enough is None else max(enough, problem.enough))
