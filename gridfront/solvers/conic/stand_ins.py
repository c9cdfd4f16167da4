"""Variables that stand in for a program's nonlinear terms, and what holds them near those within a box."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.conic.cones import Cones
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.shapes import BILINEAR, SQUARE, is_norm, valve_angle
from gridfront.solvers.program.terms import TermGroup

# Steeper planes would swamp the solver's tolerances.
_STEEPEST = 1e8
_SLIVER = 1e-5

# Curves get tangents at so many even steps.
_EVEN_TANGENTS = 7


@dataclass(frozen=True, eq=False)
class Box:
    lower: Floats
    upper: Floats

    def narrowed(self, column: int, low: float, high: float) -> "Box":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[column], upper[column] = max(lower[column], low), min(upper[column], high)
        return Box(lower, upper)


@dataclass(frozen=True, eq=False)
class _Planes:
    """For each term of a group, `heights + slopes · arguments`: below it if `sides` is 1, above it if -1."""

    slopes: Floats
    heights: Floats
    sides: Ints | int

    def at(self, arguments: Floats) -> Floats:
        return self.heights + (self.slopes * arguments).sum(axis=1)


class StandIns:
    """They follow the program's variables. A side that cannot be bounded is left open.

    Squares and norms get cones. Other curves get tangents at the `touches`, and chords on their other side.
    """

    def __init__(self, program: Program, pushed_down: Mask, pushed_up: Mask, width: int) -> None:
        self._program, self._down, self._up, self._width = program, pushed_down, pushed_up, width
        self._columns = len(program.lower) + np.arange(len(pushed_down))

    def rows(self, box: Box, touches: Sequence[Floats]) -> tuple[sparse.csr_array, Floats]:
        """A matrix, and floors for its rows."""
        columns, entries, floors, lengths = [np.zeros(0, np.int64)], [np.zeros(0)], [np.zeros(0)], [[0]]
        for group in self._program.groups:
            own = np.column_stack([self._columns[group.span], group.columns])
            for planes in self._planes(group, box, touches):
                sides = np.broadcast_to(planes.sides, len(own))
                is_wanted = np.where(sides > 0, self._down[group.span], self._up[group.span]) & (sides != 0)
                kept = (
                    is_wanted & np.isfinite(planes.heights) & (np.abs(planes.slopes) < _STEEPEST).all(axis=1)
                )
                columns.append(own[kept].ravel())
                entries.append((np.column_stack([sides, -planes.slopes * sides[:, None]]))[kept].ravel())
                floors.append((sides * planes.heights)[kept])
                lengths.append([own.shape[1]] * int(kept.sum()))
        starts = np.concatenate(lengths).cumsum().astype(np.int64)
        parts = np.concatenate(entries), np.concatenate(columns), starts
        return sparse.csr_array(parts, shape=(len(starts) - 1, self._width)), np.concatenate(floors)

    def cones(self, sizes: Floats) -> Iterator[Cones]:
        for group in self._program.groups:
            kept = self._down[group.span]
            own, arguments = self._columns[group.span][kept], group.columns[kept]
            if kept.any() and group.shape == SQUARE:
                # y ≥ x² is y / s² + 1 ≥ |(y / s² - 1, 2 x / s)|, for the usual size s of x.
                size = sizes[arguments[:, 0]]
                entries = np.column_stack([1 / size**2, 1 / size**2, 2 / size])
                columns, constant = (
                    np.column_stack([own, own, arguments]),
                    np.tile([1.0, -1.0, 0.0], len(own)),
                )
                yield self._norms(columns, entries, constant)
            elif kept.any() and is_norm(group.shape):
                columns = np.column_stack([own, arguments])
                yield self._norms(columns, np.ones(columns.shape), np.zeros(columns.size))

    def _norms(self, columns: Ints, entries: Floats, constant: Floats) -> Cones:
        parts = entries.ravel(), columns.ravel(), np.arange(columns.size + 1)
        matrix = sparse.csr_array(parts, shape=(columns.size, self._width))
        return Cones("second-order", columns.shape[1], matrix, constant)

    def limits(self, box: Box) -> Box:
        """Within which the terms stay."""
        with np.errstate(all="ignore"):
            ranges = [self._range(group, box) for group in self._program.groups]
        lower, upper = np.hstack([np.zeros((2, 0)), *ranges])
        return Box(np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper))

    def slack(self, box: Box, x: Floats) -> Floats:
        """By how much each stand-in may be off its term at x, on a side that only a smaller box can mend."""
        parts = [np.zeros(0)]
        for group in self._program.groups:
            arguments = x[group.columns]
            with np.errstate(all="ignore"):
                values, errors = group.values(arguments).ravel(), np.full((2, len(arguments)), np.inf)
                for planes in self._of_the_box(group, box):
                    error = planes.sides * (values - planes.at(arguments))
                    for row, side in enumerate((1, -1)):
                        errors[row] = np.where(planes.sides == side, np.fmin(errors[row], error), errors[row])
            errors = np.where(
                np.isfinite(errors) & [self._down[group.span], self._up[group.span]], errors, 0.0
            )
            parts.append(errors.max(axis=0))
        return np.concatenate(parts)

    def _range(self, group: TermGroup, box: Box) -> Floats:
        lower, upper = box.lower[group.columns], box.upper[group.columns]
        if group.shape == BILINEAR:
            corners = [a[:, 0] * b[:, 1] for a in (lower, upper) for b in (lower, upper)]
            return np.array([np.min(corners, axis=0), np.max(corners, axis=0)])
        if group.shape == SQUARE or is_norm(group.shape):
            ends = np.clip(0.0, lower, upper), np.maximum(-lower, upper)
            return np.array([group.values(end).ravel() for end in ends])
        if valve_angle(group.shape):
            return np.outer([0.0, 1.0], np.ones(len(lower)))
        # A convex term lies above its tangent at the middle and, if it has one variable, below its ends.
        sign, tangents = self._program.term_curvature[group.span], _tangents(group, (lower + upper) / 2, 1)
        rising = sign[:, None] * tangents.slopes > 0
        inner = sign * tangents.at(np.where(rising, lower, upper))
        outer = np.max([sign * group.values(end).ravel() for end in (lower, upper)], axis=0)
        outer = outer if lower.shape[1] == 1 else np.full(len(lower), np.inf)
        return np.where(sign == 0, np.nan, np.where(sign > 0, [inner, outer], [-outer, -inner]))

    def _planes(self, group: TermGroup, box: Box, touches: Sequence[Floats]) -> list[_Planes]:
        lower, upper = box.lower[group.columns], box.upper[group.columns]
        sign = self._program.term_curvature[group.span]
        with np.errstate(all="ignore"):
            planes = self._of_the_box(group, box)
            if sign.any() and group.shape != SQUARE and not is_norm(group.shape):
                even = [lower + share * (upper - lower) for share in np.linspace(0, 1, _EVEN_TANGENTS)]
                points = [*even, *(np.clip(x[group.columns], lower, upper) for x in touches)]
                planes += [_tangents(group, arguments, sign) for arguments in points]
        return planes

    def _of_the_box(self, group: TermGroup, box: Box) -> list[_Planes]:
        lower, upper = box.lower[group.columns], box.upper[group.columns]
        if group.shape == BILINEAR:
            # McCormick's: (x - a)(y - b) has one sign all over the box, for each corner (a, b).
            corners = (lower, lower, 1), (upper, upper, 1), (lower, upper, -1), (upper, lower, -1)
            return [
                _Planes(np.column_stack([b[:, 1], a[:, 0]]), -a[:, 0] * b[:, 1], side)
                for a, b, side in corners
            ]
        if lower.shape[1] > 1:
            return []
        if valve_angle(group.shape):
            return self._under_arcs(group, lower, upper)
        return [_chords(group, lower, upper, -self._program.term_curvature[group.span])]

    def _under_arcs(self, group: TermGroup, lower: Floats, upper: Floats) -> list[_Planes]:
        """The convex hull of a valve-point term: down to its first kink, level, and up from its last."""
        valves, own = self._program.valve_terms, np.r_[group.span]
        origin, period = np.full((2, len(own), 1), np.nan)
        is_own = np.isin(valves.terms, own)
        places = valves.terms[is_own] - group.span.start
        origin[places, 0], period[places, 0] = valves.origin[is_own], valves.period[is_own]
        first = origin + period * np.ceil((lower - origin) / period)
        last = origin + period * np.floor((upper - origin) / period)
        # Over a sliver of an arc the slope of a chord is round-off, and it would be carried across the box.
        chords = [
            _chords(group, a, np.where(b - a > _SLIVER * period, b, np.nan), 1)
            for a, b in ((lower, np.minimum(first, upper)), (np.maximum(last, lower), upper))
        ]
        floor = np.where(first > upper, np.minimum(group.values(lower), group.values(upper)), 0.0).ravel()
        return [*chords, _Planes(0 * lower, floor, 1)]


def _tangents(group: TermGroup, arguments: Floats, sides: Ints | int) -> _Planes:
    slopes = group.gradients(arguments).reshape(arguments.shape)
    return _Planes(slopes, group.values(arguments).ravel() - (slopes * arguments).sum(axis=1), sides)


def _chords(group: TermGroup, lower: Floats, upper: Floats, sides: Ints | int) -> _Planes:
    first, second = (group.values(end).reshape(lower.shape) for end in (lower, upper))
    slopes = np.where(lower == upper, 0.0, (second - first) / (upper - lower))
    return _Planes(slopes, (first - slopes * lower).ravel(), sides)
