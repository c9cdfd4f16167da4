"""Piecewise-linear under-estimators of the units' curves."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront._jit import subkernel
from gridfront.solvers.one_period.problem import Outputs, allowed, corners
from gridfront.solvers.program.dispatch.curves import bends, curve_values, sag

MOST_KNOTS = 50_000


class Tables(NamedTuple):
    """The knots of all units, end to end. Unit i has those from `starts[i]` to `starts[i + 1]`.

    A linear function added to a table is least at an end or at one of the `vertices`, the knots where the
    table bends upwards. `vertices_before` counts those that come before each knot.
    """

    starts: Ints
    x: Floats
    value: Floats
    vertices: Ints
    vertices_before: Ints


class Knots:
    """Where the units' curves are tabulated. A table then lies below any weighted sum of them.

    At these weights it does so by about `error` at most, over all units of a period.
    """

    def __init__(self, problem: Outputs, weights: Floats, error: float, least_cells: int = 64) -> None:
        units = range(problem.lower.shape[1])
        self._units = [_unit_knots(problem, weights, unit, error / 2, least_cells) for unit in units]

    def tables(self, weights: Floats) -> Tables:
        """Between kinks a valve-point term's chords lie under it. Other chords are lowered by their sag."""
        parts = []
        for unit in self._units:
            sagging = float(weights @ unit.sags)
            value = unit.values @ weights - sagging
            parts.append((unit.x, value, unit.is_corner | (vertices(unit.x, value) & (sagging > 0))))
        return joined(parts)


class _UnitKnots(NamedTuple):
    """`values` is knots by curves, and `sags` has the most by which a chord lies above each curve."""

    x: Floats
    is_corner: Mask
    values: Floats
    sags: Floats


def joined(tables: Sequence[tuple[Floats, Floats, Mask]]) -> Tables:
    """From each unit's knots, its values, and which of the knots are vertices."""
    knots, values, bends = zip(*tables, strict=True)
    is_vertex = np.concatenate(bends)
    before = np.concatenate([[0], is_vertex.cumsum()])
    return Tables(
        np.cumsum([0, *map(len, knots)]),
        np.concatenate(knots),
        np.concatenate(values),
        np.flatnonzero(is_vertex),
        before,
    )


def vertices(x: Floats, value: Floats) -> Mask:
    slopes = np.diff(value) / np.diff(x)
    return np.concatenate([[True], np.diff(slopes) > 0, [True]])[: len(x)]


@subkernel
def table_value(tables: Tables, unit: int, x: float) -> float:
    low, high = tables.starts[unit], tables.starts[unit + 1] - 1
    if low == high:
        return tables.value[low]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if tables.x[middle] <= x else (low, middle)
    share = (x - tables.x[low]) / (tables.x[high] - tables.x[low])
    return tables.value[low] + share * (tables.value[high] - tables.value[low])


def whole_box(problem: Outputs, tables: Tables, period: int) -> Ints:
    """The lowest knots of a period's units, and their highest."""
    box = np.empty((2, problem.lower.shape[1]), dtype=np.int64)
    for unit, (start, stop) in enumerate(pairwise(tables.starts)):
        box[0, unit] = start + tables.x[start:stop].searchsorted(problem.lower[period, unit])
        box[1, unit] = start + tables.x[start:stop].searchsorted(problem.upper[period, unit], "right") - 1
    return box


def _unit_knots(problem: Outputs, weights: Floats, unit: int, error: float, least_cells: int) -> _UnitKnots:
    limits = np.append(problem.lower[:, unit], problem.upper[:, unit])
    own_corners = corners(problem, unit)
    fixed = np.union1d(own_corners, allowed(problem, unit, limits))
    curves = problem.curves[:, unit]
    convex, concave = bends(curves, fixed[0], fixed[-1])
    # Every unit pays for the lowering, but only a few lie off their corners.
    bend = max(np.count_nonzero(~problem.is_straight) * (weights @ convex), 2 * weights @ concave)
    cells = np.clip((fixed[-1] - fixed[0]) * np.sqrt(bend / (8 * error)), least_cells, MOST_KNOTS)
    count = 2 if problem.is_straight[unit] else int(cells) + 2
    even, step = np.linspace(fixed[0], fixed[-1], count, retstep=True)
    x = np.union1d(fixed, allowed(problem, unit, even))
    is_corner = np.zeros(len(x), dtype=bool)
    is_corner[x.searchsorted(own_corners)] = True
    return _UnitKnots(x, is_corner, curve_values(curves, x[:, None]), sag(convex, float(step)))
