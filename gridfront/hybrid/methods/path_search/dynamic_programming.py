"""Re-optimises a few units over a window of periods by dynamic programming.

In each period all of them but one take a likely level, and the last one closes the balance. The
cheapest path through these states is never worse than the given solution, which is among them.
"""

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._jit import kernel, subkernel
from gridfront.solvers.one_period.problem import Outputs, curve_value, in_zone


@kernel
def period_states(
    problem: Outputs, weights: Floats, prices: Floats, x: Floats, period: int, units: Ints, levels: Floats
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
                    _cost(problem, weights, prices, units[a], level),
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
        states[0, k] += _cost(problem, weights, prices, units[a], states[0, a])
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
                state[k] = cost + _cost(problem, weights, prices, units[free], state[free])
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


@subkernel
def _cost(problem: Outputs, weights: Floats, prices: Floats, unit: int, level: float) -> float:
    return curve_value(problem.curves, weights, unit, level) + prices[unit] * level
