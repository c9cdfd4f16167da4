"""An LP, QP or MILP in matrix form, and what a solver says of it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.deadline import Deadline

# Statuses in a basis, as HiGHS numbers them.
AT_LOWER, BASIC = 0, 1
SolveRole = Literal["search", "proof", "both"]


@dataclass(eq=False)
class WarmStart:
    """Shared by a run of similar LPs. Each starts from the last optimal basis, if it has the same shape.

    The basis is a status for each row and each column. It need not be regular.
    """

    rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    columns: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def widened(self, rows: int = 0, columns: int = 0) -> "WarmStart":
        """For an LP with so many more, after the others."""
        return WarmStart(
            np.pad(self.rows, (0, rows), constant_values=BASIC),
            np.pad(self.columns, (0, columns), constant_values=AT_LOWER),
        )


class Incumbent:
    """The best solution that any of several solves of one MILP has found. Threads may share it."""

    def __init__(self) -> None:
        self.value, self._lock = np.inf, threading.Lock()
        self.x: Floats | None = None

    def offer(self, value: float, x: Floats) -> None:
        with self._lock:
            if value < self.value:
                self.x, self.value = x, value


@dataclass(frozen=True, eq=False)
class Floored:
    """Rows of the form `matrix @ x ≥ floors`."""

    matrix: sparse.csr_array
    floors: Floats

    def __add__(self, other: "Floored") -> "Floored":
        matrix = sparse.vstack([self.matrix, other.matrix], format="csr")
        return Floored(matrix, np.append(self.floors, other.floors))

    def __getitem__(self, rows: slice | Ints) -> "Floored":
        return Floored(self.matrix[rows], self.floors[rows])

    def room(self, x: Floats) -> Floats:
        return self.matrix @ x - self.floors


@dataclass(frozen=True, eq=False)
class MatrixProblem:
    """Minimise offset + cost · x + ½ xᵀ hessian x, with `matrix @ x` and x within their bounds.

    A MILP may have a `start`, which is some columns and their values, a budget of `nodes`, and a
    value that is `enough` to stop at. Without `nodes` it gets `effort` times the usual number. Solves
    that share an `incumbent` may each take a `role`: to search for solutions, or to prove a bound.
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
    effort: int = 1
    warm_start: WarmStart | None = None
    presolves: bool = True
    absolute_gap: float = 1e-9
    incumbent: Incumbent | None = None
    role: SolveRole = "both"
    milp_solver: str = "highs"

    @property
    def has_integers(self) -> bool:
        return self.integer is not None and bool(self.integer.any())

    def with_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> "MatrixProblem":
        """More, after the others."""
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def without_entries(self, is_dropped: Mask) -> "MatrixProblem":
        """A relaxation, in which each row makes room for the terms that it loses."""
        matrix = self.matrix
        if not (is_dropped := is_dropped & (matrix.data != 0)).any():
            return self
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))[is_dropped]
        ends = matrix.data[is_dropped] * np.array([self.lower, self.upper])[:, matrix.indices[is_dropped]]
        least, most = (
            np.bincount(rows, end, matrix.shape[0]) for end in (ends.min(axis=0), ends.max(axis=0))
        )
        kept = sparse.csr_array(
            (matrix.data * ~is_dropped, matrix.indices, matrix.indptr), shape=matrix.shape
        )
        return replace(self, matrix=kept, row_lower=self.row_lower - most, row_upper=self.row_upper - least)


@dataclass(frozen=True, eq=False)
class MatrixAnswer:
    """`x` is None without a feasible point. `bound` is -inf if nothing is proven, inf if infeasibility.

    A MILP's `work` is its simplex iterations times its rows. A second does about 1e7.
    """

    x: Floats | None
    bound: float
    multipliers: Floats | None = None
    work: int = 0
    is_cut_short: bool = False


# Takes the problem, the deadline and the relative gap.
MilpSolver = Callable[[MatrixProblem, Deadline, float], MatrixAnswer]
