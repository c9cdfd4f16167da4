"""Many valve points with commitment, stores or scenarios: bounds and schedules by pricing every output."""

from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.methods.exact_solver import ExactSolver
from gridfront.hybrid.methods.path_statement import level_choices, path_problem, path_schedule
from gridfront.models.uncertainty.scenarios.inputs import Scenarios
from gridfront.models.uncertainty.two_stage.inputs import (
    outcome_cases,
    scenario_cases,
    second_stage,
    two_stage_schedule,
)
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.pareto.archive import Bound
from gridfront.solvers.paths.problem import Paths
from gridfront.solvers.paths.solver import PathSolver, Plan


class PricedLevels:
    def __init__(self, exact: ExactSolver) -> None:
        self._exact, case = exact, exact.task.case
        self._levels = level_choices(case) if case.decides_levels else None
        scenarios = second_stage(case) if case.is_two_stage else None
        self._solver = PathSolver(path_problem(case, exact.task.objectives, scenarios, self._levels))

    def minimise(self, weights: Floats) -> list[Floats]:
        """Gives the values of the schedules that it has found."""
        exact, minimiser, found = self._exact, self._exact.minimiser, list[Floats]()
        minimiser.solves += 1
        value = self._solver.bound(
            weights, minimiser.deadline.share(EFFORT.time.level_prices), minimiser.effort
        )
        if np.isfinite(value):
            exact.archive.add_bound(Bound(weights, value, np.full(len(weights), np.inf)))
        is_cheapest, budget = not weights[np.array(exact.task.objectives) != "cost"].any(), EFFORT.paths
        effort = min(minimiser.effort * (1 + is_cheapest), budget.most_widths)
        for cell, room in budget.end_tries if is_cheapest else budget.tries:
            if found and not is_cheapest:
                break
            # A run that has no schedule yet is better a moment late.
            deadline = (
                minimiser.deadline if exact.archive.points else replace(minimiser.deadline, at_s=np.inf)
            )
            plan = self._solver.plan(effort * budget.width, cell, room, deadline)
            if (
                plan
                and (schedule := self._schedule(plan, effort, deadline))
                and (point := exact.checked(schedule))
            ):
                exact.archive.add_point(point)
                found.append(point.values)
        return found

    def _schedule(self, plan: Plan, effort: int, deadline: Deadline) -> Schedule | None:
        case = self._exact.task.case
        if not case.is_two_stage:
            return path_schedule(case, plan.paths)
        levels = (
            None
            if self._levels is None
            else np.array([*map(np.take, self._levels, plan.choices, [0] * case.periods)])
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
    on = np.ones(first.unit_mw.shape, dtype=bool) if first.on is None else first.on
    solver = PathSolver(problem.holding(on, None))
    solver.bound(np.ones(1), deadline, effort=1)
    each = solver.dispatch(
        Plan(np.zeros(case.periods, np.int64), Paths(first.unit_mw, on, first.store_mw, 0.0)), 1, deadline
    )
    outcomes = outcome_cases(case, scenarios, levels)
    return [paths and path_schedule(outcome, paths) for outcome, paths in zip(outcomes, each, strict=True)]
