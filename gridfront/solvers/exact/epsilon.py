"""Fronts by the augmented epsilon-constraint method (Mavrotas 2009), with a bound for every point."""

from collections.abc import Callable
from itertools import combinations
from typing import Generic

import numpy as np

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.exact.minimiser import QUICK, THOROUGH, Minimiser
from gridfront.solvers.exact.placement import even_epsilons, widest_opening
from gridfront.solvers.pareto.archive import RESOLUTION, Item, Point
from gridfront.solvers.pareto.spread import even_subset
from gridfront.solvers.pareto.verdicts import epsilons_at
from gridfront.solvers.progress import Progress, silent

# A minimised objective may give up this share of its value: a limit with no room has no multiplier.
# On a smooth front the next objective moves by its square root, so it is kept very small.
_LEXICOGRAPHIC_SLACK = 1e-11


class EpsilonSweep(Generic[Item]):
    """Fills the minimiser's archive. Epsilons never exceed the archive's limits."""

    def __init__(self, minimiser: Minimiser[Item], progress: Progress = silent) -> None:
        self._minimiser, self._archive, self._progress = minimiser, minimiser.archive, progress
        self._objectives = len(self._archive.limits)
        self._tried = np.zeros((0, self._objectives))
        # Where it is set, this solves a batch of subproblems elsewhere, and archives what is found.
        self.farm_out: Callable[[list[Subproblem]], None] | None = None
        # Points that were dropped only to leave an even front.
        self.set_aside: list[Point[Item]] = []
        self._sought: set[int] = set()
        self._tightened: set[Point[Item]] = set()

    def find_extremes(self, rounds: int, *, breaks_ties: bool = True) -> None:
        """The lexicographic optimum of each objective, or of the first alone where limits are set.

        A later call works only on those that are not yet proven.
        """
        minimiser, whole = self._minimiser, self._minimiser.deadline
        ends = self._ends()
        for first in ends:
            self._progress("extremes", first / len(ends))
            minimiser.deadline = whole.share(1 / (len(ends) - first)) if self._archive.points else whole
            if first not in self._sought or first in self.open_ends():
                self._sought |= {first} if breaks_ties else set()
                self._lexicographic(first, rounds, self._objectives if breaks_ties else 1)
            if not self._archive.points:
                break
        minimiser.deadline = whole

    def open_ends(self) -> list[int]:
        """The objectives whose least value is not proven."""
        return [
            j for j in self._ends() if not self._minimiser.is_settled(self._alone(j, self._archive.limits))
        ]

    def thin(self, count: int) -> None:
        """Keep an even few of a dense cloud of points, so that each one that stays can be worked on."""
        kept, first = self.front(count), np.eye(self._objectives)[0]
        # An epsilon whose point has gone would pass for the sign of a break.
        self._tried = self._tried[[self._archive.best(first, epsilons) in kept for epsilons in self._tried]]
        self.set_aside += [point for point in self._archive.points if point not in kept]
        self._archive.points = kept

    def pilot(self, count: int) -> None:
        """A few points between the extremes, on the way to `count`."""
        if count > 2:
            self._fill(min(EFFORT.pilot_points, count), count)

    def spread(self, count: int) -> None:
        """Add points until the front has `count` well spread ones, or shows that it has no more."""
        if len(self._archive.points) < 2 or count <= 2:
            return
        if self._objectives > 2:
            self._trace_edges(count)
        else:
            # Where a solve cannot match the points that a search has left, only the holes are filled.
            is_rough = len(self._archive.points) >= count and not self._minimiser.affordable(QUICK)
            near_enough = 0.6 if is_rough else 0.04
            if not is_rough:
                self._settle_strays(count)
            self._fill(EFFORT.pilot_points, count)
            self._place_evenly(count, near_enough, most=count)
            # With the shape now well known, a few places turn out to have been missed.
            self._place_evenly(count, near_enough, most=1 + count // 4)
        self._fill(count, count)
        self.thin(count)

    def probe_widest_opening(self) -> None:
        """One local solve, where the front has its largest hole."""
        values = self._archive.values
        if len(values) > 1 and (epsilons := widest_opening(values, self._tried)) is not None:
            self._tried = np.vstack([self._tried, epsilons])
            self._minimiser.minimise(self.subproblem(epsilons), rounds=0)

    def certify(self, count: int) -> None:
        """Work on the widest gaps of the points to be reported, which may replace them by better ones."""
        for done in range(EFFORT.proofs_per_point * count):
            wide = [
                p
                for p in self.front(count)
                if p not in self._tightened and self.gap_of(p) > self._minimiser.gap
            ]
            if not wide or self._minimiser.deadline.passed:
                return
            self._progress("bounds", done / (done + len(wide)))
            point = max(wide, key=self.gap_of)
            best = self.tighten(point.values, THOROUGH)
            self._tightened |= {point, best or point}
            self._fill(count, count)

    def use_time_left(self, count: int) -> None:
        """Under a time limit, proofs that a budget has cut short go on with ever larger budgets."""
        while self._minimiser.is_cut_short and 0 < self._minimiser.deadline.remaining_s < np.inf:
            self._minimiser.effort *= EFFORT.growth
            self._minimiser.is_cut_short, self._tightened = False, set()
            self.find_extremes(THOROUGH)
            if count > 1:
                self.certify(count)

    def tighten(self, values: Floats, rounds: int) -> Point[Item] | None:
        """Minimise the first objective with the others held to a point's values."""
        # At an end of the front the point's own values would leave the solver no room at all.
        eased = self._epsilons_at(values) + RESOLUTION / 5 * self._archive.size(values)
        return self._minimiser.minimise(self.subproblem(np.minimum(eased, self._archive.limits)), rounds)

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

    def gap_of(self, point: Point[Item]) -> float:
        return self._archive.gap(0, point.values[0], self.epsilons_of(point))

    def subproblem(self, epsilons: Floats, objective: int = 0) -> Subproblem:
        """Slack under an epsilon earns a small reward, so that the solution is not weakly dominated."""
        values, weights = self._archive.values, np.zeros(self._objectives)
        if len(values) > 1:
            spans = np.ptp(values, axis=0)
            # Over a whole span the reward is a twentieth of the gap, so it cannot keep a gap open.
            reward = self._minimiser.gap / 20 * min(spans[objective], np.abs(values[:, objective]).max())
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
        weights = np.eye(self._objectives)[objective]
        return Subproblem(
            objective, weights, np.where((weights > 0) & bool(self._archive.points), np.inf, epsilons)
        )

    def _lexicographic(self, first: int, rounds: int, count: int) -> None:
        epsilons = self._archive.limits.copy()
        for objective in np.roll(np.arange(self._objectives), -first)[:count].tolist():
            # Breaking a tie needs no proof, and under so tight an epsilon none comes cheaply.
            effort = rounds if objective == first else min(rounds, QUICK)
            best = self._minimiser.minimise(self._alone(objective, epsilons), effort)
            if best is None:
                return
            eased = best.values + _LEXICOGRAPHIC_SLACK * self._archive.size(best.values)
            epsilons[objective] = min(epsilons[objective], eased[objective])

    def _settle_strays(self, count: int) -> None:
        """A search's point that may lie well above the front would hold a place, and later leave it."""
        near = 0.1 * np.ptp(self._archive.values[:, 0]) / count
        for point in self.front(count):
            if not self._minimiser.source(point) and self.gap_of(point) * abs(point.values[0]) > near:
                self.tighten(point.values, QUICK)

    def _place_evenly(self, count: int, near_enough: float, most: int) -> None:
        epsilons = (
            even_epsilons(self._archive.values, self._tried, count, near_enough)
            if len(self._archive.points) > 1
            else ()
        )
        batch = [np.array([np.inf, epsilon]) for epsilon in epsilons if len(epsilons) <= most]
        if self.farm_out and batch:
            self._tried = np.vstack([self._tried, *batch])
            self.farm_out([self.subproblem(own) for own in batch])
            return
        for own in batch:
            self._probe(own, count)

    def _trace_edges(self, count: int) -> None:
        """The trade-off of each pair of objectives alone, which bounds a front of three or more."""
        shares = np.linspace(0, 1, int(np.sqrt(count) * 3 / self._objectives))[1:-1]
        ends = self._archive.values[self._archive.values.argmin(axis=0)]
        for free, limited in combinations(range(self._objectives), 2):
            for share in shares:
                epsilons = np.full(self._objectives, np.inf)
                # Near its own least value an objective grows with the square of the distance along the edge.
                epsilons[limited] = ends[limited, limited] + share**2 * (
                    ends[free, limited] - ends[limited, limited]
                )
                self._minimiser.minimise(self.subproblem(epsilons, free), QUICK)

    def _fill(self, count: int, wanted: int) -> None:
        while 1 < len(self._archive.points) < count and len(self._tried) < EFFORT.tries_per_point * max(
            wanted, EFFORT.pilot_points
        ):
            epsilons = widest_opening(self._archive.values, self._tried)
            if epsilons is None or self._minimiser.deadline.passed:
                return
            self._probe(epsilons, wanted)

    def _probe(self, epsilons: Floats, wanted: int) -> None:
        self._progress("front", min(len(self._tried) / (wanted + EFFORT.pilot_points), 1.0))
        self._tried = np.vstack([self._tried, epsilons])
        self._minimiser.minimise(self.subproblem(epsilons), QUICK)
