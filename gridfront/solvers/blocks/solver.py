"""Branch and bound chooses the supplies on the blocks' curves, which are refined where it ends."""

from typing import Any

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._effort import EFFORT
from gridfront.solvers.blocks.branch import Branch, UnsuitedError
from gridfront.solvers.blocks.curves import Curve
from gridfront.solvers.blocks.structure import Blocks
from gridfront.solvers.by_period.one_period import least_on_tables
from gridfront.solvers.by_period.problem import MultiPeriodProblem
from gridfront.solvers.by_period.tables import joined, vertices
from gridfront.solvers.exact.bounds.relaxed import Source, Subproblem, SubproblemMemory
from gridfront.solvers.exact.minimiser import Minimiser
from gridfront.solvers.pareto.archive import Bound

# As a share of a block's supplies: the width of the step at which one branch ends and another goes on.
_STEP = 1e-11


class BlockSolver:
    def __init__(self, minimiser: Minimiser[Any], blocks: Blocks) -> None:
        self._minimiser, self._blocks = minimiser, blocks
        self._efforts: SubproblemMemory[int] = SubproblemMemory()
        self._is_suited = True

    def solve(self, subproblem: Subproblem, rounds: int) -> None:
        """A step of the minimiser. An epsilon would join the blocks, so it leaves those to the MILP."""
        minimiser = self._minimiser
        is_done = self._efforts.recall(subproblem) == minimiser.effort
        if is_done or not self._is_suited or np.isfinite(subproblem.epsilons).any():
            return
        try:
            self._solve(subproblem)
        except UnsuitedError:
            self._is_suited = minimiser.deadline.passed
        if not minimiser.deadline.passed:
            self._efforts.remember(subproblem, minimiser.effort)

    def _solve(self, subproblem: Subproblem) -> None:
        minimiser, blocks, weights = self._minimiser, self._blocks, subproblem.weights
        scale, near = (
            float(weights @ minimiser.program.objective_scales),
            minimiser.nearest_variables(subproblem),
        )
        size = float(weights @ minimiser.archive.size(minimiser.program.objectives(near))) / scale
        tolerance = min(minimiser.gap, EFFORT.decomposition.fine_gap) * size / 2
        curves = [Curve(block, weights, tolerance / 3, minimiser.deadline) for block in blocks.parts]
        for _ in range(EFFORT.blocks.rounds if all(curve.branches for curve in curves) else 0):
            minimiser.solves += 1
            supplies, bound = self._least(curves, tolerance)
            if np.isfinite(value := scale * bound + float(weights @ blocks.constants)):
                minimiser.archive.add_bound(Bound(weights, value, subproblem.epsilons))
            if supplies is None or minimiser.deadline.passed:
                return
            if (x := self._variables(curves, supplies)) is not None:
                minimiser.offer(Source(x))
                minimiser.polish(subproblem, x)
                return

    def _variables(self, curves: list[Curve], supplies: Floats) -> Floats | None:
        """None if any curve had to be refined."""
        x = np.full(len(self._minimiser.program.lower), np.nan)
        for curve, supply in zip(curves, supplies.tolist(), strict=True):
            if (own := curve.refine(supply)) is not None:
                x[curve.block.columns] = own
        return None if np.isnan(x).any() else x

    def _least(self, curves: list[Curve], tolerance: float) -> tuple[Floats | None, float]:
        minimiser = self._minimiser
        knots, values, gaps = zip(*(_lowest(curve.branches) for curve in curves), strict=True)
        holes, free = np.zeros((len(curves), max(map(len, gaps)), 2)), np.full(len(curves), np.inf)
        for item, own in enumerate(gaps):
            holes[item, : len(own)] = own
        lower, upper = (np.array([[own[end] for own in knots]]) for end in (0, -1))
        nothing, target = np.zeros((0, 0)), np.full(1, self._blocks.target)
        problem = MultiPeriodProblem(
            lower, upper, free, free, holes, np.ones(len(curves)), nothing, target, np.zeros((0, 0, 0))
        )
        tables = joined([(x, value, vertices(x, value)) for x, value in zip(knots, values, strict=True)])
        nodes = minimiser.effort * EFFORT.decomposition.nodes
        optimum = least_on_tables(
            problem, tables, _twins(knots, values, gaps), tolerance, nodes, minimiser.deadline
        )
        minimiser.is_cut_short |= optimum.is_cut_short
        return None if np.isnan(optimum.x).any() else optimum.x, optimum.bound


def _lowest(branches: list[Branch]) -> tuple[Floats, Floats, Floats]:
    """The knots and the values of a line under all branches, and the holes that none of them reaches.

    Between two knots each branch is straight, so the least of them lies above its chord.
    """
    ends = np.array([own.supplies[[0, -1]] for own in branches])
    step = _STEP * np.abs(ends).max()
    x = np.unique(np.concatenate([ends[:, 0] - step, ends[:, 1] + step, *(own.supplies for own in branches)]))
    value = np.min([np.interp(x, own.supplies, own.values, np.inf, np.inf) for own in branches], axis=0)
    x, value = x[np.isfinite(value)], value[np.isfinite(value)]
    is_spanned = np.any((ends[:, :1] <= x[:-1]) & (x[1:] <= ends[:, 1:]), axis=0)
    return x, value, np.column_stack([x[:-1], x[1:]])[~is_spanned]


def _twins(knots: tuple[Floats, ...], values: tuple[Floats, ...], holes: tuple[Floats, ...]) -> Ints:
    """For each block, the last one before it that has the same curve."""
    twins, last = np.full(len(knots), -1), dict[bytes, int]()
    for item, parts in enumerate(zip(knots, values, holes, strict=True)):
        key = b"".join(part.tobytes() for part in parts)
        twins[item], last[key] = last.get(key, -1), item
    return twins
