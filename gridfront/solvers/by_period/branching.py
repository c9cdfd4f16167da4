"""Branch and bound on one period, over intervals of knots.

A node's bound prices the balance, whose quadratic part is enclosed between two parallel planes over the
node's box. That equals the least value over the convex hulls of the items' tables.
"""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._jit import kernel
from gridfront.solvers.by_period.problem import MultiPeriodProblem, curve_value, in_hole
from gridfront.solvers.by_period.tables import Tables


class Period(NamedTuple):
    """`prices` are added per unit of each item. An item stays at or below its `twin`, unless that is -1."""

    number: int
    weights: Floats
    prices: Floats
    twins: Ints
    is_convex: bool


class Tree(NamedTuple):
    """A depth-first search that can be paused.

    `stack` holds each open node's lowest and highest knots. `best_value` and `floor` have one entry each:
    the value of `best_x`, and the least bound of a node that could not be split further.
    """

    stack: Ints
    best_x: Floats
    best_value: Floats
    floor: Floats


class _Node(NamedTuple):
    """Scratch space: the balance's linear form, and the choices of knots that bracket its price."""

    slope: Floats
    tilt: Floats
    left: Ints
    right: Ints
    trial: Ints
    x: Floats


@kernel
def explore(
    problem: MultiPeriodProblem,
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
    n = len(period.prices)
    node = _Node(
        np.empty(n),
        np.empty(n),
        np.empty(n, np.int64),
        np.empty(n, np.int64),
        np.empty(n, np.int64),
        np.empty(n),
    )
    for _ in range(nodes):
        if depth == 0:
            break
        depth -= 1
        low, high = tree.stack[depth, 0], tree.stack[depth, 1]
        if not _order_twins(tables, period.twins, low, high):
            continue
        least, most = _enclose_balance(problem, tables, period, low, high, node.slope)
        bound, price, wanted = _price_balance(
            tables, period, low, high, node, least, most, tree.best_value[0] - tolerance
        )
        if bound >= tree.best_value[0] - tolerance:
            continue
        split, curve_error = _relaxed_point(problem, tables, node, wanted)
        balance_error = _try_as_solution(problem, period, tree, node.x, split)
        room = tree.best_value[0] - tolerance - bound
        if room <= 0:
            continue
        _trim(tables, low, high, node, room)
        if curve_error <= abs(price * balance_error) or curve_error < 1e-3 * tolerance:
            split = _widest(problem, tables, low, high)
            node.x[split] = (tables.x[low[split]] + tables.x[high[split]]) / 2
        depth = _push_children(problem, tables, tree, depth, split, node.x[split], bound)
    return depth


@kernel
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


@kernel
def _enclose_balance(
    problem: MultiPeriodProblem, tables: Tables, period: Period, low: Ints, high: Ints, slope: Floats
) -> tuple[float, float]:
    """Fills `slope` with the balance's gradient at the box's centre, and gives the range of slope · x."""
    target, reach = problem.target[period.number], 0.0
    for i in range(len(slope)):
        slope[i] = problem.slope[i]
        centre, radius = (
            (tables.x[high[i]] + tables.x[low[i]]) / 2,
            (tables.x[high[i]] - tables.x[low[i]]) / 2,
        )
        for j in range(len(problem.coupling)):
            pull = problem.coupling[i, j] * (tables.x[high[j]] + tables.x[low[j]]) / 2
            slope[i] -= 2 * pull
            target -= pull * centre
            reach += radius * abs(problem.coupling[i, j]) * (tables.x[high[j]] - tables.x[low[j]]) / 2
    return target - (0.0 if period.is_convex else reach) - 1e-9, target + reach + 1e-9


@kernel
def _cheapest(tables: Tables, period: Period, node: _Node, price: float) -> tuple[float, float]:
    """Each item's best knot from `left` to `right` at this price, into `trial`. Gives value and balance."""
    total = supplied = 0.0
    for i in range(len(node.slope)):
        tilt, best = period.prices[i] - price * node.slope[i], node.left[i]
        least = tables.value[best] + tilt * tables.x[best]
        if node.right[i] > best:
            for v in range(tables.vertices_before[best + 1], tables.vertices_before[node.right[i]] + 1):
                k = tables.vertices[v] if v < tables.vertices_before[node.right[i]] else node.right[i]
                if tables.value[k] + tilt * tables.x[k] < least:
                    least, best = tables.value[k] + tilt * tables.x[k], k
        node.trial[i], node.tilt[i] = best, tilt
        total += tables.value[best] + period.prices[i] * tables.x[best]
        supplied += node.slope[i] * tables.x[best]
    return total, supplied


@kernel
def _price_balance(
    tables: Tables,
    period: Period,
    low: Ints,
    high: Ints,
    node: _Node,
    least: float,
    most: float,
    cutoff: float,
) -> tuple[float, float, float]:
    """The best bound over all prices, that price, and the value that slope · x takes in the relaxation.

    The best knots rise with the price, so each trial narrows the bracket from `left` to `right`.
    """
    left_value = left_supply = right_value = right_supply = 0.0
    for i in range(len(low)):
        node.left[i], node.right[i] = low[i], high[i]
        left_value += tables.value[low[i]] + period.prices[i] * tables.x[low[i]]
        right_value += tables.value[high[i]] + period.prices[i] * tables.x[high[i]]
        left_supply += node.slope[i] * tables.x[low[i]]
        right_supply += node.slope[i] * tables.x[high[i]]
    if left_supply > most or right_supply < least:
        return np.inf, 0.0, 0.0
    price = bound = wanted = 0.0
    for trial in range(200):
        value, supplied = _cheapest(tables, period, node, price)
        if trial == 0:
            wanted = min(max(supplied, least), most)
        bound = value + price * (wanted - supplied)
        at_bracket = left_value + price * (wanted - left_supply)
        if bound >= cutoff or (trial > 0 and bound >= at_bracket - 1e-13 * abs(at_bracket)):
            break
        for i in range(len(low)):
            node.left[i] = node.trial[i] if supplied <= wanted else node.left[i]
            node.right[i] = node.trial[i] if supplied >= wanted else node.right[i]
        if supplied == wanted:
            break
        if supplied < wanted:
            left_value, left_supply = value, supplied
        else:
            right_value, right_supply = value, supplied
        price = (right_value - left_value) / (right_supply - left_supply)
    return bound, price, wanted


@kernel
def _relaxed_point(
    problem: MultiPeriodProblem, tables: Tables, node: _Node, wanted: float
) -> tuple[int, float]:
    """Fills `x`. At most one item lies between knots of its hull: gives it, and how low the hull is."""
    for i in range(len(node.x)):
        node.x[i] = tables.x[node.left[i]]
        wanted -= node.slope[i] * node.x[i]
    for i in range(len(node.x)):
        left, right = node.left[i], node.right[i]
        step = min(wanted / node.slope[i], tables.x[right] - tables.x[left])
        if step > 0:
            node.x[i] += step
            wanted -= node.slope[i] * step
        if 0 < step < tables.x[right] - tables.x[left]:
            if in_hole(problem.holes, i, node.x[i]):
                return i, np.inf
            k = _knot_near(tables, left, right, node.x[i])
            return i, tables.value[k] - tables.value[left] + node.tilt[i] * (tables.x[k] - tables.x[left])
    return 0, 0.0


@kernel
def _knot_near(tables: Tables, low: int, high: int, x: float) -> int:
    """The nearest knot strictly between the two, or `low` if there is none."""
    first, last = low, high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if tables.x[middle] <= x else (low, middle)
    nearest = low if x - tables.x[low] <= tables.x[high] - x else high
    return max(min(max(nearest, first + 1), last - 1), first)


@kernel
def _try_as_solution(problem: MultiPeriodProblem, period: Period, tree: Tree, x: Floats, first: int) -> float:
    """Lets one item take up the error in the true balance, and keeps the result if it is the best so far."""
    short, value = problem.target[period.number], 0.0
    for i in range(len(x)):
        short -= problem.slope[i] * x[i]
        for j in range(len(problem.coupling)):
            short += x[i] * problem.coupling[i, j] * x[j]
        value += (
            np.inf
            if in_hole(problem.holes, i, x[i])
            else curve_value(problem.curves, period.weights, i, x[i])
        )
        value += period.prices[i] * x[i]
    for turn in range(len(x) if len(problem.coupling) else 1):
        i = (first + turn) % len(x)
        slope, bend = problem.slope[i], problem.coupling[i, i] if len(problem.coupling) else 0.0
        for j in range(len(problem.coupling)):
            slope -= 2 * problem.coupling[i, j] * x[j]
        moved = x[i] + (
            2 * short / (slope + np.sqrt(slope * slope - 4 * bend * short)) if abs(short) > 1e-8 else 0.0
        )
        if problem.lower[period.number, i] <= moved <= problem.upper[period.number, i] and not in_hole(
            problem.holes, i, moved
        ):
            change = curve_value(problem.curves, period.weights, i, moved) - curve_value(
                problem.curves, period.weights, i, x[i]
            )
            change += period.prices[i] * (moved - x[i])
            if value + change < tree.best_value[0]:
                tree.best_value[0] = value + change
                for j in range(len(x)):
                    tree.best_x[j] = moved if j == i else x[j]
    return short


@kernel
def _trim(tables: Tables, low: Ints, high: Ints, node: _Node, room: float) -> None:
    """Drop the outer cells in which an item alone would use up all the room above the bound."""
    for i in range(len(low)):
        tilt, best = node.tilt[i], node.trial[i]
        ceiling = tables.value[best] + tilt * tables.x[best] + room
        for end, inward in (low, 1), (high, -1):
            k = end[i]
            while k != best and tables.value[k] + tilt * tables.x[k] > ceiling:
                k += inward
            end[i] = k if k == end[i] else k - inward


@kernel
def _widest(problem: MultiPeriodProblem, tables: Tables, low: Ints, high: Ints) -> int:
    widest, most = 0, -1.0
    for i in range(len(low)):
        width = tables.x[high[i]] - tables.x[low[i]]
        if width > most and _can_split(problem, tables, i, low[i], high[i]):
            widest, most = i, width
    return widest


@kernel
def _can_split(problem: MultiPeriodProblem, tables: Tables, item: int, low: int, high: int) -> bool:
    return high - low > 1 or in_hole(problem.holes, item, (tables.x[low] + tables.x[high]) / 2)


@kernel
def _push_children(
    problem: MultiPeriodProblem, tables: Tables, tree: Tree, depth: int, item: int, x: float, bound: float
) -> int:
    """Splits the node at the top of the stack. The child with the nearer end is searched first."""
    stack = tree.stack
    if not _can_split(problem, tables, item, stack[depth, 0, item], stack[depth, 1, item]):
        item = _widest(problem, tables, stack[depth, 0], stack[depth, 1])
        x = (tables.x[stack[depth, 0, item]] + tables.x[stack[depth, 1, item]]) / 2
    low, high = stack[depth, 0, item], stack[depth, 1, item]
    if depth + 2 > len(stack) or not _can_split(problem, tables, item, low, high):
        tree.floor[0] = min(tree.floor[0], bound)
        return depth
    below = above = _knot_near(tables, low, high, x)
    if high - low == 1 or (
        x > tables.x[below] and in_hole(problem.holes, item, (tables.x[below] + tables.x[below + 1]) / 2)
    ):
        above += 1
    elif x < tables.x[below] and in_hole(problem.holes, item, (tables.x[below - 1] + tables.x[below]) / 2):
        below -= 1
    for i in range(stack.shape[2]):
        stack[depth + 1, 0, i], stack[depth + 1, 1, i] = stack[depth, 0, i], stack[depth, 1, i]
    lower_child = depth + int(x - tables.x[low] < tables.x[high] - x)
    stack[lower_child, 1, item] = below
    stack[2 * depth + 1 - lower_child, 0, item] = above
    return depth + 2
