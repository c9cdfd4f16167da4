"""Branch and bound chooses the supplies on the blocks' curves, which are refined where it ends."""

from typing import Any

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.solvers.bounds.source import Source
from gridfront.solvers.driver.budget import FINE_GAP, Budget
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Bound
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.methods.blocks.branch import Branch
from gridfront.solvers.methods.blocks.curves import Curve
from gridfront.solvers.methods.blocks.settings import SETTINGS
from gridfront.solvers.methods.blocks.structure import Blocks
from gridfront.solvers.one_period.optimum import SETTINGS as ONE_PERIOD
from gridfront.solvers.one_period.optimum import PeriodOptimum, least_on_tables
from gridfront.solvers.one_period.problem import Outputs
from gridfront.solvers.one_period.tables import joined, vertices

# As a share of a block's supplies: the width of the step at which one branch ends and another goes on.
_STEP = 1e-11


def solve_blocks(blocks: Blocks, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> bool:
    """Whether the budget of nodes ran out."""
    program = record.problem.program
    weights = subproblem.weights
    scale = float(weights @ program.objective_scales)
    near = program.objectives(record.nearest_variables(subproblem))
    tolerance = min(record.gap, FINE_GAP) * (float(weights @ record.archive.size(near)) / scale) / 2
    curves = [Curve(block, weights, tolerance / 3, budget.deadline) for block in blocks.parts]
    is_cut_short = False
    for _ in range(SETTINGS.rounds if all(curve.branches for curve in curves) else 0):
        record.solves += 1
        optimum = _least(curves, blocks.target, tolerance, budget)
        is_cut_short |= optimum.is_cut_short
        if np.isfinite(value := scale * optimum.bound + float(weights @ blocks.constants)):
            record.prove(Bound(weights, value, subproblem.epsilons))
        if np.isnan(optimum.x).any() or budget.is_spent:
            break
        if (x := _variables(curves, optimum.x, len(program.lower))) is not None:
            record.offer(Source(x))
            LocalSolver(record, budget.deadline).polish(subproblem, x)
            break
    return is_cut_short


def _variables(curves: list[Curve], supplies: Floats, count: int) -> Floats | None:
    """None if any curve had to be refined."""
    x = np.full(count, np.nan)
    for curve, supply in zip(curves, supplies.tolist(), strict=True):
        if (values := curve.refine(supply)) is not None:
            x[curve.block.columns] = values
    return None if np.isnan(x).any() else x


def _least(curves: list[Curve], target: float, tolerance: float, budget: Budget) -> PeriodOptimum:
    knots, values, gaps = zip(*(_lowest(curve.branches) for curve in curves), strict=True)
    zones = np.zeros((len(curves), max(map(len, gaps)), 2))
    for block, unreached in enumerate(gaps):
        zones[block, : len(unreached)] = unreached
    supplies = Outputs(
        lower=np.array([[x[0] for x in knots]]),
        upper=np.array([[x[-1] for x in knots]]),
        zones=zones,
        slope=np.ones(len(curves)),
        losses=np.zeros((0, 0)),
        target=np.full(1, target),
        curves=np.zeros((0, 0, 0)),
        is_straight=np.zeros(len(curves), dtype=bool),
    )
    tables = joined([(x, value, vertices(x, value)) for x, value in zip(knots, values, strict=True)])
    twins = _twins(knots, values, gaps)
    return least_on_tables(
        supplies, tables, twins, tolerance, budget.effort * ONE_PERIOD.nodes, budget.deadline
    )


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
