"""A two-stage MILP as one scenario's matrix, and what differs from scenario to scenario."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridfront._arrays import Floats, Ints, Mask
from gridfront.hybrid.statements.one_scenario import Variation
from gridfront.solvers.program.matrix_problem import MatrixProblem
from gridfront.solvers.program.timeline import Timeline, part


@dataclass(frozen=True, eq=False)
class Stages:
    """`slopes` is objectives by columns. The `first` columns are the same in every scenario.

    A row of the second stage is `joining` if it has that stage's columns of several periods.
    """

    problem: MatrixProblem
    slopes: Floats
    first: Ints
    period_of: Ints

    @property
    def periods(self) -> int:
        return int(self.period_of.max()) + 1

    @cached_property
    def is_second(self) -> Mask:
        return ~np.isin(np.arange(len(self.period_of)), self.first)

    @cached_property
    def second_rows(self) -> Ints:
        return np.flatnonzero(abs(self.problem.matrix) @ self.is_second)

    @cached_property
    def first_stage(self) -> MatrixProblem:
        rows = np.setdiff1d(np.arange(len(self.problem.row_lower)), self.second_rows)
        return part(self.problem, rows, self.first)

    @property
    def is_whole(self) -> Mask:
        """Of the first stage."""
        return np.asarray(self.first_stage.integer)

    @cached_property
    def units(self) -> Ints:
        """A number for each column of the first stage. Those that its rows join have the same."""
        pattern = abs(self.first_stage.matrix)
        return connected_components(pattern.T @ pattern, directed=False)[1] if len(self.first) else self.first

    def joined(self, first: Floats, second: Floats | None) -> Floats:
        x = np.empty(len(self.period_of))
        x[self.first], x[self.is_second] = first, second
        return x

    @cached_property
    def matrices(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The second stage's rows, in the columns of the first stage and in its own."""
        rows = self.problem.matrix[self.second_rows]
        return rows[:, self.first], rows[:, self.is_second]

    @cached_property
    def row_periods(self) -> tuple[Ints, Ints]:
        return Timeline(self.period_of[self.is_second]).spans(self.matrices[1])

    @property
    def joining(self) -> Ints:
        return np.flatnonzero(np.not_equal(*self.row_periods))

    def second_stage(self, variation: Variation) -> MatrixProblem:
        """With the first stage at zero, without costs, and with its integers relaxed."""
        own, rows, columns = variation.of(self.problem), self.second_rows, self.is_second
        limits = own.row_lower[rows], own.row_upper[rows], own.lower[columns], own.upper[columns]
        return MatrixProblem(np.zeros(columns.sum()), 0.0, self.matrices[1], *limits)


@dataclass(frozen=True, eq=False)
class Goal:
    """Weights for the means of the stages' objectives, and for the mean of the worst `tail` of the first."""

    means: Floats
    worst: float
    tail: float

    def shares(self, chances: Floats, values: Floats | None) -> Floats:
        """Scenarios by objectives. They make the goal of these values, and no more than it of any others."""
        in_tail = chances.copy()
        if values is not None:
            order = np.argsort(-values[:, 0], kind="stable")
            in_tail[order] = np.diff(np.minimum(chances[order].cumsum(), self.tail), prepend=0) / self.tail
        return np.outer(chances, self.means) + np.outer(in_tail, self.worst * np.eye(len(self.means))[0])


@dataclass(frozen=True, eq=False)
class TwoStageProblem:
    """`restate` is told each solution. It gives the stages with any rows that they then turn out to lack."""

    stages: Stages
    variations: list[Variation]
    chances: Floats
    restate: Callable[[list[Floats]], Stages | None]

    def mean_scenario(self) -> MatrixProblem:
        whole = self.stages.problem
        rows, columns = np.zeros((2, len(whole.row_lower))), np.zeros((2, len(whole.lower)))
        for s in np.flatnonzero(self.chances):
            own = self.variations[s].of(whole)
            rows += self.chances[s] * np.array([own.row_lower, own.row_upper])
            columns += self.chances[s] * np.array([own.lower, own.upper])
        return replace(whole, row_lower=rows[0], row_upper=rows[1], lower=columns[0], upper=columns[1])
