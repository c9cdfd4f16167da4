"""The compiled steps of `box_paths`: bounding boxes, linking those of neighbouring periods, and splitting."""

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
from gridfront.solvers.one_period.problem import Outputs
from gridfront.solvers.one_period.tables import Tables

# Steps may pass their limits by this much, as they may in a solution that counts as feasible.
_SLACK = 1e-6
_BLOCK = 64


class Boxes(NamedTuple):
    """The boxes of one period, a row for each. `knots` has the lowest of each unit, and then the highest.

    `own` bounds the period's value, at the relaxed point `x`. `error` is how far that may lie below the true
    value there, mostly through the unit `loosest`. `beyond` bounds the periods before and the periods after,
    and `links` has the best box of each neighbouring period, or -1.
    """

    knots: Ints
    own: Floats
    x: Floats
    error: Floats
    loosest: Ints
    beyond: Floats
    links: Ints


@kernel
def bound_boxes(problem: Outputs, tables: Tables, period: Period, boxes: Boxes, cutoff: float) -> None:
    """Fills `own`, `x`, `error` and `loosest`, and trims what cannot lie on a path below the cutoff."""
    node = new_node(len(period.prices))
    for b in range(len(boxes.own)):
        low, high, most_own = boxes.knots[b, 0], boxes.knots[b, 1], cutoff - boxes.beyond[b].sum()
        least, most = enclose_balance(problem, tables, period, low, high, node.slope)
        bound, price, wanted = price_balance(tables, period, low, high, node, least, most, most_own)
        boxes.own[b] = max(boxes.own[b], bound)
        if bound >= most_own:
            boxes.own[b] = np.inf
            continue
        boxes.loosest[b], boxes.error[b] = relaxed_point(problem, tables, node, wanted)
        for i in range(len(low)):
            boxes.x[b, i] = node.x[i]
        trim(tables, low, high, node, most_own - bound)
        _narrow_to_balance(tables, low, high, node.slope, least, most)
        if abs(price) * (most - least) / 2 > boxes.error[b]:
            boxes.loosest[b], boxes.error[b] = -1, abs(price) * (most - least) / 2


@subkernel
def _narrow_to_balance(
    tables: Tables, low: Ints, high: Ints, slope: Floats, least: float, most: float
) -> None:
    """A unit can only be so high as the others' lowest values allow, and likewise so low."""
    rise_left, fall_left = most, -least
    for i in range(len(low)):
        rise_left -= slope[i] * tables.x[low[i]]
        fall_left += slope[i] * tables.x[high[i]]
    for i in range(len(low) if slope.min() > 0 else 0):
        knots = tables.x[low[i] : high[i] + 1]
        top = np.searchsorted(knots, knots[0] + rise_left / slope[i] + _SLACK)
        bottom = np.searchsorted(knots, knots[-1] - fall_left / slope[i] - _SLACK) - 1
        low[i], high[i] = low[i] + max(bottom, 0), min(low[i] + top, high[i])


@kernel
def link(
    ends: Floats,
    others: Floats,
    values: Floats,
    limits: Floats,
    prices: Floats,
    known: Floats,
    enough: Floats,
) -> tuple[Floats, Ints]:
    """For each box, a bound on the least value plus step price over the `others` that can reach it.

    `ends` is boxes by lowest and highest by units. `others` has the boxes last, in the order of their rising
    `values`. `limits` are the largest rise and fall from another box to this one. A positive price is charged
    on the part of the rise that is not used, and a negative one on that of the fall. The search for a box
    stops at what is `known` of it, or once the values are high `enough`.
    """
    least, links, totals = np.empty(len(ends)), np.full(len(ends), -1), np.empty(_BLOCK)
    for b in range(len(ends)):
        best = np.inf
        for start in range(0, len(values), _BLOCK):
            if values[start] >= best or best <= known[b]:
                break
            if values[start] >= enough[b]:
                best = values[start]
                break
            count = min(_BLOCK, len(values) - start)
            for p in range(count):
                totals[p] = values[start + p]
            for i in range(len(prices)):
                lows, highs = others[0, i, start : start + count], others[1, i, start : start + count]
                low, high, rise, fall, price = (
                    ends[b, 0, i],
                    ends[b, 1, i],
                    limits[0, i],
                    limits[1, i],
                    prices[i],
                )
                floor, ceiling = low - rise - _SLACK, high + fall + _SLACK
                for p in range(count):
                    totals[p] = totals[p] if (highs[p] >= floor) & (lows[p] <= ceiling) else np.inf
                for p in range(count if price > 0 else 0):
                    totals[p] += price * max(rise - high + lows[p], 0.0)
                for p in range(count if price < 0 else 0):
                    totals[p] -= price * max(fall + low - highs[p], 0.0)
            better = 0
            for p in range(count):
                better += totals[p] < best
            for p in range(count if better else 0):
                if totals[p] < best:
                    best, links[b] = totals[p], start + p
        least[b] = max(best, known[b])
    return least, links


@kernel
def best_splits(
    problem: Outputs,
    tables: Tables,
    boxes: Boxes,
    beside: Floats,
    limits: Floats,
    prices: Floats,
    steepness: Floats,
) -> tuple[Ints, Floats]:
    """For each box, a unit with the knots at which its two halves end and begin, and the error at stake.

    `beside` has the relaxed points of its neighbours, and `limits` and `prices` those of the steps
    from them.
    """
    splits, errors = np.zeros((len(boxes.own), 3), np.int64), np.zeros(len(boxes.own))
    for b in range(len(boxes.own)):
        low, high, unit, worst = boxes.knots[b, 0], boxes.knots[b, 1], boxes.loosest[b], boxes.error[b]
        if unit < 0 or not can_split(problem, tables, unit, low[unit], high[unit]):
            unit, worst = widest_unit(problem, tables, low, high), worst if unit < 0 else 0.0
            cut = (tables.x[low[unit]] + tables.x[high[unit]]) / 2
        else:
            cut = boxes.x[b, unit]
        for side in range(2):
            for i in range(len(low)):
                rise, fall = limits[side, 0, i], limits[side, 1, i]
                x = boxes.x[b, i]
                shift, rate = _cut_for_step(x - beside[b, side, i], rise, fall, prices[side, i], steepness[i])
                room = tables.x[high[i]] - x if shift > 0 else x - tables.x[low[i]]
                if rate * min(abs(shift), room) > worst and can_split(problem, tables, i, low[i], high[i]):
                    unit, worst = i, rate * min(abs(shift), room)
                    cut = x + np.sign(shift) * min(abs(shift), room) / 3
        if can_split(problem, tables, unit, low[unit], high[unit]):
            below, above = split_knots(problem, tables, unit, low[unit], high[unit], cut)
            splits[b, 0], splits[b, 1], splits[b, 2], errors[b] = unit, below, above, worst
    return splits, errors


@subkernel
def _cut_for_step(
    step: float, rise: float, fall: float, price: float, steepness: float
) -> tuple[float, float]:
    """How far a unit would have to move to keep its limit, or to use up a priced one, and at what rate.

    If both periods cut a third of that way, the boxes around their points are no longer linked for free.
    """
    if step > rise:
        return rise - step, steepness
    if step < -fall:
        return -fall - step, steepness
    if price != 0 and not np.isnan(step):
        return (rise if price > 0 else -fall) - step, abs(price)
    return 0.0, 0.0
