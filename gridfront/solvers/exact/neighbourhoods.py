"""Small MILPs around the best solution of a large one. A neighbourhood is the columns that it holds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront._effort import EFFORT
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.backends.highs import solve_highs
from gridfront.solvers.exact.compile.matrix_problem import Incumbent, MatrixProblem


def outside_windows(columns: Ints) -> list[Ints]:
    """For overlapping windows of periods, the columns of all other periods. Short windows come first."""
    periods = np.arange(len(columns))
    lengths = [max(round(share * len(periods)), 1) for share in EFFORT.commitment.window_shares]
    return [
        columns[(periods < first) | (periods >= first + length)].ravel()
        for length in lengths
        for first in range(0, len(periods) - length // 2, max(2 * length // 3, 1))
    ]


def where_they_agree(columns: Ints, relaxed: Floats, problem: MatrixProblem, incumbent: Incumbent) -> Ints:
    """The columns in which the best solution equals an LP's (Danna, Rothberg and Le Pape 2005)."""
    best = _values(problem, best_start(problem, incumbent))[columns]
    return columns[~widened(np.abs(relaxed - best) > 1e-6)]


def widened(mask: Mask) -> Mask:
    """By one period to either side."""
    padded = np.pad(mask, ((1, 1), (0, 0)))
    return padded[:-2] | mask | padded[2:]


def search_on(
    held: Sequence[Ints], problem: MatrixProblem, incumbent: Incumbent, deadline: Deadline, gap: float
) -> None:
    """In passes with ever more nodes."""
    nodes = EFFORT.commitment.window_nodes
    while not _is_over(problem, incumbent, deadline):
        search(held, problem, incumbent, deadline, gap, nodes)
        nodes = min(nodes * EFFORT.growth, 2**30)


def search(
    held: Sequence[Ints],
    problem: MatrixProblem,
    incumbent: Incumbent,
    deadline: Deadline,
    gap: float,
    nodes: int = EFFORT.commitment.window_nodes,
) -> None:
    for columns in held:
        if _is_over(problem, incumbent, deadline):
            return
        start, lower, upper = best_start(problem, incumbent), problem.lower.copy(), problem.upper.copy()
        lower[columns] = upper[columns] = _values(problem, start)[columns].round()
        part = replace(
            problem, lower=lower, upper=upper, start=start, nodes=nodes, incumbent=incumbent, role="search"
        )
        solve_highs(part, deadline, gap * EFFORT.commitment.window_gap_share)


def best_start(problem: MatrixProblem, incumbent: Incumbent) -> tuple[Ints, Floats]:
    assert problem.start is not None
    return problem.start if (x := incumbent.x) is None else (np.arange(len(x)), x)


def _values(problem: MatrixProblem, start: tuple[Ints, Floats]) -> Floats:
    values = np.zeros(len(problem.cost))
    values[start[0]] = start[1]
    return values


def _is_over(problem: MatrixProblem, incumbent: Incumbent, deadline: Deadline) -> bool:
    return deadline.passed or (problem.enough is not None and incumbent.value <= problem.enough)
