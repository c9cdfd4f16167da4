"""A large MILP, with a search around its best solution in place of the solver's own heuristics."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._effort import EFFORT
from gridfront._threads import usable_cores
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.backends.highs import solve_highs
from gridfront.solvers.exact.compile.matrix_problem import Incumbent, MatrixAnswer, MatrixProblem


def solve_with_search(
    held: Sequence[Ints], problem: MatrixProblem, deadline: Deadline, gap: float
) -> MatrixAnswer:
    """Each neighbourhood holds some columns. The problem must have a start.

    Under a time limit the search runs beside the MILP, on a second core. Otherwise it comes first, so that
    the result does not depend on the clock.
    """
    incumbent, done = Incumbent(), threading.Event()
    whole = replace(problem, incumbent=incumbent, role="proof")
    if deadline.at_s == np.inf or usable_cores() < 2:
        _search(held[: len(held) // 2], problem, incumbent, deadline, gap)
        answer = solve_highs(replace(whole, role="both"), deadline, gap)
    else:
        with ThreadPoolExecutor(1) as pool:
            helper = pool.submit(_search_on, held, problem, incumbent, replace(deadline, ended=done), gap)
            try:
                answer = solve_highs(whole, deadline, gap)
            finally:
                done.set()
            helper.result()
    is_better = incumbent.x is not None and (
        answer.x is None or incumbent.x @ problem.cost < answer.x @ problem.cost
    )
    return replace(answer, x=incumbent.x) if is_better else answer


def _search_on(
    held: Sequence[Ints], problem: MatrixProblem, incumbent: Incumbent, deadline: Deadline, gap: float
) -> None:
    """In passes with ever more nodes."""
    nodes = EFFORT.commitment.window_nodes
    while not _is_over(problem, incumbent, deadline):
        _search(held, problem, incumbent, deadline, gap, nodes)
        nodes = min(nodes * EFFORT.growth, 2**30)


def _search(
    held: Sequence[Ints],
    problem: MatrixProblem,
    incumbent: Incumbent,
    deadline: Deadline,
    gap: float,
    nodes: int = EFFORT.commitment.window_nodes,
) -> None:
    assert problem.start is not None
    for columns in held:
        if _is_over(problem, incumbent, deadline):
            return
        start = problem.start if incumbent.x is None else (np.arange(len(incumbent.x)), incumbent.x)
        values: Floats = np.zeros(len(problem.cost))
        values[start[0]] = start[1]
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[columns] = upper[columns] = values[columns].round()
        part = replace(
            problem, lower=lower, upper=upper, start=start, nodes=nodes, incumbent=incumbent, role="search"
        )
        solve_highs(part, deadline, gap * EFFORT.commitment.window_gap_share)


def _is_over(problem: MatrixProblem, incumbent: Incumbent, deadline: Deadline) -> bool:
    return deadline.passed or (problem.enough is not None and incumbent.value <= problem.enough)
