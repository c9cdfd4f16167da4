"""Fronts by the augmented epsilon-constraint method (Mavrotas 2009), with a bound for every point."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from itertools import combinations
from typing import Generic

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.bounds.source import Source
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Depth
from gridfront.solvers.driver.minimiser import Minimiser
from gridfront.solvers.front.archive import RESOLUTION, Item, Point
from gridfront.solvers.front.decision import Preference
from gridfront.solvers.front.enclosure import MOST_OBJECTIVES, Enclosure, enclosure_of
from gridfront.solvers.front.placement import even_epsilons, widest_opening
from gridfront.solvers.front.reported import even_front, unbeaten
from gridfront.solvers.front.subproblem import Subproblem, least_of
from gridfront.solvers.front.verdicts import epsilons_at
from gridfront.solvers.program.lattice import objective_steps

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
        self.minimiser = minimiser
        self.record = minimiser.record
        self._archive = minimiser.record.archive
        self._farm_out = farm_out
        self._objectives = len(self._archive.limits)
        self._traded = self._archive.traded
        self._tried = np.zeros((0, self._traded))
        # Whether every point is to be reported, however few were asked for.
        self.keeps_all = False
        # The best point by this takes the place of its nearest neighbour.
        self.preference: Preference | None = None
        # Points that were dropped only to leave an even front.
        self.set_aside: list[Point[Item]] = []
        self._sought: set[int] = set()
        self._tightened: set[Point[Item]] = set()

    @property
    def points(self) -> list[Point[Item]]:
        """Those that no other beats in the objectives that are traded."""
        return unbeaten(self._archive.points, self._traded)

    @property
    def values(self) -> Floats:
        """Of the `points`, in the objectives that are traded."""
        return np.array([point.values[: self._traded] for point in self.points]).reshape(-1, self._traded)

    @cached_property
    def lattice(self) -> Floats:
        return objective_steps(self.record.problem.program) * self.record.problem.is_stated_whole

    @property
    def is_discrete(self) -> bool:
        """Whether all objectives but one move only in steps."""
        return bool(np.count_nonzero(self.lattice[: self._traded] == 0) <= 1)

    @property
    def can_be_enclosed(self) -> bool:
        return self._traded <= MOST_OBJECTIVES

    def enclosure(self, points: list[Point[Item]] | None = None) -> Enclosure:
        return enclosure_of(self._archive, points or self.points, self.lattice)

    def within_limits(self, place: Floats) -> Floats:
        """A place among the traded objectives, with the others at their limits."""
        return np.append(place, self._archive.limits[self._traded :])

    def report(self, step: str, share: float) -> None:
        self.record.problem.jobs.progress(step, share)

    def find_extremes(self, depth: Depth, deadline: Deadline, *, breaks_ties: bool = True) -> None:
        """The lexicographic optimum of each objective that is traded.

        A later call works only on those that are not yet proven.
        """
        ends = self._ends()
        for first in ends:
            self.report("extremes", first / len(ends))
            turn = deadline.share(1 / (len(ends) - first)) if self._archive.points else deadline
            if first not in self._sought or first in self.open_ends():
                self._sought |= {first} if breaks_ties else set()
                self._lexicographic(first, self._objectives if breaks_ties else 1, depth, turn)
            if not self._archive.points:
                break

    def open_ends(self) -> list[int]:
        """The objectives whose least value is not proven."""
        return [j for j in self._ends() if not self.record.is_settled(self._alone(j, self._archive.limits))]

    def thin(self, count: int) -> None:
        """Keep an even few of a dense cloud of points, so that each one that stays can be worked on."""
        kept = set(self.front(count))
        first = np.eye(self._objectives)[0]
        # An epsilon whose point has gone would pass for the sign of a break.
        answers = [self._archive.best(first, self.within_limits(epsilons)) for epsilons in self._tried]
        self._tried = self._tried[[answer in kept for answer in answers]]
        self.drop([point for point in self._archive.points if point not in kept])
        self._archive.points = sorted(self._archive.points, key=lambda point: point.values.tolist())

    def drop(self, points: list[Point[Item]]) -> None:
        dropped = set(points)
        self.set_aside += points
        self._archive.points = [point for point in self._archive.points if point not in dropped]

    def pilot(self, count: int, deadline: Deadline) -> None:
        """A few points between the extremes, on the way to `count`."""
        if count > 2:
            self._fill(min(_PILOT_POINTS, count), count, deadline)

    def spread(self, count: int, deadline: Deadline) -> None:
        """Add points until the front has `count` well spread ones, or shows that it has no more."""
        if len(self.points) < 2 or count <= 2:
            return
        if self._traded > 2:
            self._trace_edges(count, deadline)
        else:
            # Where a solve cannot match the points that a search has left, only the holes are filled.
            is_rough = len(self.points) >= count and not self.minimiser.has_quick_milps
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
        values = self.values
        if len(values) > 1 and (epsilons := widest_opening(values, self._tried)) is not None:
            self._tried = np.vstack([self._tried, epsilons])
            self.minimiser.minimise(self._at(epsilons), Depth.LOCAL, deadline)

    def certify(self, count: int, deadline: Deadline) -> None:
        """Work on the widest gaps of the points to be reported, which may replace them by better ones."""
        for done in range(_PROOFS_PER_POINT * max(count, len(self.front(count)))):
            untried = [point for point in self.front(count) if point not in self._tightened]
            wide = [point for point in untried if self.gap_of(point) > self.record.gap]
            if not wide or deadline.passed:
                return
            self.report("bounds", done / (done + len(wide)))
            point = max(wide, key=self.gap_of)
            best = self.tighten(point.values, Depth.THOROUGH, deadline)
            self._tightened |= {point, best or point}
            self._fill(count, count, deadline)

    def use_time_left(self, count: int, deadline: Deadline) -> None:
        """Under a time limit, proofs that a budget has cut short go on with ever larger budgets."""
        while self.minimiser.can_go_on and 0 < deadline.remaining_s < np.inf:
            self.minimiser.begin_next_pass()
            self._tightened = set()
            self.find_extremes(Depth.THOROUGH, deadline)
            if count > 1:
                self.certify(count, deadline)

    def tighten(self, values: Floats, depth: Depth, deadline: Deadline) -> Point[Item] | None:
        """Minimise the first objective with the others held to a point's values."""
        return self.minimiser.minimise(self.subproblem_at(values), depth, deadline)

    def approach(self, place: Floats, deadline: Deadline) -> Point[Item] | None:
        """A good point near this place among the traded objectives, by a quick solve."""
        return self.tighten(self.within_limits(place), Depth.QUICK, deadline)

    def subproblem_at(self, values: Floats) -> Subproblem:
        # At an end of the front the point's own values would leave the solver no room at all.
        eased = self._epsilons_at(values) + RESOLUTION / 5 * self._archive.size(values)
        return self.subproblem(np.minimum(eased, self._archive.limits))

    def blend(
        self, left: Point[Item], right: Point[Item], share: float, multipliers: Floats | None = None
    ) -> None:
        """Offers the solution that lies this share of the way between theirs. It takes no solve."""
        if (near := self.record.source(left)) and (far := self.record.source(right)):
            self.record.offer(Source(near.x + share * (far.x - near.x), multipliers))

    def front(self, count: int) -> list[Point[Item]]:
        points = self._archive.points
        return even_front(points, self._traded, len(points) if self.keeps_all else count, self.preference)

    def epsilons_of(self, point: Point[Item]) -> Floats:
        """Those under which a point's bound is stated: its own values, or the limits of those not traded."""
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
            reward = self.record.gap / 20 * min(spans[objective], np.abs(values[:, objective]).max())
            rewarded = np.isfinite(epsilons) & (spans > 1e3 * RESOLUTION * self._archive.size(values[0]))
            weights[rewarded] = reward / spans[rewarded]
        weights[objective] = 1.0
        return Subproblem(objective, weights, epsilons)

    def _at(self, place: Floats, objective: int = 0) -> Subproblem:
        return self.subproblem(self.within_limits(place), objective)

    def _epsilons_at(self, values: Floats) -> Floats:
        limits = self._archive.limits
        is_traded = np.arange(len(limits)) < self._traded
        return np.where(is_traded & np.isinf(limits), epsilons_at(values), np.maximum(limits, values))

    def _ends(self) -> range:
        return range(self._traded)

    def _alone(self, objective: int, epsilons: Floats) -> Subproblem:
        """Once a point meets the epsilon on an objective, minimising that objective needs no epsilon."""
        is_lifted = (np.arange(self._objectives) == objective) & bool(self._archive.points)
        return least_of(objective, np.where(is_lifted, np.inf, epsilons))

    def _lexicographic(self, first: int, count: int, depth: Depth, deadline: Deadline) -> None:
        epsilons = self._archive.limits.copy()
        for objective in np.roll(np.arange(self._objectives), -first)[:count].tolist():
            best = self.minimiser.minimise(self._alone(objective, epsilons), depth, deadline)
            if best is None:
                return
            eased = best.values + _LEXICOGRAPHIC_SLACK * self._archive.size(best.values)
            epsilons[objective] = min(epsilons[objective], eased[objective])
            # Breaking a tie needs no proof, and under so tight an epsilon none comes cheaply.
            depth = min(depth, Depth.QUICK)

    def _settle_strays(self, count: int, deadline: Deadline) -> None:
        """A search's point that may lie well above the front would hold a place, and later leave it."""
        near = 0.1 * np.ptp(self.values[:, 0]) / count
        for point in self.front(count):
            if not self.record.source(point) and self.gap_of(point) * abs(point.values[0]) > near:
                self.tighten(point.values, Depth.QUICK, deadline)

    def _place_evenly(self, count: int, near_enough: float, most: int, deadline: Deadline) -> None:
        if len(self.points) < 2:
            return
        levels = even_epsilons(self.values, self._tried, count, near_enough)
        batch = [np.array([np.inf, level]) for level in levels if len(levels) <= most]
        if self._farm_out and batch:
            self._tried = np.vstack([self._tried, *batch])
            self._farm_out([self._at(epsilons) for epsilons in batch], deadline)
            return
        for epsilons in batch:
            self._probe(epsilons, count, deadline)

    def _trace_edges(self, count: int, deadline: Deadline) -> None:
        """The trade-off of each pair of objectives alone, which bounds a front of three or more."""
        shares = np.linspace(0, 1, int(np.sqrt(count) * 3 / self._traded))[1:-1]
        ends = self.values[self.values.argmin(axis=0)]
        for free, limited in combinations(range(self._traded), 2):
            span = ends[free, limited] - ends[limited, limited]
            for share in shares:
                epsilons = np.full(self._traded, np.inf)
                # Near its own least value an objective grows with the square of the distance along the edge.
                epsilons[limited] = ends[limited, limited] + share**2 * span
                self.minimiser.minimise(self._at(epsilons, free), Depth.QUICK, deadline)

    def _fill(self, count: int, wanted: int, deadline: Deadline) -> None:
        most_tries = _TRIES_PER_POINT * max(wanted, _PILOT_POINTS)
        while 1 < len(self.points) < count and len(self._tried) < most_tries:
            epsilons = widest_opening(self.values, self._tried)
            if epsilons is None or deadline.passed:
                return
            kept = self._archive.points_kept
            self._probe(epsilons, wanted, deadline)
            # Between discrete points most places are empty, and a solve at a corner shows that at once.
            if self._archive.points_kept == kept and self.is_discrete:
                return

    def _probe(self, epsilons: Floats, wanted: int, deadline: Deadline) -> None:
        self.report("front", min(len(self._tried) / (wanted + _PILOT_POINTS), 1.0))
        self._tried = np.vstack([self._tried, epsilons])
        self.minimiser.minimise(self._at(epsilons), Depth.QUICK, deadline)


class TracesFronts(ABC):
    """A method that has a better way to a front than one epsilon after another."""

    @abstractmethod
    def sweep(self, minimiser: Minimiser[Item]) -> EpsilonSweep[Item] | None:
        """None if that way does not suit the problem."""
