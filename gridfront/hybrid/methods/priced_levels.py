"""Many valve points with commitment, storage or scenarios: bounds and schedules by pricing every output."""

import math
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.methods.exact_solver import ExactSolver
from gridfront.hybrid.methods.path_statement import level_choices, path_problem, path_schedule, schedule_paths
from gridfront.models.uncertainty.scenarios.inputs import Scenarios
from gridfront.models.uncertainty.two_stage.inputs import (
    outcome_cases,
    scenario_cases,
    second_stage,
    two_stage_schedule,
)
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.pareto.archive import Bound
from gridfront.solvers.paths.solver import PathSolver, Plan


class PricedLevels:
    def __init__(self, exact: ExactSolver) -> None:
        self._exact, case = exact, exact.task.case
        self._levels = level_choices(case) if case.decides_levels else None
        scenarios = second_stage(case) if case.is_two_stage else None
        self._solver = PathSolver(path_problem(case, exact.task.objectives, scenarios, self._levels))

    def minimise(self, weights: Floats) -> list[Floats]:
        """Gives the values of the schedules that it has found."""
        exact, minimiser, budget = self._exact, self._exact.minimiser, EFFORT.paths
        # Under a short time limit, many rough solves make a better front than a few fine ones.
        share = max(budget.least_time_share, budget.time_share / exact.task.points) * minimiser.effort
        turn = minimiser.deadline.within(share * (exact.task.options.time_limit or np.inf))
        minimiser.solves += 1
        value = self._solver.bound(weights, turn.share(EFFORT.time.level_prices), minimiser.effort)
        if np.isfinite(value):
            exact.archive.add_bound(Bound(weights, value, np.full(len(weights), np.inf)))
        is_cheapest, found = not weights[np.array(exact.task.objectives) != "cost"].any(), list[Floats]()
        effort = min(minimiser.effort * (1 + is_cheapest), budget.most_widths)
        for cell, room in budget.end_tries if is_cheapest else budget.tries:
            if not found or (is_cheapest and not turn.passed):
                found += self._search(
                    effort if turn.remaining_s > budget.hurried_s else budget.hurried, cell, room
                )
        return found

    def _search(self, effort: float, cell: float, room: float) -> list[Floats]:
        """A run that has no schedule yet is better a moment late."""
        exact = self._exact
        deadline = (
            exact.minimiser.deadline
            if exact.archive.points
            else replace(exact.minimiser.deadline, at_s=np.inf)
        )
        plan = self._solver.plan(round(effort * EFFORT.paths.width), cell, room, deadline)
        schedule = plan and self._schedule(plan, math.ceil(effort), deadline)
        if not (point := schedule and exact.checked(schedule)):
            return []
        exact.archive.add_point(point)
        return [point.values]

    def _schedule(self, plan: Plan, effort: int, deadline: Deadline) -> Schedule | None:
        case = self._exact.task.case
        if not case.is_two_stage:
            return path_schedule(case, plan.paths)
        levels = (
            None
            if self._levels is None
            else np.array([own[k] for own, k in zip(self._levels, plan.choices, strict=True)])
        )
        each, schedules = self._solver.dispatch(plan, effort, deadline), []
        for outcome, paths in zip(scenario_cases(case, levels), each, strict=True):
            if paths is None:
                return None
            schedules.append(path_schedule(outcome, paths))
        return two_stage_schedule(case, schedules, levels)


def path_dispatches(
    case: Case, first: Schedule, scenarios: Scenarios, levels: Floats | None, deadline: Deadline
) -> list[Schedule | None]:
    """The cheapest that the search finds for each scenario, under the first stage of this dispatch."""
    own = None if levels is None else [row[None] for row in levels]
    problem = path_problem(case, ("cost",), scenarios, own)
    plan = Plan(np.zeros(case.periods, np.int64), schedule_paths(case, first))
    solver = PathSolver(problem.holding(plan.paths.on, None))
    solver.bound(np.ones(1), deadline, effort=1)
    each = solver.dispatch(plan, 1, deadline)
    outcomes = outcome_cases(case, scenarios, levels)
    return [paths and path_schedule(outcome, paths) for outcome, paths in zip(outcomes, each, strict=True)]
