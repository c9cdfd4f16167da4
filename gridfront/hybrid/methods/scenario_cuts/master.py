"""The master problem of Benders' decomposition: the first stage, and cuts on the cost of the second."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats
from gridfront.hybrid.methods.scenario_cuts.settings import SETTINGS
from gridfront.solvers.backends.matrix_solver import solve_matrix
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import MatrixAnswer, MatrixProblem, WarmStart
from gridfront.solvers.program.neighbourhoods import Neighbourhood


class Master:
    """After the first stage comes a column for the cost of the second.

    Cuts that were made with the same prices and weights form a family. It has a column for each period, and
    their sum is at most that cost.
    """

    def __init__(self, first_stage: MatrixProblem, periods: int) -> None:
        self._count, self._periods, self._warm = len(first_stage.cost), periods, WarmStart()
        self._problem = _with_columns(first_stage, np.ones(1))
        self._own_rows = len(first_stage.row_lower)
        # For each row, how many LPs have been solved since it was last needed. Only cuts age.
        self._idle, self._is_cut = np.zeros(self._own_rows, np.int64), np.zeros(self._own_rows, dtype=bool)

    def add_family(self, constant: float) -> None:
        width = len(self._problem.cost)
        self._problem, self._warm = (
            _with_columns(self._problem, np.zeros(self._periods)),
            self._widened(0, self._periods),
        )
        row = np.zeros((1, width + self._periods))
        row[0, self._count], row[0, width:] = 1.0, -1.0
        self._add_rows(sparse.csr_array(row), np.array([constant]), are_cuts=False)

    def add_cuts(self, constants: Floats, slopes: sparse.csr_array) -> None:
        """To the last family."""
        skipped = sparse.csr_array((self._periods, len(self._problem.cost) - self._count - self._periods))
        rows = sparse.hstack([-slopes, skipped, sparse.eye_array(self._periods)], format="csr")
        self._add_rows(rows, constants, are_cuts=True)

    def exclude(self, constants: Floats, slopes: sparse.csr_array) -> None:
        """Any first stage at which one of these is above zero."""
        others = sparse.csr_array((len(constants), len(self._problem.cost) - self._count))
        self._add_rows(sparse.hstack([-slopes, others], format="csr"), constants, are_cuts=False)

    def _add_rows(self, rows: sparse.csr_array, floors: Floats, *, are_cuts: bool) -> None:
        self._problem, self._warm = (
            self._problem.with_rows(rows, floors, floors + np.inf),
            self._widened(len(floors), 0),
        )
        self._idle = np.append(self._idle, np.zeros(len(floors), np.int64))
        self._is_cut = np.append(self._is_cut, np.full(len(floors), are_cuts))

    def _widened(self, rows: int, columns: int) -> WarmStart:
        return self._warm.widened(rows, columns) if len(self._warm.rows) else self._warm

    def relax(self, deadline: Deadline) -> tuple[float, Floats | None]:
        lp = replace(self._problem, integer=None, warm_start=self._warm)
        answer = solve_matrix(lp, deadline)
        if answer.multipliers is not None:
            self._idle = np.where(answer.multipliers != 0, 0, self._idle + 1)
        return self._found(answer)

    def drop_idle_cuts(self) -> None:
        kept, old = ~self._is_cut | (self._idle <= SETTINGS.idle_rounds), self._problem
        self._problem = replace(
            old, matrix=old.matrix[kept], row_lower=old.row_lower[kept], row_upper=old.row_upper[kept]
        )
        self._idle, self._is_cut, self._warm = self._idle[kept], self._is_cut[kept], WarmStart()

    @property
    def size(self) -> int:
        return len(self._problem.row_lower)

    def branch(self, deadline: Deadline, gap: float, within: Neighbourhood) -> tuple[float, Floats | None]:
        """The bound is only for that neighbourhood."""
        bound, x = self._found(solve_matrix(within.of(self._problem), deadline, gap))
        return bound, None if x is None else np.where(
            np.asarray(self._problem.integer)[: self._count], x.round(), x
        )

    def _found(self, answer: MatrixAnswer) -> tuple[float, Floats | None]:
        limits = self._problem.lower[: self._count], self._problem.upper[: self._count]
        return answer.bound, None if answer.x is None else answer.x[: self._count].clip(*limits)


def _with_columns(problem: MatrixProblem, cost: Floats) -> MatrixProblem:
    """Free and continuous ones."""
    assert problem.integer is not None
    return replace(
        problem,
        cost=np.append(problem.cost, cost),
        matrix=sparse.hstack(
            [problem.matrix, sparse.csr_array((problem.matrix.shape[0], len(cost)))], format="csr"
        ),
        lower=np.append(problem.lower, cost - np.inf),
        upper=np.append(problem.upper, cost + np.inf),
        integer=np.append(problem.integer, np.zeros(len(cost), dtype=bool)),
    )
