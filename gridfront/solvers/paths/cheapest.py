"""The cheapest path through some states of each period, by dynamic programming."""

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._jit import kernel

_SLACK = 1e-9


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
    """One state from each layer, within the limits on the step into it. A layer's last column is its cost."""
    reached, links = [layers[0][np.argsort(layers[0][:, -1], kind="stable")]], []
    for states, *limits in zip(layers[1:], rise[1:], fall[1:], strict=True):
        predecessors = best_predecessors(reached[-1][:, :-1].T.copy(), states, *limits)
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
