"""The hybrid's search over valve points and zones: dynamic programming across the hours, then a polish."""

from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.schedule import Schedule
from gridfront.hybrid.exact_view import Checked, ExactView
from gridfront.hybrid.staged_form import staged_problem
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.relaxed import Goal
from gridfront.solvers.pareto.ledger import Point
from gridfront.solvers.staged.local_search import LocalSearch

_MOVES_PER_VISIT = 12
_STATES, _STATES_AT_THE_END = 700, 12_000
# Every so many visits go to the least value of the first objective, where the ripples matter most.
_END_EVERY = 4
# In rows and variables. On a larger model more visits gain more than a polish would.
_LARGEST_POLISHED = 4000
_GOLDEN = (5**0.5 - 1) / 2


class PathSearch:
    def __init__(self, exact: ExactView, rng: np.random.Generator) -> None:
        self._exact, self._rng, self._visits = exact, rng, 0

    def improve(self, visits: int, population: list[Schedule], deadline: Deadline) -> list[Point[Checked]]:
        """Each visit minimises one weighted sum. Hours of the population's schedules may be spliced in."""
        found = []
        for _ in range(visits):
            if deadline.passed or not self._exact.ledger.points:
                break
            self._visits += 1
            at_the_end = self._visits % _END_EVERY == 1 or self._exact.task.points == 1
            found += self._visit(self._weights(at_the_end), at_the_end, population, deadline)
        return [point for point in found if point in self._exact.ledger.points]

    def _visit(
        self, weights: Floats, at_the_end: bool, population: list[Schedule], deadline: Deadline
    ) -> list[Point[Checked]]:
        exact = self._exact
        start = exact.ledger.points[int(np.argmin(exact.ledger.values @ weights))].item.schedule
        other_mw = _other_supply_mw(start)
        idle_mw = (
            0.0
            if start.on is None
            else ~start.on * np.array([unit.pmin_mw for unit in exact.task.case.units])
        )
        search = LocalSearch(staged_problem(exact.task, other_mw, start.on), self._rng)
        others = [*population, *(point.item.schedule for point in exact.sweep.front(60))]
        alike = [
            s.unit_mw + idle_mw
            for s in (start, *others)
            if np.allclose(_other_supply_mw(s), other_mw, rtol=0, atol=1e-8) and np.all(s.on == start.on)
        ]
        unit_mw = search.splice(np.array(alike), weights)
        if at_the_end:
            # A detour under other weights shakes the schedule loose, and splicing keeps what is good of it.
            detour = search.move(unit_mw, self._weights(at_the_end=False), _STATES)
            for _ in range(2):
                detour = search.move(detour, weights, _STATES_AT_THE_END)
            unit_mw = search.splice(
                np.array([unit_mw, self._descend(search, detour, weights, deadline)]), weights
            )
        schedule = replace(start, unit_mw=self._descend(search, unit_mw, weights, deadline) - idle_mw)
        point = exact.checked(schedule)
        if point is None or not (exact.ledger.add_point(point) or exact.task.options.limit):
            return []
        if sum(exact.minimiser.program.linear.shape) > _LARGEST_POLISHED:
            return [point]
        goal = Goal(0, weights, exact.ledger.limits)
        return [point, *filter(None, [exact.minimiser.polish(goal, exact.variables(schedule))])]

    def _descend(self, search: LocalSearch, unit_mw: Floats, weights: Floats, deadline: Deadline) -> Floats:
        for move in range(_MOVES_PER_VISIT):
            if not deadline.passed:
                unit_mw = (
                    search.nudge(unit_mw, weights)
                    if move % 3 == 2
                    else search.move(unit_mw, weights, _STATES)
                )
        return unit_mw

    def _weights(self, at_the_end: bool) -> Floats:
        """The normal of the front at a place that moves along it, or near the price of a limit."""
        ledger = self._exact.ledger
        weights, values = np.eye(len(ledger.limits))[0], ledger.values
        if len(weights) == 1 or (at_the_end and not self._exact.task.options.limit):
            return weights
        if self._exact.task.options.limit or len(values) < 2:
            priced = [bound.weights / bound.weights[0] for bound in ledger.bounds if bound.weights[0] > 0]
            return np.append(1.0, (priced[0][1:] if priced else weights[1:]) * self._rng.lognormal(0, 0.5))
        angle = (self._visits * _GOLDEN % 1) * np.pi / 2
        weights[1] = np.tan(angle) * np.ptp(values[:, 0]) / np.ptp(values[:, 1])
        return weights


def _other_supply_mw(schedule: Schedule) -> Floats:
    return schedule.plant_mw.sum(axis=1) + schedule.store_mw.sum(axis=1)
