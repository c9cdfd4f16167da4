"""Re-optimises a few units over a window of periods by dynamic programming.

In each period all of them but one take a likely level, and the last one closes the balance. The
cheapest path through these states is never worse than the given solution, which is among them.
"""

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._jit import kernel, subkernel
from gridfront.solvers.one_period.problem import Outputs, curve_value, in_zone

_SLACK = 1e-9


@kernel
def period_states(
    problem: Outputs, weights: Floats, x: Floats, period: int, units: Ints, levels: Floats
) -> Floats:
    """Rows of the units' values and then their cost, the present state first. `levels` is padded with NaN."""
    k = len(units)
    slope, bend, target = _reduced_balance(problem, x[period], period, units)
    usable, costs, counts = np.empty(levels.shape), np.empty(levels.shape), np.zeros(k, np.int64)
    for a in range(k):
        for level in levels[a]:
            if _is_allowed(problem, period, units[a], level):
                usable[a, counts[a]], costs[a, counts[a]] = (
                    level,
                    curve_value(problem.curves, weights, units[a], level),
                )
                counts[a] += 1
    combinations = 1
    for a in range(k):
        combinations *= max(counts[a], 1)
    room = 1
    for a in range(k):
        room += combinations // max(counts[a], 1)
    states, found = np.zeros((room, k + 1)), 1
    for a in range(k):
        states[0, a] = x[period, units[a]]
        states[0, k] += curve_value(problem.curves, weights, units[a], states[0, a])
    for free in range(k):
        for code in range(combinations // max(counts[free], 1)):
            state, cost, rest = states[found], 0.0, code
            for a in range(k):
                if a != free and counts[a] == 0:
                    cost = np.inf
                elif a != free:
                    rest, pick = divmod(rest, counts[a])
                    state[a] = usable[a, pick]
                    cost += costs[a, pick]
            state[free] = _closing_value(state, free, slope, bend, target)
            if cost < np.inf and _is_allowed(problem, period, units[free], state[free]):
                state[k] = cost + curve_value(problem.curves, weights, units[free], state[free])
                found += 1
    return states[:found]


@subkernel
def _is_allowed(problem: Outputs, period: int, unit: int, value: float) -> bool:
    return problem.lower[period, unit] <= value <= problem.upper[period, unit] and not in_zone(
        problem.zones, unit, value
    )


@subkernel
def _reduced_balance(problem: Outputs, x: Floats, period: int, units: Ints) -> tuple[Floats, Floats, float]:
    """The balance over the units alone, with all others held."""
    held, target = x.copy(), problem.target[period]
    slope, bend = np.empty(len(units)), np.zeros((len(units), len(units)))
    for unit in units:
        held[unit] = 0.0
    for i in range(len(x)):
        target -= problem.slope[i] * held[i]
        for j in range(len(problem.losses)):
            target += held[i] * problem.losses[i, j] * held[j]
    for a, unit in enumerate(units):
        slope[a] = problem.slope[unit]
        for j in range(len(problem.losses)):
            slope[a] -= 2 * problem.losses[unit, j] * held[j]
        for b in range(len(units) if len(problem.losses) else 0):
            bend[a, b] = problem.losses[unit, units[b]]
    return slope, bend, target


@subkernel
def _closing_value(state: Floats, free: int, slope: Floats, bend: Floats, target: float) -> float:
    state[free], own = 0.0, slope[free]
    for a in range(len(slope)):
        target -= slope[a] * state[a]
        own -= 2 * bend[free, a] * state[a]
        for b in range(len(slope)):
            target += state[a] * bend[a, b] * state[b]
    return 2 * target / (own + np.sqrt(own * own - 4 * bend[free, free] * target))


@kernel
def best_predecessors(before: Floats, states: Floats, rise: Floats, fall: Floats) -> Ints:
    """For each state, the first of `before` (units by states, cheapest first) that can reach it, or -1."""
    found = np.full(len(states), -1)
    fits = np.empty(64, np.bool_)
    for s in range(len(states)):
        # In blocks, so that the comparisons vectorise and the search can still stop early.
        for start in range(0, before.shape[1], 64):
            count = min(64, before.shape[1] - start)
            for p in range(count):
                fits[p] = True
            for a in range(len(rise)):
                low, high, row = (
                    states[s, a] - rise[a] - _SLACK,
                    states[s, a] + fall[a] + _SLACK,
                    before[a, start:],
                )
                for p in range(count):
                    fits[p] &= (low <= row[p]) & (row[p] <= high)
            hits = 0
            for p in range(count):
                hits += fits[p]
            if hits:
                found[s] = start
                while not fits[found[s] - start]:
                    found[s] += 1
                break
    return found


def cheapest_path(layers: list[Floats], rise: Floats, fall: Floats) -> Floats | None:
    """One state from each layer, within the step limits. The last column of a layer is its cost."""
    reached, links = [layers[0][np.argsort(layers[0][:, -1], kind="stable")]], []
    for states in layers[1:]:
        predecessors = best_predecessors(reached[-1][:, :-1].T.copy(), states, rise, fall)
        states, predecessors = states[predecessors >= 0], predecessors[predecessors >= 0]
        if not len(states):
            return None
        states[:, -1] += reached[-1][predecessors, -1]
        order = np.argsort(states[:, -1], kind="stable")
        reached.append(states[order])
        links.append(predecessors[order])
    index, path = 0, [reached[-1][0]]
    for states, predecessors in zip(reached[-2::-1], links[::-1], strict=True):
        index = predecessors[index]
        path.append(states[index])
    return np.array(path[::-1])[:, :-1]
