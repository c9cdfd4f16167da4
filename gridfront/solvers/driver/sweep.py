"""Fronts by the augmented epsilon-constraint method (Mavrotas 2009), with a bound for every point."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import combinations
from typing import Generic

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Depth
from gridfront.solvers.driver.minimiser import Minimiser
from gridfront.solvers.front.archive import RESOLUTION, Item, Point
from gridfront.solvers.front.placement import even_epsilons, widest_opening
from gridfront.solvers.front.spread import even_subset
from gridfront.solvers.front.subproblem import Subproblem, least_of
from gridfront.solvers.front.verdicts import epsilons_at

# A minimised objective may give up this share of its value: a limit with no room has no multiplier.
# On a smooth front the next objective moves by its square root, so it is kept very small.
_LEXICOGRAPHIC_SLACK = 1e-11
# Enough points to show the shape of a front.
_PILOT_POINTS = 12
# For each point asked for: subproblems that may be tried to place it, and proofs.
_TRIES_PER_POINT = 4
_PROOFS_PER_POINT = 3

# Solves a batch of subproblems elsewhere, and records what is found.
FarmOut = Callable[[list[Subproblem], Deadline], None]


class EpsilonSweep(Generic[Item]):
    """Fills the minimiser's archive. Epsilons never exceed the archive's limits."""

    def __init__(self, minimiser: Minimiser[Item], farm_out: FarmOut | None = None) -> None:
        self._minimiser = minimiser
        self._record = minimiser.record
        self._archive = minimiser.record.archive
        self._progress = minimiser.record.problem.jobs.progress
        self._farm_out = farm_out
        self._objectives = len(self._archive.limits)
        self._tried = np.zeros((0, self._objectives))
        # Points that were dropped only to leave an even front.
        self.set_aside: list[Point[Item]] = []
        self._sought: set[int] = set()
        self._tightened: set[Point[Item]] = set()

    def find_extremes(self, depth: Depth, deadline: Deadline, *, breaks_ties: bool = True) -> None:
        """The lexicographic optimum of each objective, or of the first alone where limits are set.

        A later call works only on those that are not yet proven.
        """
        ends = self._ends()
        for first in ends:
            self._progress("extremes", first / len(ends))
            turn = deadline.share(1 / (len(ends) - first)) if self._archive.points else deadline
            if first not in self._sought or first in self.open_ends():
                self._sought |= {first} if breaks_ties else set()
                self._lexicographic(first, self._objectives if breaks_ties else 1, depth, turn)
            if not self._archive.points:
                break

    def open_ends(self) -> list[int]:
        """The objectives whose least value is not proven."""
        return [j for j in self._ends() if not self._record.is_settled(self._alone(j, self._archive.limits))]

    def thin(self, count: int) -> None:
        """Keep an even few of a dense cloud of points, so that each one that stays can be worked on."""
        kept, first = self.front(count), np.eye(self._objectives)[0]
        # An epsilon whose point has gone would pass for the sign of a break.
        self._tried = self._tried[[self._archive.best(first, epsilons) in kept for epsilons in self._tried]]
        self.set_aside += [point for point in self._archive.points if point not in kept]
        self._archive.points = kept

    def pilot(self, count: int, deadline: Deadline) -> None:
        """A few points between the extremes, on the way to `count`."""
        if count > 2:
            self._fill(min(_PILOT_POINTS, count), count, deadline)

    def spread(self, count: int, deadline: Deadline) -> None:
        """Add points until the front has `count` well spread ones, or shows that it has no more."""
        if len(self._archive.points) < 2 or count <= 2:
            return
        if self._objectives > 2:
            self._trace_edges(count, deadline)
        else:
            # Where a solve cannot match the points that a search has left, only the holes are filled.
            is_rough = len(self._archive.points) >= count and not self._minimiser.has_quick_milps
            near_enough = 0.6 if is_rough else 0.04
            if not is_rough:
                self._settle_strays(count, deadline)
            self._fill(_PILOT_POINTS, count, deadline)
            self._place_evenly(count, near_enough, count, deadline)
            # With the shape now well known, a few places turn out to have been missed.
            self._place_evenly(count, near_enough, 1 + count // 4, deadline)
        self._fill(count, count, deadline)
        self.thin(count)

    def probe_widest_opening(self, deadline: Deadline) -> None:
        """One local solve, where the front has its largest hole."""
        values = self._archive.values
        if len(values) > 1 and (epsilons := widest_opening(values, self._tried)) is not None:
            self._tried = np.vstack([self._tried, epsilons])
            self._minimiser.minimise(self.subproblem(epsilons), Depth.LOCAL, deadline)

    def certify(self, count: int, deadline: Deadline) -> None:
        """Work on the widest gaps of the points to be reported, which may replace them by better ones."""
        for done in range(_PROOFS_PER_POINT * count):
            untried = [point for point in self.front(count) if point not in self._tightened]
            wide = [point for point in untried if self.gap_of(point) > self._record.gap]
            if not wide or deadline.passed:
                return
            self._progress("bounds", done / (done + len(wide)))
            point = max(wide, key=self.gap_of)
            best = self.tighten(point.values, Depth.THOROUGH, deadline)
            self._tightened |= {point, best or point}
            self._fill(count, count, deadline)

    def use_time_left(self, count: int, deadline: Deadline) -> None:
        """Under a time limit, proofs that a budget has cut short go on with ever larger budgets."""
        while self._minimiser.can_go_on and 0 < deadline.remaining_s < np.inf:
            self._minimiser.begin_next_pass()
            self._tightened = set()
            self.find_extremes(Depth.THOROUGH, deadline)
            if count > 1:
                self.certify(count, deadline)

    def tighten(self, values: Floats, depth: Depth, deadline: Deadline) -> Point[Item] | None:
        """Minimise the first objective with the others held to a point's values."""
        # At an end of the front the point's own values would leave the solver no room at all.
        eased = self._epsilons_at(values) + RESOLUTION / 5 * self._archive.size(values)
        subproblem = self.subproblem(np.minimum(eased, self._archive.limits))
        return self._minimiser.minimise(subproblem, depth, deadline)

    def front(self, count: int) -> list[Point[Item]]:
        archive = self._archive
        return (
            [archive.points[index] for index in even_subset(archive.values, count)] if archive.points else []
        )

    def epsilons_of(self, point: Point[Item]) -> Floats:
        """Those under which a point's bound is stated: its own values, or the limits where any is set."""
        return self._epsilons_at(point.values)

    def bound_of(self, point: Point[Item]) -> float:
        """A point within its tolerance can lie a hair below a bound. The weaker claim is made."""
        return min(self._archive.least(0, self.epsilons_of(point)), float(point.values[0]))

    def prover_of(self, point: Point[Item]) -> str | None:
        """The method that proved its bound."""
        bound = self._archive.strongest(0, self.epsilons_of(point))
        return bound.proven_by if bound else None

    def gap_of(self, point: Point[Item]) -> float:
        return self._archive.gap(0, point.values[0], self.epsilons_of(point))

    def subproblem(self, epsilons: Floats, objective: int = 0) -> Subproblem:
        """Slack under an epsilon earns a small reward, so that the solution is not weakly dominated."""
        values, weights = self._archive.values, np.zeros(self._objectives)
        if len(values) > 1:
            spans = np.ptp(values, axis=0)
            # Over a whole span the reward is a twentieth of the gap, so it cannot keep a gap open.
            reward = self._record.gap / 20 * min(spans[objective], np.abs(values[:, objective]).max())
            rewarded = np.isfinite(epsilons) & (spans > 1e3 * RESOLUTION * self._archive.size(values[0]))
            weights[rewarded] = reward / spans[rewarded]
        weights[objective] = 1.0
        return Subproblem(objective, weights, epsilons)

    def _epsilons_at(self, values: Floats) -> Floats:
        limits = self._archive.limits
        return np.maximum(limits, values) if np.isfinite(limits).any() else epsilons_at(values)

    def _ends(self) -> range:
        return range(1 if np.isfinite(self._archive.limits).any() else self._objectives)

    def _alone(self, objective: int, epsilons: Floats) -> Subproblem:
        """Once a point meets the epsilon on an objective, minimising that objective needs no epsilon."""
        is_lifted = (np.arange(self._objectives) == objective) & bool(self._archive.points)
        return least_of(objective, np.where(is_lifted, np.inf, epsilons))

    def _lexicographic(self, first: int, count: int, depth: Depth, deadline: Deadline) -> None:
        epsilons = self._archive.limits.copy()
        for objective in np.roll(np.arange(self._objectives), -first)[:count].tolist():
            best = self._minimiser.minimise(self._alone(objective, epsilons), depth, deadline)
            if best is None:
                return
            eased = best.values + _LEXICOGRAPHIC_SLACK * self._archive.size(best.values)
            epsilons[objective] = min(epsilons[objective], eased[objective])
            # Breaking a tie needs no proof, and under so tight an epsilon none comes cheaply.
            depth = min(depth, Depth.QUICK)

    def _settle_strays(self, count: int, deadline: Deadline) -> None:
        """A search's point that may lie well above the front would hold a place, and later leave it."""
        near = 0.1 * np.ptp(self._archive.values[:, 0]) / count
        for point in self.front(count):
            if not self._record.source(point) and self.gap_of(point) * abs(point.values[0]) > near:
                self.tighten(point.values, Depth.QUICK, deadline)

    def _place_evenly(self, count: int, near_enough: float, most: int, deadline: Deadline) -> None:
        if len(self._archive.points) < 2:
            return
        levels = even_epsilons(self._archive.values, self._tried, count, near_enough)
        batch = [np.array([np.inf, level]) for level in levels if len(levels) <= most]
        if self._farm_out and batch:
            self._tried = np.vstack([self._tried, *batch])
            self._farm_out([self.subproblem(epsilons) for epsilons in batch], deadline)
            return
        for epsilons in batch:
            self._probe(epsilons, count, deadline)

    def _trace_edges(self, count: int, deadline: Deadline) -> None:
        """The trade-off of each pair of objectives alone, which bounds a front of three or more."""
        shares = np.linspace(0, 1, int(np.sqrt(count) * 3 / self._objectives))[1:-1]
        ends = self._archive.values[self._archive.values.argmin(axis=0)]
        for free, limited in combinations(range(self._objectives), 2):
            span = ends[free, limited] - ends[limited, limited]
            for share in shares:
                epsilons = np.full(self._objectives, np.inf)
                # Near its own least value an objective grows with the square of the distance along the edge.
                epsilons[limited] = ends[limited, limited] + share**2 * span
                self._minimiser.minimise(self.subproblem(epsilons, free), Depth.QUICK, deadline)

    def _fill(self, count: int, wanted: int, deadline: Deadline) -> None:
        most_tries = _TRIES_PER_POINT * max(wanted, _PILOT_POINTS)
        while 1 < len(self._archive.points) < count and len(self._tried) < most_tries:
            epsilons = widest_opening(self._archive.values, self._tried)
            if epsilons is None or deadline.passed:
                return
            self._probe(epsilons, wanted, deadline)

    def _probe(self, epsilons: Floats, wanted: int, deadline: Deadline) -> None:
        self._progress("front", min(len(self._tried) / (wanted + _PILOT_POINTS), 1.0))
        self._tried = np.vstack([self._tried, epsilons])
        self._minimiser.minimise(self.subproblem(epsilons), Depth.QUICK, deadline)


class TracesFronts(ABC):
    """A method that has a better way to a front than one epsilon after another."""

    @abstractmethod
    def sweep(self, minimiser: Minimiser[Item]) -> EpsilonSweep[Item]: ...
