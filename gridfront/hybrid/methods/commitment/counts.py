"""Branch and bound on how many units of at least a given size are chosen in a period.

Where an LP needs half a unit, branching on one status only moves that half to a similar unit. Branching on
the count of such units moves the bound on both sides.
"""

import heapq
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront.hybrid.methods.commitment.settings import SETTINGS
from gridfront.solvers.backends.highs import Basis, NodeLp
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import Incumbent, MatrixProblem

_INTEGRAL = 1e-6
_DOWN, _UP = 0, 1


@dataclass(frozen=True, eq=False)
class Statuses:
    """The integer columns that say which units are chosen, by periods by units, and each unit's size."""

    columns: Ints
    sizes: Floats

    def classes(self) -> list[Ints]:
        """Nested sets of units. Each adds those that are nearly as large as the largest one left."""
        least, found = np.inf, []
        while (rest := self.sizes[(self.sizes < least) & (self.sizes > 0)]).size:
            least = SETTINGS.class_ratio * rest.max()
            found.append(np.flatnonzero(self.sizes >= least))
        return [units for units in found if len(units) > 1]


@dataclass(order=True)
class _Node:
    """`ranges` has the bounds of the integers that were branched on, and `values` the LP's integers."""

    bound: float
    ranges: dict[int, tuple[float, float]] = field(compare=False)
    values: Floats | None = field(default=None, compare=False)
    basis: Basis | None = field(default=None, compare=False)


class CountBranching:
    """Best first, with pseudo-costs that strong branching sets up (Achterberg, Koch and Martin 2005)."""

    def __init__(self, problem: MatrixProblem, statuses: Statuses, incumbent: Incumbent, gap: float) -> None:
        self._incumbent, self._gap, self._columns = incumbent, gap, len(problem.cost)
        self._problem, series, sizes = _with_counts(problem, statuses)
        assert self._problem.integer is not None
        self._integers = np.flatnonzero(self._problem.integer)
        self._series, self._sizes = series[self._integers], sizes[self._integers]
        self._statuses = np.searchsorted(self._integers, statuses.columns)
        self._lp = NodeLp(self._problem, self._integers)
        self._gains, self._trials = np.zeros((2, 2, len(self._integers)))
        self._open, self._least_closed = [_Node(-np.inf, {})], np.inf

    @property
    def bound(self) -> float:
        return min(self._least_closed, self._open[0].bound if self._open else np.inf)

    @property
    def open_gap(self) -> float:
        """How far the bound must still rise."""
        return self._cutoff - self.bound if self.bound < self._cutoff else 0.0

    @property
    def best_statuses(self) -> Floats | None:
        """In the LP of the node with the least bound."""
        values = self._open[0].values if self._open else None
        return None if values is None else values[self._statuses]

    @property
    def _cutoff(self) -> float:
        value = self._incumbent.value
        return value - self._gap * abs(value) if np.isfinite(value) else np.inf

    def explore(self, nodes: int, deadline: Deadline) -> None:
        for _ in range(nodes):
            if not self._open or self._open[0].bound >= self._cutoff or deadline.passed:
                return
            node = heapq.heappop(self._open)
            children = (
                [self._solved(node, {}, deadline)] if node.values is None else self._split(node, deadline)
            )
            for child in children:
                if child.values is None:
                    self._least_closed = min(self._least_closed, child.bound)
                else:
                    heapq.heappush(self._open, child)

    def _solved(self, parent: _Node, narrowed: dict[int, tuple[float, float]], deadline: Deadline) -> _Node:
        """It has no values if there is nothing to branch on. An LP that fails leaves the parent's bound."""
        ranges = parent.ranges | narrowed
        lower, upper = self._problem.lower[self._integers], self._problem.upper[self._integers]
        for k, ends in ranges.items():
            lower[k], upper[k] = ends
        answer, basis = self._lp.solve(lower, upper, parent.basis, self._cutoff, deadline)
        node = _Node(max(answer.bound, parent.bound), ranges)
        if answer.x is None:
            return node
        values = answer.x[self._integers]
        if np.abs(values - values.round()).max() <= _INTEGRAL:
            self._incumbent.offer(answer.bound, answer.x[: self._columns])
            return node
        return replace(node, values=values, basis=basis)

    def _split(self, node: _Node, deadline: Deadline) -> list[_Node]:
        """On the candidate whose children gain most. The first few nodes decide much, so they try more."""
        first, *others = self._candidates(node)
        count = SETTINGS.top_candidates if len(node.ranges) < SETTINGS.top_depth else SETTINGS.candidates
        unsure = [k for k in others[: count - 1] if self._trials[:, k].min() < SETTINGS.reliability]
        splits = [self._children(node, k, deadline) for k in (first, *unsure)]
        return max(splits, key=lambda children: self._score(node, children))

    def _score(self, node: _Node, children: list[_Node]) -> float:
        gains = np.minimum([child.bound for child in children], self._cutoff) - node.bound
        closed = sum(child.bound >= self._cutoff for child in children)
        return float(np.maximum(gains, self._least_gain(node)).prod()) * (1 + closed)

    def _least_gain(self, node: _Node) -> float:
        """So that a side which gains nothing does not hide what the other one gains."""
        return 1e-6 * abs(node.bound) + 1e-12

    def _children(self, node: _Node, k: int, deadline: Deadline) -> list[_Node]:
        assert node.values is not None
        column, value = self._integers[k], float(node.values[k])
        least, most = node.ranges.get(k, (self._problem.lower[column], self._problem.upper[column]))
        children = []
        for side, ends in (_DOWN, (least, np.floor(value))), (_UP, (np.ceil(value), most)):
            children.append(child := self._solved(node, {k: ends}, deadline))
            if np.isfinite(gain := min(child.bound, self._cutoff) - node.bound):
                self._gains[side, k] += gain / abs(ends[1 - side] - value)
                self._trials[side, k] += 1
        return children

    def _candidates(self, node: _Node) -> list[int]:
        """The most promising first. Periods in which a unit or a count has the same value give only one."""
        assert node.values is not None
        runs: dict[tuple[int, float], list[int]] = {}
        for k in np.flatnonzero(np.abs(node.values - node.values.round()) > _INTEGRAL).tolist():
            runs.setdefault((self._series[k], round(node.values[k], 5)), []).append(k)
        known = self._gains.sum(axis=0)
        chosen = np.array(
            [run[known[run].argmax() if known[run].any() else len(run) // 2] for run in runs.values()]
        )
        # One that was never tried is expected to gain in proportion to its size.
        least, trials = self._least_gain(node), self._trials[:, chosen]
        usual = (self._gains.sum(axis=1) + 10 * least) / (self._trials @ self._sizes + self._sizes.mean())
        rates = np.where(
            trials, self._gains[:, chosen] / trials.clip(1), np.outer(usual, self._sizes[chosen])
        )
        part = node.values[chosen] % 1
        scores = np.maximum(rates * [part, 1 - part], least).prod(axis=0)
        return chosen[np.argsort(-scores, kind="stable")].tolist()


def _with_counts(problem: MatrixProblem, statuses: Statuses) -> tuple[MatrixProblem, Ints, Floats]:
    """With an integer column for each count. Also each column's size, and what it is the series of."""
    assert problem.integer is not None
    (periods, units), known, classes = statuses.columns.shape, len(problem.cost), statuses.classes()
    sums = sparse.lil_array((len(classes) * periods, known))
    for row, columns in enumerate(own for members in classes for own in statuses.columns[:, members]):
        sums[row, columns] = 1.0
    none = np.zeros(sums.shape[0])
    counted = MatrixProblem(
        np.append(problem.cost, none),
        problem.offset,
        sparse.block_array([[problem.matrix, None], [sums, -sparse.eye_array(len(none))]], format="csr"),
        np.append(problem.row_lower, none),
        np.append(problem.row_upper, none),
        np.append(problem.lower, none - np.inf),
        np.append(problem.upper, none + np.inf),
        np.append(problem.integer, none == 0),
    )
    series = units + np.append(len(classes) + np.arange(known), np.repeat(np.arange(len(classes)), periods))
    means = [statuses.sizes[members].mean() for members in classes]
    sizes = np.append(np.full(known, statuses.sizes.min()), np.repeat(means, periods))
    series[statuses.columns], sizes[statuses.columns] = np.arange(units), statuses.sizes
    return counted, series, sizes.clip(1e-9)
