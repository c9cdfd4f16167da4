"""The units' curves at the nodes of an even grid.

A level between two nodes is a mixture of them. Rounding all levels of a path at one random threshold keeps
its steps within their limits, once these are rounded up. The levels of a period can likewise be rounded so
that their sum stays within a node of the target. So a problem on the nodes is a relaxation, provided that the
line between the values at two nodes lies below the curve.
"""

from functools import cached_property

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.hybrid.methods.priced_outputs.problem import PathProblem
from gridfront.solvers.program.dispatch.curves import chord_excesses, curve_values

_ROUND_OFF = 1e-9


def node_below(level: Floats | float, step: float) -> Floats:
    return np.floor(np.asarray(level) / step + _ROUND_OFF)


def node_above(level: Floats | float, step: float) -> Floats:
    return np.ceil(np.asarray(level) / step - _ROUND_OFF)


class Grid:
    """The nodes of a unit run from 0 to its highest level. Tables are objectives by periods by nodes."""

    def __init__(self, problem: PathProblem, step: float, tops: Floats) -> None:
        self._problem, self.step = problem, step
        self.levels: list[Floats] = [
            step * np.arange(int(node_above(top, step)) + 1, dtype=float) for top in tops
        ]

    @cached_property
    def values(self) -> list[Floats]:
        return [self.values_at(i, levels) for i, levels in enumerate(self.levels)]

    def values_at(self, unit: int, levels: Floats) -> Floats:
        """Those of the follower are means over the scenarios."""
        shifts, weights = self._shifts(unit)
        values = [curve_values(own, levels[:, None] + shifts) @ weights for own in self._curves(unit)]
        return np.broadcast_to(values, (len(values), self._problem.periods, len(levels)))

    @cached_property
    def floors(self) -> list[Floats]:
        """Values whose chords lie below the curves."""
        floors = []
        for i, (levels, values) in enumerate(zip(self.levels, self.values, strict=True)):
            shifts, weights = self._shifts(i)
            left = levels[:-1, None] + shifts
            excess = np.array([chord_excesses(own, left, self.step) @ weights for own in self._curves(i)])
            excess = np.pad(excess, ((0, 0), (0, 0), (1, 1)))
            floors.append(values - np.maximum(excess[..., :-1], excess[..., 1:]))
        return floors

    def allowed(self, problem: PathProblem, unit: int) -> Mask:
        """Periods by nodes: those that an allowed level can be rounded to."""
        units, step, nodes = problem.units, self.step, np.arange(len(self.levels[unit]))
        allowed = nodes >= node_below(units.lower[:, [unit]], step)
        allowed &= nodes <= node_above(units.upper[:, [unit]], step)
        for low, high in units.zones[unit]:
            allowed &= (nodes <= node_above(low, step)) | (nodes >= node_below(high, step))
        return allowed & units.may_run[:, [unit]]

    def _curves(self, unit: int) -> Floats:
        return self._problem.units.curves[:, unit]

    def _shifts(self, unit: int) -> tuple[Floats, Floats]:
        problem = self._problem
        if unit != problem.follower:
            return np.zeros((1, 1, 1)), np.ones(1)
        return np.array(problem.errors), problem.weights
