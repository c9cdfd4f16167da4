"""The paths that one unit may take, whatever the others do.

A state is a timer and a node. Timers count the periods on, and then those off, each up to its minimum.
Values for a unit's levels are rows over its nodes, with one more entry for being off.
"""

from functools import cache

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront.hybrid.methods.priced_outputs.grid import node_above
from gridfront.solvers.program.dispatch.records import UNKNOWN, Units

_STAY, _START, _STOP = range(3)


class Chain:
    """`moves[t]` leads into period t. Its entries are 1 more than their kind: stay, start or stop."""

    def __init__(self, units: Units, unit: int, nodes: int, step: float) -> None:
        self._nodes, self._up, self._down = nodes, int(units.min_up[unit]), int(units.min_down[unit])
        # Of each state, its place in a row of values.
        self.places = np.append(np.tile(np.arange(nodes), self._up), np.full(self._down, nodes))
        self._first, self._last = (
            np.flatnonzero(np.arange(nodes) <= node_above(top[unit], step))
            for top in (units.first_upper, units.last_upper)
        )
        steps = node_above(np.minimum([units.rise[:, unit], units.fall[:, unit]], nodes * step), step)
        moves = cache(self._moves)
        self.moves = [moves(*own) for own in steps.T.tolist()]
        self._beginnings = self._first_states(int(units.was_on[unit]))

    def _moves(self, rise: float, fall: float) -> sparse.csr_array:
        nodes, up, off = self._nodes, self._up, self._up * self._nodes + np.arange(self._down)
        change = np.arange(nodes) - np.arange(nodes)[:, None]
        source, sink = np.nonzero((change <= rise) & (-change <= fall))
        edges = [(k * nodes + source, min(k + 1, up - 1) * nodes + sink, _STAY) for k in range(up)]
        edges += [(off, np.minimum(off + 1, off[-1]), _STAY), (off[-1], self._first, _START)]
        edges += [((up - 1) * nodes + self._last, off[0], _STOP)]
        sources, sinks, kinds = np.hstack([np.broadcast_arrays(*own) for own in edges])
        return sparse.csr_array((kinds + 1, (sources, sinks)), shape=(len(self.places),) * 2)

    def _first_states(self, was_on: int) -> Ints:
        """The kind of move that leads to each in the first period, or -1."""
        kinds, off = np.full(len(self.places), -1), self._up * self._nodes
        if was_on:
            kinds[off - self._nodes : off] = _STAY
        if was_on in (False, UNKNOWN):
            kinds[-1] = _STAY
        if was_on != UNKNOWN:
            kinds[off if was_on else self._first] = _STOP if was_on else _START
        return kinds

    def weighted(self, change_costs: Floats, temperature: float) -> tuple[Floats, list[sparse.csr_array]]:
        """The weights exp(-cost / temperature) of the first states, and of the moves."""
        weights = np.exp(-np.clip(np.append(0.0, change_costs) / temperature, -50, 200))
        known = {
            id(own): sparse.csr_array((weights[own.data - 1], own.indices, own.indptr), own.shape)
            for own in {id(own): own for own in self.moves}.values()
        }
        return np.append(weights, 0.0)[self._beginnings], [known[id(own)] for own in self.moves]

    def least_ahead(self, values: Floats, change_costs: Floats) -> tuple[float, Floats]:
        """The least cost of a path and, as periods by states, that of its part after each period."""
        costs, ahead = np.append(0.0, change_costs), np.zeros((len(values), len(self.places)))
        for t in range(len(values) - 1, 0, -1):
            moves, there = self.moves[t], ahead[t] + values[t, self.places]
            ahead[t - 1] = np.minimum.reduceat(
                there[moves.indices] + costs[moves.data - 1], moves.indptr[:-1]
            )
        first = np.append(costs, np.inf)[self._beginnings] + values[0, self.places]
        return float((first + ahead[0]).min()), ahead

    def by_timer(self, ahead: Floats) -> Floats:
        """Periods by timers by nodes."""
        on, off = np.split(ahead, [self._up * self._nodes], axis=1)
        resting = np.repeat(off[:, :, None], self._nodes, axis=2)
        return np.concatenate([on.reshape(len(ahead), self._up, self._nodes), resting], axis=1)
