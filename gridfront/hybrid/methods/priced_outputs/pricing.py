"""One weighted sum: prices give the bound, and guide the search for schedules."""

import math
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import LEVELS, Schedule
from gridfront.hybrid.methods.priced_outputs.outcomes import Outcomes, level_choices
from gridfront.hybrid.methods.priced_outputs.settings import SETTINGS
from gridfront.hybrid.methods.priced_outputs.solver import PathSolver, Plan
from gridfront.hybrid.problem import Checked
from gridfront.hybrid.task.options import Task
from gridfront.models.uncertainty.scenarios.inputs import Scenarios
from gridfront.models.uncertainty.two_stage.inputs import (
    outcome_cases,
    scenario_cases,
    second_stage,
    two_stage_schedule,
)
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import bound_everywhere


class Pricing:
    def __init__(self, task: Task, outcomes: Outcomes) -> None:
        case = task.case
        self._task = task
        self._outcomes = outcomes
        self._levels = level_choices(case) if case.decides_levels else None
        self._solver = PathSolver(
            outcomes.problem(second_stage(case) if case.is_two_stage else None, self._levels)
        )

    def minimise(self, weights: Floats, budget: Budget, record: Record[Checked]) -> list[Floats]:
        """Gives the values of the schedules that it has found."""
        task = self._task
        # Under a short time limit, many rough solves make a better front than a few fine ones.
        share = max(SETTINGS.least_time_share, SETTINGS.time_share / task.points) * budget.effort
        turn = budget.deadline.within(share * (task.options.time_limit or np.inf))
        record.solves += 1
        value = self._solver.bound(weights, turn.share(SETTINGS.price_time_share), budget.effort)
        if np.isfinite(value):
            record.prove(bound_everywhere(weights, value))
        is_cheapest = not weights[np.array(task.objectives) != "cost"].any()
        widths = min(budget.effort * (1 + is_cheapest), SETTINGS.most_widths)
        found: list[Floats] = []
        for cell, room in SETTINGS.end_tries if is_cheapest else SETTINGS.tries:
            if found and (turn.passed or not is_cheapest):
                break
            # A run that has no schedule yet is better a moment late.
            deadline = budget.deadline if record.archive.points else replace(budget.deadline, at_s=np.inf)
            effort = widths if turn.remaining_s > SETTINGS.hurried_s else SETTINGS.hurried
            plan = self._solver.plan(round(effort * SETTINGS.width), cell, room, deadline)
            if point := record.offer(plan and self._schedule(plan, math.ceil(effort), deadline)):
                found.append(point.values)
        return found

    def _schedule(self, plan: Plan, effort: int, deadline: Deadline) -> Schedule | None:
        case = self._task.case
        if not case.is_two_stage:
            return self._outcomes.schedule(case, plan.paths)
        levels = None
        if self._levels is not None:
            levels = np.array([choices[k] for choices, k in zip(self._levels, plan.choices, strict=True)])
        schedules = []
        each = self._solver.dispatch(plan, effort, deadline)
        for outcome, paths in zip(scenario_cases(case, levels), each, strict=True):
            if paths is None:
                return None
            schedules.append(self._outcomes.schedule(outcome, paths))
        return two_stage_schedule(case, schedules, levels)


def path_dispatches(
    case: Case, outcomes: Outcomes, first: Schedule, scenarios: Scenarios, deadline: Deadline
) -> list[Schedule | None]:
    """The cheapest that the search finds for each scenario, under the first stage of this dispatch."""
    levels = first.quantities.get(LEVELS)
    problem = outcomes.problem(scenarios, None if levels is None else [row[None] for row in levels])
    plan = Plan(np.zeros(case.periods, np.int64), outcomes.paths(first))
    solver = PathSolver(problem.holding(plan.paths.on, None))
    solver.bound(np.ones(1), deadline, effort=1)
    each = zip(outcome_cases(case, scenarios, levels), solver.dispatch(plan, 1, deadline), strict=True)
    return [paths and outcomes.schedule(outcome, paths) for outcome, paths in each]
