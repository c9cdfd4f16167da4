"""The steps of a beam search. A label is a partial solution, and a row of each array of `Labels`."""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._jit import inlined, kernel
from gridfront.solvers.one_period.problem import in_zone
from gridfront.solvers.program.dispatch.records import UNKNOWN, Reserve, Stores, Units

_SLACK = 1e-9


class Labels(NamedTuple):
    """`ahead` estimates what each unit's path will cost from here.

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
    """The tables of one period, with a row for each unit.

    `values` and `following` are on a fine grid, and `ahead` (by timer) on a coarse one. A unit is tried at
    its `candidates`. Its values count its reserve as an earning, which closing a period takes back.
    `following` has what it costs to take the errors of each sign, and `room` how far the
    units together must be free to rise and to fall. `flows` are the least and the most of all stores.
    """

    t: int
    step: float
    fine_step: float
    lowest_node: int
    reserve_price: float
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
def _window(units: Units, t: int, i: int, level: float, timer: int) -> tuple[float, float]:
    """The levels that a unit may take next, if it is to be on."""
    low, high, up = units.lower[t, i], units.upper[t, i], units.min_up[i]
    if not units.may_run[t, i] or up <= timer < up + units.min_down[i] - 1:
        return np.inf, -np.inf
    if timer >= up:
        return low, min(high, units.first_upper[i])
    if t == 0:
        return low, high
    return max(low, level - units.fall[t, i]), min(high, level + units.rise[t, i])


@inlined
def _leaving_room(
    units: Units, guide: Guide, labels: Labels, label: int, i: int, left: float
) -> tuple[float, float]:
    """The levels of a unit at which the members after it can still make up what is left."""
    low, high = left - guide.flows[1], left - guide.flows[0]
    for j in range(i + 1, labels.levels.shape[1]):
        least, most = _window(units, guide.t, j, labels.levels[label, j], labels.timers[label, j])
        low, high = low - max(most, 0.0), high - (0.0 if units.may_rest[guide.t, j] else least)
    return low, high


@kernel
def branches(
    units: Units, guide: Guide, labels: Labels, i: int, bases: Floats, left: Floats, rest: Floats, cell: float
) -> Floats:
    """Rows of label, level, timer, cost, ahead and score: each label's best way into each cell of levels.

    `rest` is the least cost of the other members by the node of their total. With unit i they must make up
    what is `left`.
    """
    t, up, last = guide.t, units.min_up[i], units.min_up[i] + units.min_down[i] - 1
    candidates, values = guide.candidates[i], guide.candidate_values[i]
    rows, count = np.empty((len(bases) * (int(units.upper[t, i] / cell) + 3), 6)), 0
    for label in range(len(bases)):
        before, timer = labels.levels[label, i], labels.timers[label, i]
        (low, high), (least, most) = (
            _window(units, t, i, before, timer),
            _leaving_room(units, guide, labels, label, i, left[label]),
        )
        low, high, place = max(low, least), min(high, most), left[label] / guide.step - guide.lowest_node
        after = 0 if timer >= up else up - 1 if timer == UNKNOWN else min(timer + 1, up - 1)
        start_cost, present = guide.change_costs[0, i] if timer >= up else 0.0, -1
        first, stop = np.searchsorted(candidates, low), np.searchsorted(candidates, high)
        for k in range(first - 1, stop + 1 if low <= high + _SLACK else 0):
            level = low if k < first else high if k == stop else candidates[k]
            is_end = k < first or k == stop
            if is_end and in_zone(units.zones, i, level):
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
        may_stop = timer == up - 1 and (t == 0 or before <= units.last_upper[i] + _SLACK)
        if units.may_rest[t, i] and (may_stop or timer >= up or timer == UNKNOWN):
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
def _flow(stores: Stores, t: int, k: int, change: float) -> float:
    return -change / (stores.filling[t, k] if change > 0 else stores.draining[t, k])


@inlined
def _share_flows(stores: Stores, t: int, contents: Floats, wanted: float, flows: Floats) -> float:
    """Each store takes the same share of its room. Gives what is left of the wanted flow."""
    room, ends = 0.0, np.empty(len(flows))
    for k in range(len(flows)):
        kept = stores.retention[t, k] * contents[k]
        low = max(-stores.most_in[t, k], _flow(stores, t, k, stores.highest[t, k] - kept))
        high = min(stores.most_out[t, k], _flow(stores, t, k, stores.lowest[t, k] - kept))
        flows[k] = min(max(0.0, low), high)
        wanted -= flows[k]
    for k in range(len(flows)):
        kept = stores.retention[t, k] * contents[k]
        limit = stores.lowest[t, k] if wanted > 0 else stores.highest[t, k]
        ends[k] = min(max(_flow(stores, t, k, limit - kept), -stores.most_in[t, k]), stores.most_out[t, k])
        room += ends[k] - flows[k]
    share = min(wanted / room, 1.0) if wanted * room > 0 else 0.0
    for k in range(len(flows)):
        flows[k] += share * (ends[k] - flows[k])
    return wanted - share * room


@inlined
def _reserve(
    units: Units, reserve: Reserve, t: int, i: int, level: float, before: float, timer: int
) -> float:
    """Of a unit that is on. Its level and its timer were `before` and `timer`."""
    ceiling = reserve.first_capacity[i] if timer >= units.min_up[i] else reserve.capacity[i]
    before = reserve.before[i] if t == 0 else before
    if timer < units.min_up[i] and before + reserve.reach[i] < ceiling:
        ceiling = before + reserve.reach[i]
    return max(ceiling - level, 0.0)


@inlined
def _close_by_a_unit(
    units: Units, guide: Guide, before: Labels, labels: Labels, label: int, rest: float
) -> float:
    """The one that takes the rest most cheaply does so. Gives what that adds, or infinity if none can."""
    levels, timers, origin = labels.levels[label], labels.timers[label], labels.origin[label]
    best, least, added, ahead = -1, np.inf, np.inf, 0.0
    for i in range(len(levels)):
        level = levels[i] + rest
        low, high = _window(units, guide.t, i, before.levels[origin, i], before.timers[origin, i])
        if timers[i] < units.min_up[i] and low <= level <= high and not in_zone(units.zones, i, level):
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
    units: Units, reserve: Reserve, guide: Guide, before: Labels, labels: Labels, label: int, needed: float
) -> float:
    """What it costs to take the errors, with what the reserve has earned. Infinite without enough room."""
    t, origin, rising, falling = guide.t, labels.origin[label], np.inf, np.inf
    above = below = earned = 0.0
    for i in range(labels.levels.shape[1]):
        level, earlier, timer = labels.levels[label, i], before.levels[origin, i], before.timers[origin, i]
        if labels.timers[label, i] < units.min_up[i]:
            low, high = _window(units, t, i, earlier, timer)
            earned += guide.reserve_price * (reserve.capacity[i] - level)
            above, below = above + high - level, below + level - low
            needed -= _reserve(units, reserve, t, i, level, earlier, timer)
            rising = min(rising, _interpolated(guide.following[0, i], level / guide.fine_step))
            falling = min(falling, _interpolated(guide.following[1, i], level / guide.fine_step))
    if needed > _SLACK or above < guide.room[0] - _SLACK or below < guide.room[1] - _SLACK:
        return np.inf
    return earned + rising + falling if rising < np.inf else 0.0


@kernel
def close(
    units: Units,
    stores: Stores,
    reserve: Reserve,
    guide: Guide,
    before: Labels,
    labels: Labels,
    targets: Floats,
    needed: Floats,
) -> None:
    """Meets the targets in place: by the stores, and then by a unit."""
    t = guide.t
    for label in range(len(labels.cost)):
        contents, flows, lacking = labels.contents[label], labels.flows[label], needed[label]
        rest = _share_flows(stores, t, contents, targets[label] - labels.levels[label].sum(), flows)
        added = _close_by_a_unit(units, guide, before, labels, label, rest) if abs(rest) > _SLACK else 0.0
        for k in range(len(flows)):
            change = -flows[k] * (stores.filling[t, k] if flows[k] < 0 else stores.draining[t, k])
            earlier = contents[k]
            contents[k] = stores.retention[t, k] * earlier + change
            added += abs(flows[k]) * guide.flow_costs[1 if flows[k] > 0 else 0, k]
            offered = stores.most_out[t, k] - max(flows[k], 0.0)
            spare = max(min(earlier, contents[k]) - reserve.floor[t, k], 0.0)
            if spare < offered * reserve.backing[t, k]:
                offered = spare / reserve.backing[t, k]
            lacking -= reserve.offer[k] * offered
        labels.cost[label] += added + _following(units, reserve, guide, before, labels, label, lacking)
