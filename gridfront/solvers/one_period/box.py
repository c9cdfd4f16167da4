"""The relaxation of one period over a box, which has an interval of knots for each unit.

Its bound prices the balance, whose quadratic part is enclosed between two parallel planes over the box.
That equals the least value over the convex hulls of the units' tables.
"""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._jit import subkernel
from gridfront.solvers.one_period.problem import Outputs, in_zone
from gridfront.solvers.one_period.tables import Tables


class Period(NamedTuple):
    """`prices` are added per unit of each unit. A unit stays at or below its `twin`, unless that is -1."""

    number: int
    weights: Floats
    prices: Floats
    twins: Ints
    is_convex: bool


class Node(NamedTuple):
    """Scratch space: the balance's linear form, and the choices of knots that bracket its price."""

    slope: Floats
    tilt: Floats
    left: Ints
    right: Ints
    trial: Ints
    x: Floats


@subkernel
def enclose_balance(
    problem: Outputs, tables: Tables, period: Period, low: Ints, high: Ints, slope: Floats
) -> tuple[float, float]:
    """Fills `slope` with the balance's gradient at the box's centre, and gives the range of slope · x."""
    target, reach = problem.target[period.number], 0.0
    for i in range(len(slope)):
        slope[i] = problem.slope[i]
        centre, radius = (
            (tables.x[high[i]] + tables.x[low[i]]) / 2,
            (tables.x[high[i]] - tables.x[low[i]]) / 2,
        )
        for j in range(len(problem.losses)):
            pull = problem.losses[i, j] * (tables.x[high[j]] + tables.x[low[j]]) / 2
            slope[i] -= 2 * pull
            target -= pull * centre
            reach += radius * abs(problem.losses[i, j]) * (tables.x[high[j]] - tables.x[low[j]]) / 2
    return target - (0.0 if period.is_convex else reach) - 1e-9, target + reach + 1e-9


@subkernel
def _cheapest(tables: Tables, period: Period, node: Node, price: float) -> tuple[float, float]:
    """Each unit's best knot from `left` to `right` at this price, into `trial`. Gives value and balance."""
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


@subkernel
def price_balance(
    tables: Tables,
    period: Period,
    low: Ints,
    high: Ints,
    node: Node,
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


@subkernel
def relaxed_point(problem: Outputs, tables: Tables, node: Node, wanted: float) -> tuple[int, float]:
    """Fills `x`. At most one unit lies between knots of its hull: gives it, and how low the hull is."""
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
            if in_zone(problem.zones, i, node.x[i]):
                return i, np.inf
            k = _knot_near(tables, left, right, node.x[i])
            return i, tables.value[k] - tables.value[left] + node.tilt[i] * (tables.x[k] - tables.x[left])
    return 0, 0.0


@subkernel
def _knot_near(tables: Tables, low: int, high: int, x: float) -> int:
    """The nearest knot strictly between the two, or `low` if there is none."""
    first, last = low, high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if tables.x[middle] <= x else (low, middle)
    nearest = low if x - tables.x[low] <= tables.x[high] - x else high
    return max(min(max(nearest, first + 1), last - 1), first)


@subkernel
def trim(tables: Tables, low: Ints, high: Ints, node: Node, room: float) -> None:
    """Drop the outer cells in which a unit alone would use up all the room above the bound."""
    for i in range(len(low)):
        tilt, best = node.tilt[i], node.trial[i]
        ceiling = tables.value[best] + tilt * tables.x[best] + room
        for end, inward in (low, 1), (high, -1):
            k = end[i]
            while k != best and tables.value[k] + tilt * tables.x[k] > ceiling:
                k += inward
            end[i] = k if k == end[i] else k - inward


@subkernel
def widest_unit(problem: Outputs, tables: Tables, low: Ints, high: Ints) -> int:
    widest, most = 0, -1.0
    for i in range(len(low)):
        width = tables.x[high[i]] - tables.x[low[i]]
        if width > most and can_split(problem, tables, i, low[i], high[i]):
            widest, most = i, width
    return widest


@subkernel
def can_split(problem: Outputs, tables: Tables, unit: int, low: int, high: int) -> bool:
    if problem.is_straight[unit]:
        return False
    return high - low > 1 or in_zone(problem.zones, unit, (tables.x[low] + tables.x[high]) / 2)


@subkernel
def new_node(n: int) -> Node:
    return Node(
        np.empty(n),
        np.empty(n),
        np.empty(n, np.int64),
        np.empty(n, np.int64),
        np.empty(n, np.int64),
        np.empty(n),
    )


@subkernel
def split_knots(
    problem: Outputs, tables: Tables, unit: int, low: int, high: int, x: float
) -> tuple[int, int]:
    """Where the lower part of an interval ends and the upper part begins, near x. A zone is left out."""
    below = above = _knot_near(tables, low, high, x)
    if high - low == 1 or (
        x > tables.x[below] and in_zone(problem.zones, unit, (tables.x[below] + tables.x[below + 1]) / 2)
    ):
        above += 1
    elif x < tables.x[below] and in_zone(problem.zones, unit, (tables.x[below - 1] + tables.x[below]) / 2):
        below -= 1
    return below, above
