"""The steps of a beam search. A label is a partial solution, and a row of each array of `Labels`."""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._jit import inlined, kernel
from gridfront.solvers.by_period.problem import in_hole
from gridfront.solvers.paths.problem import UNKNOWN, Headroom, Items, Stocks

_SLACK = 1e-9


class Labels(NamedTuple):
    """`ahead` estimates what each item's path will cost from here.

    `origin` is the label of the period before, and `row` that of its targets.
    """

    levels: Floats
    timers: Ints
    ahead: Floats
    contents: Floats
    flows: Floats
    cost: Floats
    origin: Ints
    row: Ints


class Guide(NamedTuple):
    """The tables of one period, with a row for each item.

    `values` and `following` are on a fine grid, and `ahead` (by timer) on a coarse one. An item is tried at
    its `candidates`. Its values count its headroom as an earning, which closing a period takes back.
    `following` has what it costs to take the errors of each sign, and `room` how far the
    items together must be free to rise and to fall. `flows` are the least and the most of all stocks.
    """

    t: int
    step: float
    fine_step: float
    lowest_node: int
    headroom_price: float
    values: Floats
    following: Floats
    ahead: Floats
    candidates: Floats
    candidate_values: Floats
    change_costs: Floats
    flow_costs: Floats
    room: Floats
    flows: Floats


@inlined
def _interpolated(table: Floats, place: float) -> float:
    left = min(max(int(place), 0), len(table) - 2)
    return table[left] + (place - left) * (table[left + 1] - table[left])


@inlined
def _window(items: Items, t: int, i: int, level: float, timer: int) -> tuple[float, float]:
    """The levels that an item may take next, if it is to be on."""
    low, high, up = items.lower[t, i], items.upper[t, i], items.min_up[i]
    if not items.may_run[t, i] or up <= timer < up + items.min_down[i] - 1:
        return np.inf, -np.inf
    if timer >= up:
        return low, min(high, items.first_upper[i])
    if t == 0:
        return low, high
    return max(low, level - items.fall[t, i]), min(high, level + items.rise[t, i])


@inlined
def _leaving_room(
    items: Items, guide: Guide, labels: Labels, label: int, i: int, left: float
) -> tuple[float, float]:
    """The levels of an item at which the members after it can still make up what is left."""
    low, high = left - guide.flows[1], left - guide.flows[0]
    for j in range(i + 1, labels.levels.shape[1]):
        least, most = _window(items, guide.t, j, labels.levels[label, j], labels.timers[label, j])
        low, high = low - max(most, 0.0), high - (0.0 if items.may_rest[guide.t, j] else least)
    return low, high


@kernel
def branches(
    items: Items, guide: Guide, labels: Labels, i: int, bases: Floats, left: Floats, rest: Floats, cell: float
) -> Floats:
    """Rows of label, level, timer, cost, ahead and score: each label's best way into each cell of levels.

    `rest` is the least cost of the other members by the node of their total. With item i they must make up
    what is `left`.
    """
    t, up, last = guide.t, items.min_up[i], items.min_up[i] + items.min_down[i] - 1
    candidates, values = guide.candidates[i], guide.candidate_values[i]
    rows, count = np.empty((len(bases) * (int(items.upper[t, i] / cell) + 3), 6)), 0
    for label in range(len(bases)):
        before, timer = labels.levels[label, i], labels.timers[label, i]
        (low, high), (least, most) = (
            _window(items, t, i, before, timer),
            _leaving_room(items, guide, labels, label, i, left[label]),
        )
        low, high, place = max(low, least), min(high, most), left[label] / guide.step - guide.lowest_node
        after = 0 if timer >= up else up - 1 if timer == UNKNOWN else min(timer + 1, up - 1)
        start_cost, present = guide.change_costs[0, i] if timer >= up else 0.0, -1
        first, stop = np.searchsorted(candidates, low), np.searchsorted(candidates, high)
        for k in range(first - 1, stop + 1 if low <= high + _SLACK else 0):
            level = low if k < first else high if k == stop else candidates[k]
            is_end = k < first or k == stop
            if is_end and in_hole(items.holes, i, level):
                continue
            cost = start_cost + (
                _interpolated(guide.values[i], level / guide.fine_step) if is_end else values[k]
            )
            ahead = _interpolated(guide.ahead[i, after], level / guide.step)
            score = bases[label] + cost + ahead + _interpolated(rest, place - level / guide.step)
            if int(level / cell) != present:
                present, rows[count, 5] = int(level / cell), np.inf
                count += 1
            if not score >= rows[count - 1, 5]:
                row = rows[count - 1]
                row[0], row[1], row[2], row[3], row[4], row[5] = label, level, after, cost, ahead, score
        may_stop = timer == up - 1 and (t == 0 or before <= items.last_upper[i] + _SLACK)
        if items.may_rest[t, i] and (may_stop or timer >= up or timer == UNKNOWN):
            after = up if may_stop else last if timer == UNKNOWN else min(timer + 1, last)
            cost, ahead, row = (
                guide.change_costs[1, i] if may_stop else 0.0,
                guide.ahead[i, after, 0],
                rows[count],
            )
            row[0], row[1], row[2], row[3], row[4] = label, 0.0, after, cost, ahead
            row[5] = bases[label] + cost + ahead + _interpolated(rest, place)
            count += 1
    return rows[:count]


@inlined
def _flow(stocks: Stocks, t: int, k: int, change: float) -> float:
    return -change / (stocks.filling[t, k] if change > 0 else stocks.draining[t, k])


@inlined
def _share_flows(stocks: Stocks, t: int, contents: Floats, wanted: float, flows: Floats) -> float:
    """Each stock takes the same share of its room. Gives what is left of the wanted flow."""
    room, ends = 0.0, np.empty(len(flows))
    for k in range(len(flows)):
        kept = stocks.retention[t, k] * contents[k]
        low = max(-stocks.most_in[t, k], _flow(stocks, t, k, stocks.highest[t, k] - kept))
        high = min(stocks.most_out[t, k], _flow(stocks, t, k, stocks.lowest[t, k] - kept))
        flows[k] = min(max(0.0, low), high)
        wanted -= flows[k]
    for k in range(len(flows)):
        kept = stocks.retention[t, k] * contents[k]
        limit = stocks.lowest[t, k] if wanted > 0 else stocks.highest[t, k]
        ends[k] = min(max(_flow(stocks, t, k, limit - kept), -stocks.most_in[t, k]), stocks.most_out[t, k])
        room += ends[k] - flows[k]
    share = min(wanted / room, 1.0) if wanted * room > 0 else 0.0
    for k in range(len(flows)):
        flows[k] += share * (ends[k] - flows[k])
    return wanted - share * room


@inlined
def _headroom(
    items: Items, headroom: Headroom, t: int, i: int, level: float, before: float, timer: int
) -> float:
    """Of an item that is on. Its level and its timer were `before` and `timer`."""
    ceiling = headroom.first_capacity[i] if timer >= items.min_up[i] else headroom.capacity[i]
    before = headroom.before[i] if t == 0 else before
    if timer < items.min_up[i] and before + headroom.reach[i] < ceiling:
        ceiling = before + headroom.reach[i]
    return max(ceiling - level, 0.0)


@inlined
def _close_by_an_item(
    items: Items, guide: Guide, before: Labels, labels: Labels, label: int, rest: float
) -> float:
    """The one that takes the rest most cheaply does so. Gives what that adds, or infinity if none can."""
    levels, timers, origin = labels.levels[label], labels.timers[label], labels.origin[label]
    best, least, added, ahead = -1, np.inf, np.inf, 0.0
    for i in range(len(levels)):
        level = levels[i] + rest
        low, high = _window(items, guide.t, i, before.levels[origin, i], before.timers[origin, i])
        if timers[i] < items.min_up[i] and low <= level <= high and not in_hole(items.holes, i, level):
            more = _interpolated(guide.values[i], level / guide.fine_step)
            more -= _interpolated(guide.values[i], levels[i] / guide.fine_step)
            there = _interpolated(guide.ahead[i, timers[i]], level / guide.step)
            if more + there - labels.ahead[label, i] < least:
                best, least, added, ahead = i, more + there - labels.ahead[label, i], more, there
    if best >= 0:
        levels[best], labels.ahead[label, best] = levels[best] + rest, ahead
    return added


@inlined
def _following(
    items: Items, headroom: Headroom, guide: Guide, before: Labels, labels: Labels, label: int, needed: float
) -> float:
    """What it costs to take the errors, with what the headroom has earned. Infinite without enough room."""
    t, origin, rising, falling = guide.t, labels.origin[label], np.inf, np.inf
    above = below = earned = 0.0
    for i in range(labels.levels.shape[1]):
        level, earlier, timer = labels.levels[label, i], before.levels[origin, i], before.timers[origin, i]
        if labels.timers[label, i] < items.min_up[i]:
            low, high = _window(items, t, i, earlier, timer)
            earned += guide.headroom_price * (headroom.capacity[i] - level)
            above, below = above + high - level, below + level - low
            needed -= _headroom(items, headroom, t, i, level, earlier, timer)
            rising = min(rising, _interpolated(guide.following[0, i], level / guide.fine_step))
            falling = min(falling, _interpolated(guide.following[1, i], level / guide.fine_step))
    if needed > _SLACK or above < guide.room[0] - _SLACK or below < guide.room[1] - _SLACK:
        return np.inf
    return earned + rising + falling if rising < np.inf else 0.0


@kernel
def close(
    items: Items,
    stocks: Stocks,
    headroom: Headroom,
    guide: Guide,
    before: Labels,
    labels: Labels,
    targets: Floats,
    needed: Floats,
) -> None:
    """Meets the targets in place: by the stocks, and then by an item."""
    t = guide.t
    for label in range(len(labels.cost)):
        contents, flows, lacking = labels.contents[label], labels.flows[label], needed[label]
        rest = _share_flows(stocks, t, contents, targets[label] - labels.levels[label].sum(), flows)
        added = _close_by_an_item(items, guide, before, labels, label, rest) if abs(rest) > _SLACK else 0.0
        for k in range(len(flows)):
            change = -flows[k] * (stocks.filling[t, k] if flows[k] < 0 else stocks.draining[t, k])
            earlier = contents[k]
            contents[k] = stocks.retention[t, k] * earlier + change
            added += abs(flows[k]) * guide.flow_costs[1 if flows[k] > 0 else 0, k]
            offered = stocks.most_out[t, k] - max(flows[k], 0.0)
            spare = max(min(earlier, contents[k]) - headroom.floor[t, k], 0.0)
            if spare < offered * headroom.backing[t, k]:
                offered = spare / headroom.backing[t, k]
            lacking -= headroom.offer[k] * offered
        labels.cost[label] += added + _following(items, headroom, guide, before, labels, label, lacking)
