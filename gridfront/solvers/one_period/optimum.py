"""The global optimum of one period, with a proof."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._jit import brief_work
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.one_period.box import Period
from gridfront.solvers.one_period.branching import Tree, explore
from gridfront.solvers.one_period.problem import Outputs, has_convex_losses
from gridfront.solvers.one_period.tables import Knots, Tables, whole_box
from gridfront.solvers.program.dispatch.curves import curve_values


@dataclass(frozen=True)
class Settings:
    # For one search of all periods.
    nodes: int = 6_000_000
    # A period that takes more nodes is proven in steps.
    trial_nodes: int = 400_000
    nodes_between_checks: int = 20_000
    # So few units are often settled within so few nodes.
    few_units: int = 6
    brief_nodes: int = 100


SETTINGS = Settings()
# In each step the tolerance is this share of the last.
_SHRINKING = 0.6
_DEEPEST = 4000
# As a share of the value.
_WIDEST_TOLERANCE = 0.05


@dataclass(frozen=True, eq=False)
class PeriodOptimum:
    """`bound` is -inf if nothing was proven."""

    x: Floats
    bound: float
    is_cut_short: bool


class PeriodSolver:
    """Minimises a weighted sum of the objectives, plus prices on the units, to within `tolerance`."""

    def __init__(self, problem: Outputs, weights: Floats, tolerance: float) -> None:
        self._problem = problem
        self._weights = weights
        self._tolerance = tolerance
        self._tables = Knots(problem, weights, tolerance / 2).tables(weights)
        self._is_convex = has_convex_losses(problem)
        self._stack = np.empty((_DEEPEST, 2, problem.lower.shape[1]), dtype=np.int64)

    def solve(
        self, index: int, prices: Floats, known: Floats, most_nodes: int, deadline: Deadline
    ) -> PeriodOptimum:
        """`known` is a solution of the period, which the search has to beat."""
        value = self._weights @ curve_values(self._problem.curves, known).sum(axis=1) + prices @ known
        tree = Tree(self._stack, known.copy(), np.full(1, value), np.full(1, np.inf))
        period = Period(index, self._weights, prices, _twins(self._problem, prices), self._is_convex)
        search = partial(_search, self._problem, self._tables, period, tree, deadline)
        return _proven(search, tree, self._tolerance, most_nodes)


def _twins(problem: Outputs, prices: Floats) -> Ints:
    """For each unit, the last one before it with which it could swap places."""
    twins = np.full(len(prices), -1)
    last: dict[bytes, int] = {}
    for unit in np.flatnonzero(~problem.is_straight).tolist() if not len(problem.losses) else ():
        limits = problem.lower[:, unit], problem.upper[:, unit], problem.zones[unit]
        parts = problem.curves[:, unit], *limits, problem.slope[unit], prices[unit]
        key = b"".join(part.tobytes() for part in parts)
        twins[unit] = last.get(key, -1)
        last[key] = unit
    return twins


def least_on_tables(
    problem: Outputs,
    tables: Tables,
    twins: Ints,
    tolerance: float,
    most_nodes: int,
    deadline: Deadline,
) -> PeriodOptimum:
    """Of a single period whose units have tables in place of curves. Its x is NaN if none is found."""
    stack = np.empty((_DEEPEST, 2, len(twins)), dtype=np.int64)
    tree = Tree(stack, np.full(len(twins), np.nan), np.full(1, np.inf), np.full(1, np.inf))
    period = Period(0, np.zeros(0), np.zeros(len(twins)), twins, True)
    return _proven(partial(_search, problem, tables, period, tree, deadline), tree, tolerance, most_nodes)


def _proven(
    search: Callable[[float, int], float], tree: Tree, finest: float, most_nodes: int
) -> PeriodOptimum:
    """A depth-first search that is cut short proves nothing. If a trial is, the tolerance therefore starts
    wide and shrinks, and the last search that ends gives the bound.
    """
    bound = search(finest, min(most_nodes, SETTINGS.trial_nodes))
    tolerance = finest if bound > -np.inf else _WIDEST_TOLERANCE * abs(tree.best_value[0]) + 2 * finest
    while finest < tolerance < np.inf:
        narrower = max(_SHRINKING * tolerance, finest)
        proven = search(narrower, most_nodes)
        if proven == -np.inf:
            break
        bound, tolerance = max(bound, proven), narrower
    return PeriodOptimum(tree.best_x, bound, tolerance > finest)


def _search(
    problem: Outputs,
    tables: Tables,
    period: Period,
    tree: Tree,
    deadline: Deadline,
    tolerance: float,
    most_nodes: int,
) -> float:
    depth, tree.stack[0], tree.floor[0] = 1, whole_box(problem, tables, period.number), np.inf
    if len(period.prices) <= SETTINGS.few_units:
        with brief_work():
            depth = explore(
                problem, tables, period, tree, depth, tolerance, min(most_nodes, SETTINGS.brief_nodes)
            )
    for _ in range(0, most_nodes * bool(depth), SETTINGS.nodes_between_checks):
        depth = explore(problem, tables, period, tree, depth, tolerance, SETTINGS.nodes_between_checks)
        if not depth or deadline.passed:
            break
    return -np.inf if depth else float(min(tree.best_value[0] - tolerance, tree.floor[0]))
