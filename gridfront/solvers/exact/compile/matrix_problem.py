"""An LP, QP or MILP in matrix form, and what a solver says of it."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.deadline import Deadline


@dataclass(eq=False)
class WarmStart:
    """Shared by a run of similar LPs. Each starts from the last optimal basis, if it has the same shape."""

    shape: tuple[int, int] = (0, 0)
    basis: object = None


@dataclass(frozen=True, eq=False)
class MatrixProblem:
    """Minimise offset + cost · x + ½ xᵀ hessian x, with `matrix @ x` and x within their bounds.

    A MILP may have a `start`, which is some columns and their values, a budget of `nodes`, and a
    value that is `enough` to stop at. Without `nodes` it gets `effort` times the usual number.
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
