"""The band between the checked points and the bounds, in which the true front lies.

The points cover a region from above, and each bound cuts one off from below. What is left falls into boxes,
one below each corner of the points (Eichfelder and Warnow 2022).
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.front.archive import BOUND_TOLERANCE, Archive, Bound, Item, Point, stacked
from gridfront.solvers.front.corners import upper_corners

# With more, the corners of a few points are too many.
MOST_OBJECTIVES = 6
# Two values count as different from this share of their size on. A bound's tolerance must fit in between.
FINEST_STEP = 4 * BOUND_TOLERANCE
# The floor under a front has at least so many cells, and with two objectives so many for each point.
_FLOOR_CELLS = 400
_FLOOR_CELLS_OF_A_SURFACE = 4096
_FLOOR_CELLS_PER_POINT = 8
# Rows times bounds that are worked on at once.
_MOST_PAIRS = 500_000


class Enclosure:
    """`steps` has the least amount by which two values of each objective differ."""

    def __init__(self, values: Floats, bounds: Sequence[Bound], steps: Floats) -> None:
        self.values = values
        self.steps = steps
        spans = np.ptp(values, axis=0)
        # An objective that does not vary is measured by its size.
        self.ranges: Floats = np.where(spans > 0, spans, np.maximum(np.abs(values[0]), steps))
        nothing = Bound(np.ones(len(steps)), -np.inf, np.full(len(steps), np.inf))
        self._weights, self._least, self._epsilons = stacked([nothing, *bounds])

    @cached_property
    def corners(self) -> Floats:
        return upper_corners(self.values)

    @cached_property
    def widths(self) -> Floats:
        return self.widths_of(self.corners)

    @property
    def gap(self) -> float:
        """The most by which a feasible solution can beat every point, as a share of the ranges."""
        return float(self.widths.max())

    @property
    def is_complete(self) -> bool:
        return not self.widths.any()

    def widths_of(self, corners: Floats) -> Floats:
        """How far each must move down the diagonal until a bound rules it out. That of an empty box is 0."""
        is_empty = self._shifts(corners - 0.75 * self.steps) < 0
        return np.where(is_empty, 0.0, self._shifts(corners))

    def _shifts(self, corners: Floats) -> Floats:
        """A bound rules out y = corner - shift × ranges once y ≤ its epsilons and weights · y ≤ its value."""
        shifts = []
        for rows in self._batches(corners):
            with np.errstate(invalid="ignore"):
                beyond = np.nan_to_num(
                    (rows[:, None] - self._epsilons) / self.ranges, nan=-np.inf, posinf=np.inf
                )
                above = (self._weighted(rows, self._weights) - self._least) / (self._weights @ self.ranges)
            above[:, self._least == np.inf] = -np.inf
            shifts.append(np.maximum(beyond.max(axis=2), above).min(axis=1))
        return np.concatenate(shifts)

    def floors(self, epsilons: Floats) -> Floats:
        """The proven least value of the first objective, under each row of epsilons on the others."""
        floors = []
        for rows in self._batches(epsilons):
            with np.errstate(all="ignore"):
                left = (self._least - self._weighted(rows, self._weights[:, 1:])) / self._weights[:, 0]
            left[:, self._least == np.inf] = np.inf
            holds = np.all(rows[:, None] <= self._epsilons[:, 1:], axis=2) & ~np.isnan(left)
            floors.append(np.where(holds, np.minimum(left, self._epsilons[:, 0]), -np.inf).max(axis=1))
        return np.concatenate(floors)

    @cached_property
    def ideal(self) -> Floats:
        """The proven least value of each objective."""
        best = self.values.min(axis=0)
        alone = np.where(np.eye(len(best), dtype=bool), best, np.inf)
        return best - self._shifts(alone).clip(min=0) * self.ranges

    @cached_property
    def floor(self) -> Floats | None:
        """Points of which one is as good as any feasible solution. None if the front may have no end."""
        import moocore  # Slow to import.

        if self.is_complete:
            return self.values
        if not np.isfinite(self.gap):
            return None
        if len(self.ranges) == 1:
            return self.ideal[None]
        knots = [self._knots(objective) for objective in range(1, len(self.ranges))]
        lows = np.array(list(product(*knots)))
        highs = np.array(list(product(*(np.append(along[1:], np.inf) for along in knots))))
        floor = np.column_stack([self.floors(highs), lows])
        floor = floor[floor[:, 0] < np.inf]
        return np.asarray(floor[moocore.is_nondominated(floor)])

    def _knots(self, objective: int) -> Floats:
        """With two objectives they include the places at which the floor can jump."""
        ends = self.ideal[objective], self.values[:, objective].max()
        if len(self.ranges) > 2:
            return np.linspace(*ends, round(_FLOOR_CELLS_OF_A_SURFACE ** (1 / (len(self.ranges) - 1))))
        even = np.linspace(*ends, max(_FLOOR_CELLS, _FLOOR_CELLS_PER_POINT * len(self.values)))
        return np.union1d(even, np.append(self._epsilons[:, 1], self.values[:, 1]).clip(*ends))

    @property
    def shifted_points(self) -> Floats:
        """A second floor, which can be the nearer one where the points are many."""
        return self.values - self.gap * self.ranges

    def is_stale(self, corner: Floats) -> bool:
        """Whether a point has split its box."""
        return bool(np.all(self.values < corner, axis=1).any())

    @staticmethod
    def _weighted(rows: Floats, weights: Floats) -> Floats:
        """Rows by bounds. An objective without weight adds nothing, even where it is infinite."""
        sums = np.where(np.isfinite(rows), rows, 0.0) @ weights.T
        return np.where(np.isinf(rows) @ (weights > 0).T, np.inf, sums)

    def _batches(self, rows: Floats) -> Iterator[Floats]:
        yield from np.array_split(rows, 1 + len(rows) * len(self._least) // _MOST_PAIRS)


def enclosure_of(archive: Archive[Item], points: Sequence[Point[Item]], lattice: Floats) -> Enclosure:
    """In the objectives that are traded, with the others held to their limits.

    `lattice` has the step of each objective that moves only in steps, and otherwise 0.
    """
    traded = archive.traded
    limits = archive.limits[traded:]
    bounds = [_at_limits(bound, limits) for bound in archive.bounds] if len(limits) else archive.bounds
    values = np.array([point.values for point in points])
    steps = np.maximum(lattice, FINEST_STEP * archive.size(values).max(axis=0))
    return Enclosure(values[:, :traded], list(filter(None, bounds)), steps[:traded])


def _at_limits(bound: Bound, limits: Floats) -> Bound | None:
    """What it says of the first objectives, where the last ones keep these limits."""
    weights, prices = np.split(bound.weights, [-len(limits)])
    epsilons, levels = np.split(bound.epsilons, [-len(limits)])
    if not weights.any() or np.any(levels < limits):
        return None
    return Bound(weights, bound.value - float(prices[prices > 0] @ limits[prices > 0]), epsilons)
