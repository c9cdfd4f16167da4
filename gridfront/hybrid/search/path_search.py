"""The hybrid's search over valve points and zones: dynamic programming across the hours, then a polish."""

import numpy as np

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.methods.by_period import multi_period_problem
from gridfront.hybrid.methods.exact_solver import Checked, ExactSolver
from gridfront.solvers.by_period.local_search import LocalSearch
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.pareto.archive import Point

_GOLDEN = (5**0.5 - 1) / 2


class PathSearch:
    def __init__(self, exact: ExactSolver, rng: np.random.Generator) -> None:
        self._exact, self._rng, self._visits = exact, rng, 0

    def visit(self, population: list[Schedule]) -> list[Point[Checked]]:
        """Minimises one weighted sum. Hours of the population's schedules may be spliced in."""
        self._visits += 1
        at_the_end = self._visits % EFFORT.path_search.end_every == 1 or self._exact.task.points == 1
        return self._visit(self._weights(at_the_end), at_the_end, population, self._exact.minimiser.deadline)

    def _visit(
        self, weights: Floats, at_the_end: bool, population: list[Schedule], deadline: Deadline
    ) -> list[Point[Checked]]:
        exact = self._exact
        start = exact.archive.points[int(np.argmin(exact.archive.values @ weights))].item.schedule
        other_mw = _other_supply_mw(start)
        idle_mw = 0.0 if start.on is None else ~start.on * exact.task.case.balancing.min_mw
        search = LocalSearch(multi_period_problem(exact.task, other_mw, start.on), self._rng)
        stride = 1 + len(exact.archive.points) // EFFORT.path_search.spliced_points
        others = [*population, *(point.item.schedule for point in exact.archive.points[::-stride])]
        alike = [
            s.unit_mw + idle_mw
            for s in (start, *others)
            if np.allclose(_other_supply_mw(s), other_mw, rtol=0, atol=1e-8) and np.all(s.on == start.on)
        ]
        unit_mw = search.splice(np.array(alike), weights)
        if at_the_end:
            # A detour under other weights shakes the schedule loose, and splicing keeps what is good of it.
            detour = search.move(unit_mw, self._weights(at_the_end=False), EFFORT.path_search.states)
            for _ in range(2):
                detour = search.move(detour, weights, EFFORT.path_search.states_at_the_end)
            unit_mw = search.splice(
                np.array([unit_mw, self._descend(search, detour, weights, deadline)]), weights
            )
        schedule = start.changed({"unit_mw": self._descend(search, unit_mw, weights, deadline) - idle_mw})
        point = exact.checked(schedule)
        if point is None or not (exact.archive.add_point(point) or exact.task.options.limit):
            return []
        if not exact.task.options.limit:
            return [point]
        # The weights only guess at the price of a limit. A polish brings the point onto it.
        subproblem = Subproblem(0, weights, exact.archive.limits)
        return [point, *filter(None, [exact.minimiser.polish(subproblem, exact.variables(schedule))])]

    def _descend(self, search: LocalSearch, unit_mw: Floats, weights: Floats, deadline: Deadline) -> Floats:
        for move in range(EFFORT.path_search.moves):
            if not deadline.passed:
                unit_mw = (
                    search.nudge(unit_mw, weights)
                    if move % 3 == 2
                    else search.move(unit_mw, weights, EFFORT.path_search.states)
                )
        return unit_mw

    def _weights(self, at_the_end: bool) -> Floats:
        """The normal of the front at a place that moves along it, or near the price of a limit."""
        archive = self._exact.archive
        weights, values = np.eye(len(archive.limits))[0], archive.values
        if len(weights) == 1 or (at_the_end and not self._exact.task.options.limit):
            return weights
        if self._exact.task.options.limit or len(values) < 2:
            priced = [bound.weights / bound.weights[0] for bound in archive.bounds if bound.weights[0] > 0]
            return np.append(1.0, (priced[0][1:] if priced else weights[1:]) * self._rng.lognormal(0, 0.5))
        angle = (self._visits * _GOLDEN % 1) * np.pi / 2
        weights[1] = np.tan(angle) * np.ptp(values[:, 0]) / np.ptp(values[:, 1])
        return weights


def _other_supply_mw(schedule: Schedule) -> Floats:
    return schedule.member_mw[:, schedule.unit_mw.shape[1] :].sum(axis=1)
