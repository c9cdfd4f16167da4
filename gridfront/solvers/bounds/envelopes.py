"""Linear envelopes of nonlinear terms: tangents on the side where they hold, chords on the other."""

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.bounds.chords import Chords, Cuts
from gridfront.solvers.program.lifting import Lifting
from gridfront.solvers.program.shapes import SQUARE, perspective_of
from gridfront.solvers.program.terms import TermGroup

# A new tangent or knot must mend an error above this, in the units of the rows.
_WORTH_MENDING = 1e-8
# Tangents are also laid at these shares of a variable's range to either side of a good point.
_NEARBY = (0.01, 0.04, 0.12, 0.3, 1.0)
# A perspective starts with tangents at so many even ratios.
_EVEN_RATIOS = 7
# Steeper tangents would swamp the tolerances of the LP.
_STEEPEST = 1e8


class Envelope:
    """Bounds the stand-ins y = scale × term of one group. They are the columns after the variables.

    A term gets a side only if some row would gain by pushing its stand-in that way. A side that cannot
    be bounded is left open, which is still a relaxation.

    Where a binary z switches x off, the tangent to x² at a is 2 a x - a² z (Frangioni and Gentile 2006).
    """

    def __init__(
        self, lifting: Lifting, group: TermGroup, scales: Floats, pushed_down: Mask, pushed_up: Mask
    ) -> None:
        program = lifting.program
        self._switches = np.where(group.shape == SQUARE, lifting.switches[group.columns[:, 0]], -1)
        self._group, self._is_perspective = group, perspective_of(group.shape) is not None
        self._stand_ins = len(program.lower) + np.r_[group.span]
        self._lower, self._upper = program.lower[group.columns], program.upper[group.columns]
        self._sign = program.term_curvature[group.span].astype(float)
        valve_terms = program.valve_terms
        with_valves = {
            term - group.span.start: k
            for k, term in enumerate(valve_terms.terms.tolist())
            if group.span.start <= term < group.span.stop
        }
        # Between its kinks a valve-point term is concave. Its chords hold, but its tangents do not.
        self._sign[list(with_valves)] = -1.0
        self._scale = self._sign * scales[group.span]
        down, up = pushed_down[group.span], pushed_up[group.span]
        self._boxed = np.all(np.isfinite(self._lower) & np.isfinite(self._upper), axis=1)
        self._has_tangents = np.where(self._sign > 0, down, up) & (self._sign != 0)
        self._has_chords = (
            np.where(self._sign > 0, up, down)
            & (self._sign != 0)
            & self._boxed
            & (group.columns.shape[1] == 1)
        )
        self._has_tangents[list(with_valves)] = False
        self._tangents: list[tuple[Ints, Floats, Floats]] = []
        self._chords: dict[int, Chords] = {}
        for k in np.flatnonzero(self._has_chords).tolist():
            ends, repeats = (float(self._lower[k, 0]), float(self._upper[k, 0])), 0
            if k in with_valves:
                ends, repeats = valve_terms.folded(with_valves[k], *ends)
            self._chords[k] = Chords(
                valve_terms.knots(with_valves[k], *ends) if k in with_valves else [*ends], repeats
            )

    def limits(self) -> Floats:
        """The lowest and the highest stand-ins. On an open one, a tiny coefficient voids its row."""
        if self._group.shape != SQUARE:
            return np.outer([-np.inf, np.inf], np.ones(len(self._sign)))
        highest = self._scale * np.maximum(self._lower**2, self._upper**2).ravel()
        return np.array([np.zeros(len(highest)), highest])

    def surround(self, x: Floats) -> None:
        """Tangents at a point, and along each term's range at growing distances from it."""
        centre = self._while_on(x)
        width = np.where(self._boxed[:, None], self._upper - self._lower, 1 + np.abs(centre))
        self.touch(x)
        for share in np.linspace(0, 1, _EVEN_RATIOS) if self._is_perspective else ():
            self._add_tangents(np.maximum(self._upper, [1, 0]) * [1, share], self._has_tangents)
        for direction in () if self._is_perspective else (-1, 1):
            previous = centre
            for share in _NEARBY:
                arguments = np.clip(centre + direction * share * width, self._lower, self._upper)
                self._add_tangents(arguments, np.any(arguments != previous, axis=1))
                previous = arguments

    def touch(self, x: Floats) -> None:
        """A term of a variable that is NaN there gets no tangent."""
        self._add_tangents(self._while_on(x), self._has_tangents)

    def add_knots(self, x: Floats) -> None:
        arguments = np.clip(x[self._group.columns], self._lower, self._upper)
        for k, chords in self._chords.items():
            chords.add_knot(float(arguments[k, 0]))

    def refine(self, relaxed: Floats, matters: Mask) -> bool:
        """Cut off a relaxed solution wherever a stand-in is off its term. Returns whether any is.

        A knot costs a binary, so only the terms that matter get one.
        """
        arguments, stand_ins = (
            np.clip(relaxed[self._group.columns], self._lower, self._upper),
            relaxed[self._stand_ins],
        )
        while_on = np.clip(self._while_on(relaxed), self._lower, self._upper)
        shortfall = self._shares_on(relaxed) * self._convex(while_on) - self._sign * stand_ins
        below = self._has_tangents & (shortfall > _WORTH_MENDING)
        self._add_tangents(while_on, below)
        is_above = self._sign * stand_ins - self._convex(arguments) > _WORTH_MENDING
        above = np.flatnonzero(self._has_chords & is_above & matters[self._group.span]).tolist()
        return sum(self._chords[k].add_knot(float(arguments[k, 0])) for k in above) + int(below.sum()) > 0

    def _shares_on(self, x: Floats) -> Floats:
        return np.where(self._switches < 0, 1.0, np.clip(x[self._switches], 0, 1))

    def _while_on(self, x: Floats) -> Floats:
        """The terms' variables, each over its switch. Of one that is off, the middle of its range."""
        shares = self._shares_on(x)[:, None]
        with np.errstate(all="ignore"):
            return np.where(shares < 1e-6, (self._lower + self._upper) / 2, x[self._group.columns] / shares)

    def write(self, cuts: Cuts) -> None:
        for block in self._tangents:
            cuts.add(*block)
        heights = self._knot_heights()
        for k, chords in self._chords.items():
            if np.all(np.abs(own := heights[k, : len(chords.knots)]) < _STEEPEST):
                chords.write(cuts, self._group.columns[k, 0], self._stand_ins[k], self._sign[k], own)

    def _convex(self, arguments: Floats) -> Floats:
        """The scaled terms, with the concave ones negated."""
        with np.errstate(all="ignore"):
            return self._scale * self._group.values(arguments).ravel()

    def _add_tangents(self, arguments: Floats, wanted: Mask) -> None:
        with np.errstate(all="ignore"):
            if self._is_perspective:
                # Its tangent is the same all along a ray, and there is none at the origin.
                wanted, arguments = wanted & (arguments[:, 0] > 1e-6), arguments / arguments[:, :1]
            slopes = self._scale[:, None] * self._group.gradients(arguments)
            floors = (self._convex(arguments) - (slopes * arguments).sum(axis=1)) * (not self._is_perspective)
        keep = wanted & self._has_tangents & np.isfinite(floors) & np.all(np.abs(slopes) < _STEEPEST, axis=1)
        columns = np.column_stack([self._stand_ins, self._group.columns, self._switches])
        entries = np.column_stack([self._sign, -slopes, -floors])
        plain, switched = keep & (self._switches < 0), keep & (self._switches >= 0)
        self._tangents.append((columns[plain, :-1], entries[plain, :-1], floors[plain]))
        self._tangents.append((columns[switched], entries[switched], np.zeros(switched.sum())))

    def _knot_heights(self) -> Floats:
        most = max((len(chords.knots) for chords in self._chords.values()), default=0)
        places = np.zeros((len(self._sign), most))
        for k, chords in self._chords.items():
            places[k, : len(chords.knots)] = chords.knots
        return np.array([self._convex(column[:, None]) for column in places.T]).T
