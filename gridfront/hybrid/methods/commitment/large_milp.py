"""A large MILP: its proof, with a search around its best solution in place of the solver's own heuristics."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront._threads import usable_cores
from gridfront.hybrid.methods.commitment.counts import CountBranching, Statuses
from gridfront.hybrid.methods.commitment.settings import SETTINGS
from gridfront.solvers.backends.highs import solve_highs
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import GROWTH
from gridfront.solvers.program.matrix_problem import Incumbent, MatrixAnswer, MatrixProblem
from gridfront.solvers.program.neighbourhoods import around, differ, widened, windows


class _Search:
    """Small MILPs around the best solution of a large one."""

    def __init__(self, statuses: Ints, incumbent: Incumbent, gap: float) -> None:
        self._statuses = statuses
        self._incumbent = incumbent
        self._gap = gap * SETTINGS.window_gap_share

    def run(self, problem: MatrixProblem, freed: Sequence[Mask], nodes: int, deadline: Deadline) -> None:
        for free in freed:
            if self._is_over(problem, deadline):
                return
            near = around(self._statuses, self.best_statuses(problem).round(), free, nodes).of(problem)
            start = _best_start(problem, self._incumbent)
            solve_highs(
                replace(near, start=start, incumbent=self._incumbent, role="search"), deadline, self._gap
            )

    def run_on(self, problem: MatrixProblem, freed: Sequence[Mask], deadline: Deadline) -> None:
        """In passes with ever more nodes."""
        nodes = SETTINGS.window_nodes
        while not self._is_over(problem, deadline):
            self.run(problem, freed, nodes, deadline)
            nodes = min(nodes * GROWTH, 2**30)

    def best_statuses(self, problem: MatrixProblem) -> Floats:
        columns, values = _best_start(problem, self._incumbent)
        x = np.zeros(len(problem.cost))
        x[columns] = values
        return x[self._statuses]

    def _is_over(self, problem: MatrixProblem, deadline: Deadline) -> bool:
        return deadline.passed or (problem.enough is not None and self._incumbent.value <= problem.enough)


def _best_start(problem: MatrixProblem, incumbent: Incumbent) -> tuple[Ints, Floats]:
    assert problem.start is not None
    return problem.start if (x := incumbent.x) is None else (np.arange(len(x)), x)


def solve_with_search(
    statuses: Statuses, problem: MatrixProblem, deadline: Deadline, gap: float
) -> MatrixAnswer:
    """The problem must have a start.

    Under a time limit the search in windows runs beside the proof, on a second core. Otherwise it comes
    first, so that the result does not depend on the clock.
    """
    incumbent = Incumbent()
    done = threading.Event()
    search = _Search(statuses.columns, incumbent, gap)
    freed = windows(statuses.columns.shape, SETTINGS.window_shares)
    whole = replace(problem, incumbent=incumbent, role="proof")
    if deadline.at_s == np.inf or usable_cores() < 2:
        search.run(problem, freed[: len(freed) // 2], SETTINGS.window_nodes, deadline)
        answer = _prove(statuses, replace(whole, role="both"), deadline, gap)
    else:
        with ThreadPoolExecutor(1) as pool:
            helper = pool.submit(search.run_on, problem, freed, replace(deadline, ended=done))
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
    if problem.matrix.shape[0] > SETTINGS.most_counted_rows:
        return solve_highs(problem, deadline, gap)
    tree = CountBranching(problem, statuses, incumbent, gap)
    _explore(tree, statuses.columns, problem, deadline, gap)
    bound = min(tree.bound, incumbent.value)
    if tree.open_gap <= 0 or deadline.passed:
        return MatrixAnswer(incumbent.x, bound, is_cut_short=tree.open_gap > 0)
    rest = replace(_ending_at(problem, bound, gap), start=_best_start(problem, incumbent))
    answer = solve_highs(rest, deadline, gap)
    return replace(answer, bound=max(answer.bound, bound))


def _explore(
    tree: CountBranching, columns: Ints, problem: MatrixProblem, deadline: Deadline, gap: float
) -> None:
    """In ever longer rounds, while they pay. After each, the best node's LP says where to search."""
    assert problem.incumbent is not None
    search = _Search(columns, problem.incumbent, gap)
    gaps = [np.inf, np.inf]
    for nodes in SETTINGS.round_nodes:
        tree.explore(nodes, deadline)
        if tree.open_gap <= 0 or (relaxed := tree.best_statuses) is None:
            return
        free = widened(differ(relaxed, search.best_statuses(problem)))
        search.run(_ending_at(problem, tree.bound, gap), [free], SETTINGS.window_nodes, deadline)
        gaps.append(tree.open_gap)
        if deadline.passed or gaps[-1] > SETTINGS.gap_left * gaps[-3]:
            return


def _ending_at(problem: MatrixProblem, bound: float, gap: float) -> MatrixProblem:
    """With a value that is enough to close the gap to this bound."""
    if not np.isfinite(bound):
        return problem
    enough = bound + gap / (1 + gap) * abs(bound)
    return replace(problem, enough=enough if problem.enough is None else max(enough, problem.enough))
