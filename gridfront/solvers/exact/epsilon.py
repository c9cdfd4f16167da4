"""Fronts by the augmented epsilon-constraint method (Mavrotas 2009), with a bound for every point."""

from collections.abc import Callable
from itertools import combinations
from typing import Generic

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.exact.minimiser import QUICK, THOROUGH, Minimiser
from gridfront.solvers.exact.placement import even_caps, widest_opening
from gridfront.solvers.exact.relaxed import Goal
from gridfront.solvers.pareto.ledger import RESOLUTION, Item, Point
from gridfront.solvers.pareto.spread import even_subset
from gridfront.solvers.pareto.verdicts import caps_at
from gridfront.solvers.progress import Progress, silent

# Enough points to show the shape of a front.
_PILOT_POINTS = 12
# An objective already minimised may give up this share of its value: a cap with no room has no multiplier.
# On a smooth front the next objective moves by its square root, so it is kept very small.
_LEXICOGRAPHIC_SLACK = 1e-11


class EpsilonSweep(Generic[Item]):
    """Fills the minimiser's ledger. Caps never exceed the ledger's limits."""

    def __init__(self, minimiser: Minimiser[Item], progress: Progress = silent) -> None:
        self._minimiser, self._ledger, self._progress = minimiser, minimiser.ledger, progress
        self._objectives = len(self._ledger.limits)
        self._tried = np.zeros((0, self._objectives))
        # Where it is set, this solves a batch of goals elsewhere, and adds what is found to the ledger.
        self.farm_out: Callable[[list[Goal]], None] | None = None
        self._sought: set[int] = set()
        self._tightened: set[Point[Item]] = set()

    def find_extremes(self, rounds: int) -> None:
        """The lexicographic optimum of each objective, or of the first alone where limits are set.

        A later call works only on those that are not yet proven.
        """
        minimiser, whole = self._minimiser, self._minimiser.deadline
        ends = self._ends()
        for first in ends:
            self._progress("extremes", first / len(ends))
            minimiser.deadline = whole.share(1 / (len(ends) - first)) if self._ledger.points else whole
            if first not in self._sought or first in self.open_ends():
                self._sought.add(first)
                self._lexicographic(first, rounds)
            if not self._ledger.points:
                break
        minimiser.deadline = whole

    def open_ends(self) -> list[int]:
        """The objectives whose least value is not proven."""
        return [
            j for j in self._ends() if not self._minimiser.is_settled(self._alone(j, self._ledger.limits))
        ]

    def thin(self, count: int) -> None:
        """Keep an even few of a dense cloud of points, so that each one that stays can be worked on."""
        kept, first = self.front(count), np.eye(self._objectives)[0]
        # A cap whose point has gone would pass for the sign of a break.
        self._tried = self._tried[[self._ledger.best(first, caps) in kept for caps in self._tried]]
        self._ledger.points = kept

    def pilot(self, count: int) -> None:
        """A few points between the extremes, on the way to `count`."""
        if count > 2:
            self._fill(min(_PILOT_POINTS, count), count)

    def spread(self, count: int) -> None:
        """Add points until the front has `count` well spread ones, or shows that it has no more."""
        if len(self._ledger.points) < 2 or count <= 2:
            return
        if self._objectives > 2:
            self._trace_edges(count)
        else:
            # Where a solve cannot match the points that a search has left, only the holes are filled.
            is_rough = len(self._ledger.points) >= count and not self._minimiser.affordable(QUICK)
            near_enough = 0.6 if is_rough else 0.04
            if not is_rough:
                self._settle_strays(count)
            self._fill(_PILOT_POINTS, count)
            self._place_evenly(count, near_enough, most=count)
            # With the shape now well known, a few places turn out to have been missed.
            self._place_evenly(count, near_enough, most=1 + count // 4)
        self._fill(count, count)
        self.thin(count)

    def certify(self, count: int) -> None:
        """Work on the widest gaps of the points to be reported, which may replace them by better ones."""
        for done in range(3 * count):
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

    def tighten(self, values: Floats, rounds: int) -> Point[Item] | None:
        """Minimise the first objective with the others capped at a point's values."""
        # At an end of the front the point's own values would leave the solver no room at all.
        eased = self._caps_at(values) + RESOLUTION / 5 * self._ledger.size(values)
        return self._minimiser.minimise(self.goal(np.minimum(eased, self._ledger.limits)), rounds)

    def front(self, count: int) -> list[Point[Item]]:
        ledger = self._ledger
        return [ledger.points[index] for index in even_subset(ledger.values, count)] if ledger.points else []

    def caps_of(self, point: Point[Item]) -> Floats:
        """The caps under which a point's bound is stated: its own values, or the limits where any is set."""
        return self._caps_at(point.values)

    def bound_of(self, point: Point[Item]) -> float:
        """A point within its tolerance can lie a hair below a bound. The weaker claim is made."""
        return min(self._ledger.least(0, self.caps_of(point)), float(point.values[0]))

    def gap_of(self, point: Point[Item]) -> float:
        return self._ledger.gap(0, point.values[0], self.caps_of(point))

    def goal(self, caps: Floats, objective: int = 0) -> Goal:
        """Slack under a cap earns a small reward, which keeps the solution from being weakly dominated."""
        values, weights = self._ledger.values, np.zeros(self._objectives)
        if len(values) > 1:
            spans = np.ptp(values, axis=0)
            # Over a whole span the reward is a twentieth of the gap, so it cannot keep a gap open.
            reward = self._minimiser.gap / 20 * min(spans[objective], np.abs(values[:, objective]).max())
            rewarded = np.isfinite(caps) & (spans > 1e3 * RESOLUTION * self._ledger.size(values[0]))
            weights[rewarded] = reward / spans[rewarded]
        weights[objective] = 1.0
        return Goal(objective, weights, caps)

    def _caps_at(self, values: Floats) -> Floats:
        limits = self._ledger.limits
        return np.maximum(limits, values) if np.isfinite(limits).any() else caps_at(values)

    def _ends(self) -> range:
        return range(1 if np.isfinite(self._ledger.limits).any() else self._objectives)

    def _alone(self, objective: int, caps: Floats) -> Goal:
        """Once a point meets the cap on an objective, minimising that objective needs no cap."""
        weights = np.eye(self._objectives)[objective]
        return Goal(objective, weights, np.where((weights > 0) & bool(self._ledger.points), np.inf, caps))

    def _lexicographic(self, first: int, rounds: int) -> None:
        caps = self._ledger.limits.copy()
        for objective in np.roll(np.arange(self._objectives), -first).tolist():
            # Breaking a tie needs no proof, and under so tight a cap none comes cheaply.
            effort = rounds if objective == first else min(rounds, QUICK)
            best = self._minimiser.minimise(self._alone(objective, caps), effort)
            if best is None:
                return
            eased = best.values + _LEXICOGRAPHIC_SLACK * self._ledger.size(best.values)
            caps[objective] = min(caps[objective], eased[objective])

    def _settle_strays(self, count: int) -> None:
        """A search's point that may lie well above the front would hold a place, and later leave it."""
        near = 0.1 * np.ptp(self._ledger.values[:, 0]) / count
        for point in self.front(count):
            if not self._minimiser.source(point) and self.gap_of(point) * abs(point.values[0]) > near:
                self.tighten(point.values, QUICK)

    def _place_evenly(self, count: int, near_enough: float, most: int) -> None:
        caps = (
            even_caps(self._ledger.values, self._tried, count, near_enough)
            if len(self._ledger.points) > 1
            else ()
        )
        batch = [np.array([np.inf, cap]) for cap in caps if len(caps) <= most]
        if self.farm_out and batch:
            self._tried = np.vstack([self._tried, *batch])
            self.farm_out([self.goal(own) for own in batch])
            return
        for own in batch:
            self._probe(own, count)

    def _trace_edges(self, count: int) -> None:
        """The trade-off of each pair of objectives alone, which bounds a front of three or more."""
        shares = np.linspace(0, 1, int(np.sqrt(count) * 3 / self._objectives))[1:-1]
        ends = self._ledger.values[self._ledger.values.argmin(axis=0)]
        for free, capped in combinations(range(self._objectives), 2):
            for share in shares:
                caps = np.full(self._objectives, np.inf)
                # Near its own least value an objective grows with the square of the distance along the edge.
                caps[capped] = ends[capped, capped] + share**2 * (ends[free, capped] - ends[capped, capped])
                self._minimiser.minimise(self.goal(caps, free), QUICK)

    def _fill(self, count: int, wanted: int) -> None:
        while 1 < len(self._ledger.points) < count and len(self._tried) < 4 * max(wanted, _PILOT_POINTS):
            caps = widest_opening(self._ledger.values, self._tried)
            if caps is None or self._minimiser.deadline.passed:
                return
            self._probe(caps, wanted)

    def _probe(self, caps: Floats, wanted: int) -> None:
        self._progress("front", min(len(self._tried) / (wanted + _PILOT_POINTS), 1.0))
        self._tried = np.vstack([self._tried, caps])
        self._minimiser.minimise(self.goal(caps), QUICK)
