"""All that is known of a front: the best points found, and bounds that no point can pass."""

from dataclasses import dataclass
from itertools import compress
from typing import Generic, TypeVar

import numpy as np

from gridfront._arrays import Floats, Mask

Item = TypeVar("Item")

# Relative differences below this are solver noise, not a trade-off.
RESOLUTION = 5e-8
# A point may pass a bound or a limit by these relative amounts, as both hold only to solver tolerances.
BOUND_TOLERANCE = 1e-6
_LIMIT_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Point(Generic[Item]):
    """A feasible solution, its objective values, and the name of the method that found it."""

    values: Floats
    item: Item
    found_by: str | None = None


@dataclass(frozen=True, eq=False)
class Bound:
    """Every feasible solution with values ≤ epsilons has weights · values ≥ value. No weight is negative."""

    weights: Floats
    value: float
    epsilons: Floats
    proven_by: str | None = None


def bound_everywhere(weights: Floats, value: float) -> Bound:
    """One that holds under any epsilons."""
    return Bound(weights, value, np.full(len(weights), np.inf))


class Archive(Generic[Item]):
    """`least_sizes` gives each objective a size that stands in for its value where that is near zero.

    The front is among the first `traded` objectives. By default those are all or, under limits, one.
    """

    def __init__(self, least_sizes: Floats, limits: Floats | None = None, traded: int | None = None) -> None:
        self.least_sizes = least_sizes
        self.limits = np.full(len(least_sizes), np.inf) if limits is None else limits
        self.traded = traded or (1 if np.isfinite(self.limits).any() else len(least_sizes))
        self.points: list[Point[Item]] = []
        self.bounds: list[Bound] = []
        self.refuted_bounds: list[Bound] = []
        self.points_kept = 0

    @property
    def values(self) -> Floats:
        return np.array([point.values for point in self.points]).reshape(-1, len(self.least_sizes))

    def size(self, values: Floats) -> Floats:
        """What a relative tolerance on these values is relative to."""
        return np.maximum(np.abs(values), self.least_sizes)

    def size_for_gap(self, values: Floats, gap: float) -> Floats:
        """What a gap is relative to. Near zero, that gap then allows no more than the solvers' tolerance."""
        return np.maximum(np.abs(values), self.least_sizes * BOUND_TOLERANCE / max(gap, BOUND_TOLERANCE))

    def eased(self, epsilons: Floats) -> Floats:
        """Points count as within an epsilon up to the resolution, so a bound must reach as far."""
        return epsilons + RESOLUTION * self.size(epsilons)

    def add_point(self, point: Point[Item]) -> bool:
        """Keep the point unless it breaks a limit or another is as good. Returns whether it was kept."""
        new, old = point.values, self.values
        self._keep_unrefuted(self.bounds, new[None])
        if np.any(new > self.limits + _LIMIT_TOLERANCE * self.size(new)):
            return False
        noise = RESOLUTION * self.size(new)
        if np.any(np.all(old <= new + noise, axis=1)):
            return False
        covered = np.all(new <= old + noise, axis=1)
        self.points = [kept for kept, gone in zip(self.points, covered, strict=True) if not gone] + [point]
        self.points_kept += 1
        return True

    def would_keep(self, values: Floats) -> Mask:
        """For each row, whether no point is as good."""
        noise = RESOLUTION * self.size(values)
        return np.asarray(~np.any(np.all(self.values <= (values + noise)[:, None], axis=2), axis=1))

    def add_bound(self, bound: Bound) -> None:
        known = self.bounds
        self._keep_unrefuted([bound], self.values)
        self.bounds = known + self.bounds

    def best(self, weights: Floats, epsilons: Floats) -> Point[Item] | None:
        values = self.values
        within = np.all(values <= epsilons + RESOLUTION * self.size(values), axis=1)
        return (
            self.points[int(np.argmin(np.where(within, values @ weights, np.inf)))] if within.any() else None
        )

    def least(self, objective: int, epsilons: Floats) -> float:
        """The proven least value of one objective while the others stay within their epsilons."""
        return proven_least(self.bounds, objective, epsilons)

    def strongest(self, objective: int, epsilons: Floats) -> Bound | None:
        """The bound that proves that least value."""
        floors = _floors(self.bounds, objective, epsilons)
        return self.bounds[int(floors.argmax())] if np.any(floors > -np.inf) else None

    def gap(self, objective: int, value: float, epsilons: Floats) -> float:
        """(value - bound) / |value|. It is infinite without a bound."""
        excess, zero = value - self.least(objective, epsilons), BOUND_TOLERANCE * self.least_sizes[objective]
        if excess <= 0 or max(abs(value), excess) <= zero:
            return 0.0
        return excess / abs(value) if value else np.inf

    def excludes(self, epsilons: Floats) -> bool:
        """Whether the bounds prove that no feasible solution lies within the epsilons."""
        if any(bound.value == np.inf and np.all(epsilons <= bound.epsilons) for bound in self.bounds):
            return True
        loosened = epsilons + BOUND_TOLERANCE * self.size(np.where(np.isfinite(epsilons), epsilons, 0.0))
        floors = np.array([self.least(j, epsilons) for j in range(len(epsilons))])
        return bool(np.any(floors > loosened))

    def _keep_unrefuted(self, bounds: list[Bound], values: Floats) -> None:
        """A feasible point beyond a bound shows that a solver erred, so nothing may rest on that bound."""
        if not bounds:
            return
        weights, least, epsilons = stacked(bounds)
        raised = values + BOUND_TOLERANCE * self.size(values)
        within, well_within = (np.all(own[None] <= epsilons[:, None], axis=2) for own in (values, raised))
        is_beaten = np.any(within & (weights @ raised.T < least[:, None]), axis=1)
        # That nothing lies within the epsilons is a bound at their edge, and holds to the same tolerance.
        is_false = is_beaten & (np.isfinite(least) | well_within.any(axis=1))
        self.refuted_bounds += compress(bounds, is_false)
        self.bounds = [bound for bound, gone in zip(bounds, is_beaten, strict=True) if not gone]


def proven_least(bounds: list[Bound], objective: int, epsilons: Floats) -> float:
    return float(_floors(bounds, objective, epsilons).max(initial=-np.inf))


def _floors(bounds: list[Bound], objective: int, epsilons: Floats) -> Floats:
    """What each bound proves of the objective."""
    floors = np.full(len(bounds), -np.inf)
    if not bounds:
        return floors
    weights, values, bound_epsilons = stacked(bounds)
    others = np.arange(len(epsilons)) != objective
    usable = (weights[:, objective] > 0) & np.all((epsilons <= bound_epsilons)[:, others], axis=1)
    usable &= ~np.any((weights > 0) & others & np.isinf(epsilons), axis=1)
    spent = weights[usable] * np.where(others & np.isfinite(epsilons), epsilons, 0.0)
    # A tiny weight would magnify the round-off of the subtraction.
    left = values[usable] - spent.sum(axis=1) - 1e-13 * np.abs(spent).sum(axis=1)
    floors[usable] = np.minimum(left / weights[usable, objective], bound_epsilons[usable, objective])
    return floors


def stacked(bounds: list[Bound]) -> tuple[Floats, Floats, Floats]:
    return (
        np.array([b.weights for b in bounds]),
        np.array([b.value for b in bounds]),
        np.array([b.epsilons for b in bounds]),
    )
