"""Linear envelopes of nonlinear terms: tangents on the side where they hold, chords on the other."""

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.exact.compile.program import Program
from gridfront.solvers.exact.compile.shapes import SQUARE, perspective_of
from gridfront.solvers.exact.compile.terms import TermGroup

# A new tangent or knot must mend an error above this, in the units of the rows.
_WORTH_MENDING = 1e-8
# Tangents are also laid at these shares of a variable's range to either side of a good point.
_NEARBY = (0.01, 0.04, 0.12, 0.3, 1.0)
# A perspective starts with tangents at so many even ratios.
_EVEN_RATIOS = 7
# Steeper tangents would swamp the tolerances of the LP.
_STEEPEST = 1e8


class Cuts:
    """Rows of the form `entries · x ≥ floor`, and the columns that they bring."""

    def __init__(self, columns: int) -> None:
        self.columns = columns
        self.new_upper: list[float] = []
        self.new_integer: list[bool] = []
        self._blocks: list[tuple[Ints, Floats, Floats]] = []

    def add(self, columns: Ints, entries: Floats, floors: Floats) -> None:
        """A row of `columns` and `entries` for each cut."""
        self._blocks.append((columns, entries, floors))

    def add_fractions(self, count: int, *, binary: bool) -> Ints:
        """New columns from 0 to 1."""
        self.new_upper += [1.0] * count
        self.new_integer += [binary] * count
        self.columns += count
        return np.arange(self.columns - count, self.columns)

    def rows(self) -> tuple[sparse.csr_array, Floats]:
        widths = [np.full(len(columns), columns.shape[1]) for columns, _, _ in self._blocks]
        starts = np.concatenate([[0], *widths]).cumsum()
        columns, entries, floors = (
            np.concatenate([[], *(block[i].ravel() for block in self._blocks)]) for i in range(3)
        )
        return sparse.csr_array(
            (entries, columns.astype(np.int64), starts), shape=(len(floors), self.columns)
        ), floors.astype(float)


class Envelope:
    """Bounds the stand-ins y = scale × term of one group. They are the columns after the variables.

    A term gets a side only if some row would gain by pushing its stand-in that way. A side that cannot
    be bounded is left open, which is still a relaxation.
    """

    def __init__(
        self, program: Program, group: TermGroup, scales: Floats, pushed_down: Mask, pushed_up: Mask
    ) -> None:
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
        self._knots = {
            int(k): [float(self._lower[k, 0]), float(self._upper[k, 0])]
            for k in np.flatnonzero(self._has_chords)
        }
        for k in with_valves.keys() & self._knots.keys():
            self._knots[k] = valve_terms.knots(with_valves[k], *self._knots[k])

    def limits(self) -> Floats:
        """The lowest and the highest stand-ins. On an open one, a tiny coefficient voids its row."""
        if self._group.shape != SQUARE:
            return np.outer([-np.inf, np.inf], np.ones(len(self._sign)))
        highest = self._scale * np.maximum(self._lower**2, self._upper**2).ravel()
        return np.array([np.zeros(len(highest)), highest])

    def surround(self, x: Floats) -> None:
        """Tangents at a point, and along each term's range at growing distances from it."""
        centre = x[self._group.columns]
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
        self._add_tangents(x[self._group.columns], self._has_tangents)

    def add_knots(self, x: Floats) -> None:
        for k in self._knots:
            self._add_knot(
                k, float(np.clip(x[self._group.columns[k, 0]], self._lower[k, 0], self._upper[k, 0]))
            )

    def refine(self, relaxed: Floats) -> bool:
        """Cut off a relaxed solution wherever a stand-in is off its term. Returns whether any is."""
        arguments = np.clip(relaxed[self._group.columns], self._lower, self._upper)
        error = self._sign * relaxed[self._stand_ins] - self._convex(arguments)
        below = self._has_tangents & (error < -_WORTH_MENDING)
        self._add_tangents(arguments, below)
        above = np.flatnonzero(self._has_chords & (error > _WORTH_MENDING)).tolist()
        return sum(self._add_knot(k, float(arguments[k, 0])) for k in above) + int(below.sum()) > 0

    def _add_knot(self, k: int, knot: float) -> bool:
        knots = self._knots[k]
        is_new = bool(np.abs(np.subtract(knots, knot)).min() > 1e-5 * (knots[-1] - knots[0]))
        if is_new:
            self._knots[k] = sorted([*knots, knot])
        return is_new

    def write(self, cuts: Cuts) -> None:
        for block in self._tangents:
            cuts.add(*block)
        heights = self._knot_heights()
        for k, knots in self._knots.items():
            self._write_chords(cuts, k, np.array(knots), heights[k, : len(knots)])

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
        columns = np.column_stack([self._stand_ins, self._group.columns])
        self._tangents.append((columns[keep], np.column_stack([self._sign, -slopes])[keep], floors[keep]))

    def _knot_heights(self) -> Floats:
        most = max(map(len, self._knots.values()), default=0)
        places = np.zeros((len(self._sign), most))
        for k, knots in self._knots.items():
            places[k, : len(knots)] = knots
        return np.array([self._convex(column[:, None]) for column in places.T]).T

    def _write_chords(self, cuts: Cuts, k: int, knots: Floats, heights: Floats) -> None:
        """The incremental form: piece i is filled only once piece i - 1 is full."""
        if not np.all(np.abs(heights) < _STEEPEST):
            return
        fills = cuts.add_fractions(len(knots) - 1, binary=False)
        full = cuts.add_fractions(len(knots) - 2, binary=True)
        position = np.append(-np.diff(knots), 1.0)
        columns = np.append(fills, self._group.columns[k])
        cuts.add(
            np.array([columns, columns]), np.array([position, -position]), np.array([knots[0], -knots[0]])
        )
        cuts.add(
            np.append(fills, self._stand_ins[k])[None],
            np.append(np.diff(heights), -self._sign[k])[None],
            -heights[:1],
        )
        order = np.concatenate([np.column_stack([fills[:-1], full]), np.column_stack([full, fills[1:]])])
        cuts.add(order, np.tile([1.0, -1.0], (len(order), 1)), np.zeros(len(order)))
