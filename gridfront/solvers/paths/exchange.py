"""Makes a path meet the rows of the rest, by taking stretches of periods from other paths.

Prices alone seldom give a path that meets a quota or leaves a store full, and a local solve can mend that
only by taking units off their valve points. Among the many stretches of a pool, some nearly make up for it.
"""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._jit import kernel, subkernel

_MOST_EXCHANGES = 60


class Stretches(NamedTuple):
    """Some paths, and what each of their periods costs and adds to each row.

    `ramp_costs` are those of the step into each period. Beyond a ramp, a supply pays its `ramp_prices`.
    """

    paths: Floats
    costs: Floats
    uses: Floats
    ramp_costs: Floats
    rise: Floats
    fall: Floats
    ramp_prices: Floats


class Wanted(NamedTuple):
    """The limits on each row, and what it costs to pass them."""

    lower: Floats
    upper: Floats
    penalties: Floats


def exchanged(stretches: Stretches, wanted: Wanted, start: int, longest: int) -> tuple[Floats, float]:
    """From one of the paths, until no stretch of up to so many periods gains. Also gives the value."""
    periods = np.arange(stretches.costs.shape[1])
    sources = np.full(len(periods), start)
    value = np.inf
    for _ in range(_MOST_EXCHANGES):
        source, first, stop, value = _best_exchange(stretches, wanted, sources, longest)
        if source < 0:
            break
        sources[first:stop] = source
    return stretches.paths[sources, periods], value


@kernel
def _best_exchange(
    stretches: Stretches, wanted: Wanted, sources: Ints, longest: int
) -> tuple[int, int, int, float]:
    """A path and the periods to take from it, or -1. Also the value that this gives."""
    paths, costs, uses, ramp_costs = stretches.paths, stretches.costs, stretches.uses, stretches.ramp_costs
    periods = len(sources)
    rows = np.zeros(len(wanted.lower))
    present_ramps = np.zeros(periods + 1)
    cost = 0.0
    for t in range(periods):
        present_ramps[t] = _step_cost(stretches, t, sources[t - 1], sources[t]) if t else 0.0
        cost += costs[sources[t], t] + present_ramps[t]
        for r in range(len(rows)):
            rows[r] += uses[sources[t], t, r]
    least = cost + _penalty(wanted, rows)
    best = -1, 0, 0
    trial = np.empty(len(rows))
    leaving = np.zeros(periods + 1)
    for other in range(len(paths)):
        for t in range(1, periods):
            leaving[t] = _step_cost(stretches, t, other, sources[t]) - present_ramps[t]
        for first in range(periods):
            if costs[other, first] == costs[sources[first], first]:
                continue
            value = cost + (_step_cost(stretches, first, sources[first - 1], other) if first else 0.0)
            value -= ramp_costs[other, first]
            for r in range(len(rows)):
                trial[r] = rows[r]
            for t in range(first, min(first + longest, periods)):
                value += costs[other, t] - costs[sources[t], t] + ramp_costs[other, t] - present_ramps[t]
                for r in range(len(rows)):
                    trial[r] += uses[other, t, r] - uses[sources[t], t, r]
                if value + leaving[t + 1] < least:
                    total = value + leaving[t + 1] + _penalty(wanted, trial)
                    if total < least - 1e-9 * abs(least):
                        least = total
                        best = other, first, t + 1
    return best[0], best[1], best[2], least


@subkernel
def _step_cost(stretches: Stretches, t: int, before: int, after: int) -> float:
    """Of the step into a period, from one path to another."""
    cost = 0.0
    for i in range(len(stretches.ramp_prices)):
        step = stretches.paths[after, t, i] - stretches.paths[before, t - 1, i]
        cost += stretches.ramp_prices[i] * max(step - stretches.rise[t, i], -step - stretches.fall[t, i], 0.0)
    return cost


@subkernel
def _penalty(wanted: Wanted, rows: Floats) -> float:
    penalty = 0.0
    for r in range(len(rows)):
        penalty += wanted.penalties[r] * max(wanted.lower[r] - rows[r], rows[r] - wanted.upper[r], 0.0)
    return penalty
