"""The front of a large fleet: a rough whole first, then the widest gaps."""

from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.methods.commitment.merged_fleet import MergedFleet
from gridfront.hybrid.methods.commitment.priced_places import PricedPlaces, Proof
from gridfront.hybrid.methods.commitment.relaxed_front import RelaxedFront
from gridfront.hybrid.methods.commitment.settings import SETTINGS
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Depth
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.minimiser import Minimiser
from gridfront.solvers.driver.sweep import EpsilonSweep
from gridfront.solvers.front.archive import Item, Point
from gridfront.solvers.front.spread import golden_share, normalised
from gridfront.solvers.front.subproblem import Subproblem, least_of


class FleetFront(EpsilonSweep[Item]):
    """For two objectives. The front of the LP shows where the points are to lie."""

    def __init__(
        self,
        minimiser: Minimiser[Item],
        signed: Callable[[], AbstractContextManager[None]],
        fleet: MergedFleet,
    ) -> None:
        """What it records within `signed` counts for its method."""
        super().__init__(minimiser)
        self._signed = signed
        self._fleet = fleet
        self._relaxed_front = RelaxedFront()
        self._committed: set[float] = set()

    def find_extremes(self, depth: Depth, deadline: Deadline, *, breaks_ties: bool = True) -> None:
        """Where prices give no ends, as in a case that may be infeasible, epsilons take over."""
        if not self._sought:
            self._sought = set(self._ends())
            with self._signed():
                self._commit_first_places(deadline)
        if len(self.points) < 2:
            super().find_extremes(depth, deadline, breaks_ties=breaks_ties)

    def _commit_first_places(self, deadline: Deadline) -> None:
        """The second end gives up a little of its objective. At the very end the front can be vertical."""
        places = self._places(deadline)
        relaxed = self._relaxed_front
        ends = [place.relaxed for place in places.relax([self._end(objective) for objective in self._ends()])]
        if len(ends) < 2 or ends[0] is None or ends[1] is None:
            return
        prices = relaxed.begin(ends[0][:2], ends[1][:2], SETTINGS.end_gap_share * self.record.gap)
        if not prices:
            return
        for _ in range(SETTINGS.chord_rounds):
            relaxed.add(places.relax([self._at_price(price) for price in prices], SETTINGS.rough_cut_rounds))
            prices = relaxed.longest_chords()
        inner = self._new_places(self.record.problem.points)[: SETTINGS.first_places - 2]
        self._commit(places, [self._below(relaxed.lowest), self._end(0), *inner])
        self._break_ties(deadline)

    def _commit(self, places: PricedPlaces, subproblems: list[Subproblem]) -> None:
        self._committed |= {float(place.asked.epsilons[1]) for place in places.commit(subproblems)}

    def _break_ties(self, deadline: Deadline) -> None:
        """The cheapest commitment is dispatched once more, with a slight reward for the second objective."""
        if cheapest := self.record.best(self._end(0)):
            start = self.record.problem.variables(cheapest)
            LocalSolver(self.record, deadline).polish(self.subproblem_at(cheapest.values), start)

    def pilot(self, count: int, deadline: Deadline) -> None:
        """Every solve is to give a point of the result."""

    def spread(self, count: int, deadline: Deadline) -> None:
        if len(self.points) < 2 or count <= 2:
            return
        with self._signed():
            self._commit(self._places(deadline), self._new_places(count))
            self._fill_holes(count, deadline)
        self._fill(count, count, deadline)
        self.thin(count)

    def approach(self, place: Floats, deadline: Deadline) -> Point[Item] | None:
        with self._signed():
            self._places(deadline).commit([self._below(place[1])])
        return self.record.best(self._below(place[1]))

    def _new_places(self, count: int) -> list[Subproblem]:
        """Of so many even ones on the front of the LP. In this order, however few are done lie evenly."""
        if not self._relaxed_front.is_a_curve:
            return []
        levels = list(self._relaxed_front.even_levels(count))
        order = [levels.pop(int(golden_share(turn + 1) * len(levels))) for turn in range(len(levels))]
        return [self._below(level) for level in order if level not in self._committed]

    def _fill_holes(self, count: int, deadline: Deadline) -> None:
        """Where no new commitment is found, those to either side cover a stretch for the price of LPs."""
        places = self._places(deadline)
        places.commit([self._below(level) for level in self._holes(count)])
        self._dispatch_beside(places, self._holes(count))

    def _dispatch_beside(self, places: PricedPlaces, levels: list[float]) -> None:
        """At each level, the commitments of the points to its sides."""
        beside = [(self._at(np.array([np.inf, level])), self._neighbours(level)) for level in levels]
        places.dispatch([Proof(asked, point) for asked, points in beside for point in points])

    def _holes(self, count: int) -> list[float]:
        """The middles of the steps that are too wide, and of as many as lack a point."""
        values = self.values[np.argsort(self.values[:, 1])]
        steps = np.linalg.norm(np.diff(normalised(values), axis=0), axis=1)
        wide = np.count_nonzero(steps > SETTINGS.widest_step * steps.sum() / (count - 1))
        widest = np.argsort(-steps, kind="stable")[: max(wide, count - len(values))]
        return list((values[widest, 1] + values[widest + 1, 1]) / 2)

    def _neighbours(self, level: float) -> list[Point[Item]]:
        points = sorted(self.points, key=lambda point: point.values[1])
        above = int(np.searchsorted([point.values[1] for point in points], level, "right"))
        is_at_a_point = above > 0 and points[above - 1].values[1] == level
        return points[max(above - 1, 0) : above + 1 + is_at_a_point]

    def certify(self, count: int, deadline: Deadline) -> None:
        """A pass has a budget of proofs for the whole front, so that a run without a time limit ends."""
        if not self._fleet.wants_bound:
            return
        effort = self.minimiser.effort
        is_long = self._fleet.is_long
        places = self._places(deadline)
        left = SETTINGS.long_proofs if is_long else SETTINGS.proofs
        tries: Counter[Point[Item]] = Counter()
        is_cut_short = False
        with self._signed():
            if is_long:
                places.improve(self._proofs_of_ends(), effort)
                places.improve([self._proof_of(point, 0) for point in self._open_points(count)], effort)
                self._dispatch_beside(places, [point.values[1] for point in self._open_points(count)])
            ends = self._proofs_of_ends()
            tries.update(end.start for end in ends if end.asked.objective == 0)
            while not deadline.passed:
                points = self._next_points(count, tries)
                if not (batch := [*ends, *(self._proof_of(point, tries[point]) for point in points)][:left]):
                    break
                is_cut_short |= any(place.outer.is_cut_short for place in places.prove(batch, effort))
                tries.update(points)
                left -= len(batch)
                ends = []
        if is_cut_short or self._next_points(count, tries):
            self.minimiser.leave_open()

    def _proofs_of_ends(self) -> list[Proof]:
        ends = map(self._end, self.open_ends())
        return [Proof(end, start) for end in ends if (start := self.record.best(end))]

    def _open_points(self, count: int) -> list[Point[Item]]:
        """The widest gap first."""
        wide = [point for point in self.front(count) if self.gap_of(point) > self.record.gap]
        return sorted(wide, key=self.gap_of, reverse=True)

    def _next_points(self, count: int, tries: Counter[Point[Item]]) -> list[Point[Item]]:
        """Not close together, since the bound of one may serve its neighbours."""
        batch: list[Point[Item]] = []
        reach = SETTINGS.shared_reach * np.ptp(self.values[:, 1]) if self.points else 0.0
        most_tries = 1 if self._fleet.is_long else 2
        for point in self._open_points(count):
            if tries[point] < most_tries and all(
                abs(point.values[1] - other.values[1]) > reach for other in batch
            ):
                batch.append(point)
        return batch[: SETTINGS.proofs_at_once]

    def _proof_of(self, point: Point[Item], tries: int) -> Proof:
        """First at its price. Where the front is not convex, only its epsilon can close the gap."""
        if not tries and point is self.record.best(self._end(0)):
            return Proof(self._end(0), point)
        asked = self.subproblem_at(point.values)
        if tries:
            return Proof(asked, point, keeps_epsilon=True)
        return Proof(self._below(asked.epsilons[1]), point)

    def _end(self, objective: int) -> Subproblem:
        return least_of(objective, self._archive.limits)

    def _below(self, level: float) -> Subproblem:
        """With the price that is expected there."""
        weights = self._at_price(self._relaxed_front.price_at(level)).weights
        return Subproblem(0, weights, self.within_limits(np.array([np.inf, level])))

    def _at_price(self, price: float) -> Subproblem:
        return Subproblem(0, np.pad([1.0, price], (0, self._objectives - 2)), self._archive.limits)

    def _places(self, deadline: Deadline) -> PricedPlaces:
        return PricedPlaces(self._fleet, self.record, deadline)
