"""Depth-first branch and bound on one period."""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._jit import kernel, subkernel
from gridfront.solvers.one_period.box import (
    Period,
    can_split,
    enclose_balance,
    new_node,
    price_balance,
    relaxed_point,
    split_knots,
    trim,
    widest_unit,
)
from gridfront.solvers.one_period.problem import Outputs, curve_value, in_zone
from gridfront.solvers.one_period.tables import Tables, table_value


class Tree(NamedTuple):
    """A depth-first search that can be paused.

    `stack` holds each open node's lowest and highest knots. `best_value` and `floor` have one entry each:
    the value of `best_x`, and the least bound of a node that could not be split further.
    """

    stack: Ints
    best_x: Floats
    best_value: Floats
    floor: Floats


@kernel
def explore(
    problem: Outputs,
    tables: Tables,
    period: Period,
    tree: Tree,
    depth: int,
    tolerance: float,
    nodes: int,
) -> int:
    """Works on at most so many nodes, and returns how many are still open.

    What is discarded cannot beat `best_value` by more than the tolerance.
    """
    node = new_node(len(period.prices))
    for _ in range(nodes):
        if depth == 0:
            break
        depth -= 1
        low, high = tree.stack[depth, 0], tree.stack[depth, 1]
        if not _order_twins(tables, period.twins, low, high):
            continue
        least, most = enclose_balance(problem, tables, period, low, high, node.slope)
        bound, price, wanted = price_balance(
            tables, period, low, high, node, least, most, tree.best_value[0] - tolerance
        )
        if bound >= tree.best_value[0] - tolerance:
            continue
        split, curve_error = relaxed_point(problem, tables, node, wanted)
        balance_error = _try_as_solution(problem, tables, period, tree, node.x, split)
        room = tree.best_value[0] - tolerance - bound
        if room <= 0:
            continue
        trim(tables, low, high, node, room)
        if curve_error <= abs(price * balance_error) or curve_error < 1e-3 * tolerance:
            split = widest_unit(problem, tables, low, high)
            node.x[split] = (tables.x[low[split]] + tables.x[high[split]]) / 2
        depth = _push_children(problem, tables, tree, depth, split, node.x[split], bound)
    return depth


@subkernel
def _order_twins(tables: Tables, twins: Ints, low: Ints, high: Ints) -> bool:
    for i in range(len(twins)):
        if twins[i] >= 0:
            high[i] = min(high[i], high[twins[i]] + tables.starts[i] - tables.starts[twins[i]])
    for i in range(len(twins) - 1, -1, -1):
        if low[i] > high[i]:
            return False
        if twins[i] >= 0:
            low[twins[i]] = max(low[twins[i]], low[i] + tables.starts[twins[i]] - tables.starts[i])
    return True


@subkernel
def _value(problem: Outputs, tables: Tables, period: Period, unit: int, x: float) -> float:
    """A problem without curves is given by its tables alone."""
    if len(problem.curves):
        return curve_value(problem.curves, period.weights, unit, x)
    return table_value(tables, unit, x)


@subkernel
def _try_as_solution(
    problem: Outputs, tables: Tables, period: Period, tree: Tree, x: Floats, first: int
) -> float:
    """Lets one unit take up the error in the true balance, and keeps the result if it is the best so far."""
    short, value = problem.target[period.number], 0.0
    for i in range(len(x)):
        short -= problem.slope[i] * x[i]
        for j in range(len(problem.losses)):
            short += x[i] * problem.losses[i, j] * x[j]
        value += np.inf if in_zone(problem.zones, i, x[i]) else _value(problem, tables, period, i, x[i])
        value += period.prices[i] * x[i]
    for turn in range(len(x) if len(problem.losses) else 1):
        i = (first + turn) % len(x)
        slope, bend = problem.slope[i], problem.losses[i, i] if len(problem.losses) else 0.0
        for j in range(len(problem.losses)):
            slope -= 2 * problem.losses[i, j] * x[j]
        moved = x[i] + (
            2 * short / (slope + np.sqrt(slope * slope - 4 * bend * short)) if abs(short) > 1e-8 else 0.0
        )
        if problem.lower[period.number, i] <= moved <= problem.upper[period.number, i] and not in_zone(
            problem.zones, i, moved
        ):
            change = _value(problem, tables, period, i, moved) - _value(problem, tables, period, i, x[i])
            change += period.prices[i] * (moved - x[i])
            if value + change < tree.best_value[0]:
                tree.best_value[0] = value + change
                for j in range(len(x)):
                    tree.best_x[j] = moved if j == i else x[j]
    return short


@subkernel
def _push_children(
    problem: Outputs, tables: Tables, tree: Tree, depth: int, unit: int, x: float, bound: float
) -> int:
    """Splits the node at the top of the stack. The child with the nearer end is searched first."""
    stack = tree.stack
    if not can_split(problem, tables, unit, stack[depth, 0, unit], stack[depth, 1, unit]):
        unit = widest_unit(problem, tables, stack[depth, 0], stack[depth, 1])
        x = (tables.x[stack[depth, 0, unit]] + tables.x[stack[depth, 1, unit]]) / 2
    low, high = stack[depth, 0, unit], stack[depth, 1, unit]
    if depth + 2 > len(stack) or not can_split(problem, tables, unit, low, high):
        tree.floor[0] = min(tree.floor[0], bound)
        return depth
    below, above = split_knots(problem, tables, unit, low, high, x)
    for i in range(stack.shape[2]):
        stack[depth + 1, 0, i], stack[depth + 1, 1, i] = stack[depth, 0, i], stack[depth, 1, i]
    lower_child = depth + int(x - tables.x[low] < tables.x[high] - x)
    stack[lower_child, 1, unit] = below
    stack[2 * depth + 1 - lower_child, 0, unit] = above
    return depth + 2
