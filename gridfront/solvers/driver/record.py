"""Where the methods put what they find and prove, under their own names."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Generic
from weakref import WeakKeyDictionary

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.bounds.outer import OuterApproximation
from gridfront.solvers.bounds.source import Source
from gridfront.solvers.driver.problem import Problem
from gridfront.solvers.driver.step_effort import StepEffort
from gridfront.solvers.front.archive import RESOLUTION, Archive, Bound, Item, Point
from gridfront.solvers.front.subproblem import Subproblem, SubproblemMemory
from gridfront.solvers.program.lifting import Lifting

# No bound is sought more finely than the archive tells points apart.
_FINEST_GAP = 2 * RESOLUTION


class Record(Generic[Item]):
    """Nothing becomes a point on a solver's word.

    The `judge` takes the values of the variables, or whatever else stands for a solution. It gives None if
    that is not feasible.
    """

    def __init__(
        self, problem: Problem, judge: Callable[[Any], Point[Item] | None], archive: Archive[Item], gap: float
    ) -> None:
        self.problem = problem
        self.archive = archive
        self.gap = max(gap, _FINEST_GAP)
        self.solves = 0
        self.evaluations = 0
        self.efforts: dict[str, StepEffort] = {}
        # The variables at which the relaxation of each subproblem was least.
        self.relaxed: SubproblemMemory[Floats] = SubproblemMemory()
        self._judge = judge
        self._running: list[str] = []
        self._sources: WeakKeyDictionary[Point[Item], Source] = WeakKeyDictionary()

    @contextmanager
    def running(self, name: str) -> Iterator[None]:
        """A method that calls on others is credited with their work and points, but not their bounds."""
        before = self._counts()
        self._running.append(name)
        try:
            yield
        finally:
            self._running.pop()
        evaluations, solves, kept, seconds = (self._counts() - before).tolist()
        if not self._running and (evaluations or solves or kept):
            self.credit(StepEffort(name, 1, int(evaluations), int(solves), int(kept), seconds))

    def credit(self, spent: StepEffort) -> None:
        self.efforts[spent.step] = self.efforts.get(spent.step, StepEffort(spent.step)) + spent

    @contextmanager
    def aiming_at(self, gap: float, *, may_widen: bool = False) -> Iterator[None]:
        asked = self.gap
        self.gap = max(gap if may_widen else min(asked, gap), _FINEST_GAP)
        try:
            yield
        finally:
            self.gap = asked

    def check(self, candidate: object) -> Point[Item] | None:
        """The point of a `Source` or of any other solution. It is not kept."""
        if isinstance(candidate, Source):
            program = self.problem.program
            # A solver may pass a limit by its tolerance, which a penalty would turn into a gain.
            is_finite = np.isfinite(candidate.x).all()
            candidate = np.clip(candidate.x, program.lower, program.upper) if is_finite else None
        point = None if candidate is None else self._judge(candidate)
        return point and replace(point, found_by=next(iter(self._running), None))

    def offer(self, candidate: object) -> Point[Item] | None:
        """Gives its point if it is feasible, even where the archive has a better one."""
        point = self.check(candidate)
        if point:
            self.keep(point, candidate if isinstance(candidate, Source) else None)
        return point

    def keep(self, point: Point[Item], source: Source | None = None) -> bool:
        """Whether it improves the front."""
        if source:
            self._sources[point] = source
        return self.archive.add_point(point)

    def prove(self, bound: Bound | None) -> None:
        if bound and bound.value > -np.inf:
            self.archive.add_bound(replace(bound, proven_by=next(reversed(self._running), None)))

    def source(self, point: Point[Item] | None) -> Source | None:
        """None for a point that no solve gave."""
        return None if point is None else self._sources.get(point)

    def best(self, subproblem: Subproblem) -> Point[Item] | None:
        return self.archive.best(subproblem.weights, subproblem.epsilons)

    def least(self, subproblem: Subproblem) -> float:
        """What is proven of its objective."""
        return self.archive.least(subproblem.objective, subproblem.epsilons)

    def gap_of(self, subproblem: Subproblem) -> float:
        """That of the best point under the epsilons. It is infinite without one."""
        best = self.best(subproblem)
        if best is None:
            return np.inf
        value = best.values[subproblem.objective]
        if subproblem.needs_own_bound:
            # Its weights are real prices, so what counts is the value that would tie on the epsilons.
            room = np.where(np.isfinite(subproblem.epsilons), subproblem.epsilons - best.values, 0.0)
            value -= room @ subproblem.weights / subproblem.weights[subproblem.objective]
        return self.archive.gap(subproblem.objective, value, subproblem.epsilons)

    def is_settled(self, subproblem: Subproblem) -> bool:
        """Whether the best point under the epsilons is within the gap, or it is proven that there is none."""
        if self.best(subproblem) is None:
            return self.archive.excludes(subproblem.epsilons)
        return self.gap_of(subproblem) <= self.gap

    def is_within_front(self, subproblem: Subproblem) -> bool:
        """Whether it has an epsilon that is tighter than the limits."""
        return bool(np.any(subproblem.epsilons < self.archive.limits))

    def nearest_variables(self, subproblem: Subproblem) -> Floats:
        """The variables of a point near the subproblem, or else the usual start."""
        known = [point for point in self.archive.points if point in self._sources]
        is_limited = np.isfinite(subproblem.epsilons)

        def distance(point: Point[Item]) -> float:
            shares = np.abs(point.values - subproblem.epsilons) / self.archive.size(point.values)
            return float(shares[is_limited].sum())

        return self._sources[min(known, key=distance)].x if known else self.problem.start

    def centre(self, subproblem: Subproblem) -> Floats:
        """Where an outer approximation lays its first tangents: at the relaxation's solution, if known."""
        relaxed = self.relaxed.recall(subproblem)
        return self.nearest_variables(subproblem) if relaxed is None else relaxed

    def approximation(self, lifting: Lifting, subproblem: Subproblem, centre: Floats) -> OuterApproximation:
        epsilons = self.archive.eased(subproblem.epsilons)
        return OuterApproximation(lifting, subproblem.weights, epsilons, centre, self.problem.milp_solver)

    @property
    def may_be_unbounded(self) -> bool:
        """Whether a variable has no limit, and nothing bounds some objective."""
        limits = self.archive.limits
        floors = [self.archive.least(j, limits) for j in np.flatnonzero(np.isinf(limits)).tolist()]
        return bool(np.isinf(self.problem.program.implied_limits).any() and -np.inf in floors)

    def _counts(self) -> Floats:
        return np.array([self.evaluations, self.solves, self.archive.points_kept, time.monotonic()])
