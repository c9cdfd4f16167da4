"""The items' curves at the nodes of an even grid.

A level between two nodes is a mixture of them. Rounding all levels of a path at one random threshold keeps
its steps within their limits, once these are rounded up. The levels of a period can likewise be rounded so
that their sum stays within a node of the target. So a problem on the nodes is a relaxation, provided that the
line between the values at two nodes lies below the curve.
"""

from functools import cached_property

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.solvers.by_period.problem import CONST, EXP_AMP, EXP_RATE, LIN, QUAD, VALVE_AMP
from gridfront.solvers.paths.problem import PathProblem

_ROUND_OFF = 1e-9


def node_below(level: Floats | float, step: float) -> Floats:
    return np.floor(np.asarray(level) / step + _ROUND_OFF)


def node_above(level: Floats | float, step: float) -> Floats:
    return np.ceil(np.asarray(level) / step - _ROUND_OFF)


def curve_values(curve: Floats, levels: Floats) -> Floats:
    amp, freq, origin = curve[VALVE_AMP:]
    values = curve[CONST] + (curve[LIN] + curve[QUAD] * levels) * levels
    values += amp * np.abs(np.sin(freq * (origin - levels)))
    return values + curve[EXP_AMP] * np.exp(curve[EXP_RATE] * levels)


def chord_excesses(curve: Floats, left: Floats, step: float) -> Floats:
    """The most by which the chord from `left` to the next node lies above the curve.

    The smooth part adds its largest second derivative times step² / 8. A valve-point term is concave but for
    its kinks. One at the share θ of the way adds 2 θ (1 - θ) times its slope and the step.
    """
    amp, freq, origin = np.abs(curve[VALVE_AMP]), np.abs(curve[VALVE_AMP + 1]), curve[VALVE_AMP + 2]
    rate = curve[EXP_RATE]
    bend = max(curve[EXP_AMP], 0) * rate**2 * np.exp(rate * left + max(rate, 0) * step)
    excess = (2 * max(curve[QUAD], 0) + bend) * step**2 / 8
    if not amp * freq:
        return excess
    if freq * step >= np.pi:
        return excess + amp
    share = np.minimum((origin - left) % (np.pi / freq) / step, 1)
    return excess + 2 * share * (1 - share) * amp * freq * step


class Grid:
    """The nodes of an item run from 0 to its highest level. Tables are objectives by periods by nodes."""

    def __init__(self, problem: PathProblem, step: float, tops: Floats) -> None:
        self._problem, self.step = problem, step
        self.levels: list[Floats] = [
            step * np.arange(int(node_above(top, step)) + 1, dtype=float) for top in tops
        ]

    @cached_property
    def values(self) -> list[Floats]:
        return [self.values_at(i, levels) for i, levels in enumerate(self.levels)]

    def values_at(self, item: int, levels: Floats) -> Floats:
        """Those of the follower are means over the scenarios."""
        shifts, weights = self._shifts(item)
        values = [curve_values(own, levels[:, None] + shifts) @ weights for own in self._curves(item)]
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

    def allowed(self, problem: PathProblem, item: int) -> Mask:
        """Periods by nodes: those that an allowed level can be rounded to."""
        items, step, nodes = problem.items, self.step, np.arange(len(self.levels[item]))
        allowed = nodes >= node_below(items.lower[:, [item]], step)
        allowed &= nodes <= node_above(items.upper[:, [item]], step)
        for low, high in items.holes[item]:
            allowed &= (nodes <= node_above(low, step)) | (nodes >= node_below(high, step))
        return allowed & items.may_run[:, [item]]

    def _curves(self, item: int) -> Floats:
        return self._problem.items.curves[:, item]

    def _shifts(self, item: int) -> tuple[Floats, Floats]:
        problem = self._problem
        if item != problem.follower:
            return np.zeros((1, 1, 1)), np.ones(1)
        return np.array(problem.errors), problem.weights
