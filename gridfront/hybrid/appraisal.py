"""What a schedule is worth beside foresight, beside a plan for the mean outcome, and out of sample."""

from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import LEVELS, Schedule
from gridfront.hybrid.problem import Checked
from gridfront.hybrid.replay import dispatches, replay
from gridfront.hybrid.solver import Solver
from gridfront.hybrid.task.options import Task
from gridfront.hybrid.task.outcome import Information, Outcome, OutOfSample
from gridfront.hybrid.uncertainty_notes import information_notes, reduction_note
from gridfront.models.checker import check_schedule
from gridfront.models.uncertainty.scenarios.inputs import given_scenarios, kept_scenarios
from gridfront.models.uncertainty.two_stage.check import TwoStageCheck
from gridfront.models.uncertainty.two_stage.inputs import (
    cases_of,
    mean_case,
    second_stage,
    two_stage_schedule,
)
from gridfront.solvers.backends.jobs import Jobs
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Depth
from gridfront.solvers.front.archive import Point


def appraised(outcome: Outcome, solver: Solver, deadline: Deadline) -> Outcome:
    """By default, the values of information are worked out where a case in extensive form is proven."""
    task, notes = solver.task, list(outcome.notes)
    if outcome.compromise is None:
        return outcome
    if is_reduced(task.case):
        found = out_of_sample(task, outcome.points[outcome.compromise].schedule, deadline)
        outcome, notes = replace(outcome, out_of_sample=found), [*notes, reduction_note(task.case, found)]
    if task.has_least_mean_cost and task.options.information is not False:
        values, is_proven = None, task.objectives.index("cost") not in solver.sweep.open_ends()
        if task.options.information or (is_proven and not solver.plan.is_for_a_large_case):
            cheapest = min(outcome.points, key=lambda point: point.values["cost"])
            values = information(task, cheapest.schedule, solver.problem.jobs, deadline)
        outcome, notes = replace(outcome, information=values), [*notes, *information_notes(task, values)]
    return replace(outcome, notes=tuple(notes))


def needs_time(task: Task) -> bool:
    """Values of information that were not asked for get only the time that the proofs leave."""
    is_asked = task.has_least_mean_cost and bool(task.options.information)
    return is_asked or is_reduced(task.case) or has_idle_scenarios(task)


def has_idle_scenarios(task: Task) -> bool:
    """Whether some scenarios count in none of the objectives."""
    return task.case.is_two_stage and task.objectives == ("cvar",) and task.extend is None


def is_reduced(case: Case) -> bool:
    return case.uncertainty_model == "scenarios" and len(kept_scenarios(case)[0]) < len(
        case.uncertainty.scenarios
    )


def information(task: Task, schedule: Schedule, jobs: Jobs, deadline: Deadline) -> Information | None:
    """Of the cheapest schedule. Its own dispatch of a scenario counts where foresight finds no better."""
    case, levels = task.case, schedule.quantities.get(LEVELS)
    weights, cases = second_stage(case).weights, [mean_case(case, levels), *cases_of(case, schedule)]
    seconds = deadline.remaining_s / (len(cases) + 1)
    questions = [
        (replace(task, case=own, objectives=("cost",), own_algorithm=None), seconds) for own in cases
    ]
    if (found := jobs.each(_least_cost, questions, deadline)) is None:
        return None
    (for_mean, *_), costs, bounds = zip(*found, strict=True)
    own_costs = np.array([system.total("cost") for system in TwoStageCheck(case, schedule).systems])
    counted, costs = weights > 0, np.minimum(costs[1:], own_costs)
    bound = float(weights[counted] @ np.minimum(bounds[1:], costs)[counted])
    cost, foreseen = float(weights @ own_costs), float(weights @ costs)
    naive = for_mean and dispatched(case, for_mean, levels, deadline, task.options.gap)
    if naive is None and deadline.passed:
        return None
    naive_cost = None if naive is None else TwoStageCheck(case, naive).total("cost")
    vss = None if naive_cost is None else naive_cost - cost
    return Information(foreseen, bound if np.isfinite(bound) else None, cost - foreseen, naive_cost, vss)


def _least_cost(question: tuple[Task, float], deadline: Deadline) -> tuple[Schedule | None, float, float]:
    """With its bound."""
    solver = Solver(question[0])
    solver.sweep.find_extremes(Depth.THOROUGH, deadline.within(question[1]))
    best, bound = next(iter(solver.archive.points), None), solver.archive.least(0, solver.archive.limits)
    return (None, np.inf, bound) if best is None else (best.item.schedule, float(best.values[0]), bound)


def dispatched(
    case: Case, first: Schedule, levels: Floats | None, deadline: Deadline, gap: float
) -> Schedule | None:
    """Each of the case's scenarios at its least cost. None unless they all keep their limits."""
    first, schedules = first if levels is None else first.changed({LEVELS: levels}), []
    for outcome, dispatch in dispatches(case, first, second_stage(case), deadline, gap):
        if dispatch is None or not check_schedule(outcome, dispatch.schedule).feasible:
            return None
        schedules.append(dispatch.schedule)
    return two_stage_schedule(case, schedules, levels)


def cheapest_outside_the_tail(solver: Solver, point: Point[Checked], deadline: Deadline) -> Point[Checked]:
    """The CVaR says nothing of the other scenarios, whose dispatch a solver may leave at any cost."""
    case, schedule = solver.task.case, point.item.schedule
    better = dispatched(case, schedule, schedule.quantities.get(LEVELS), deadline, solver.task.options.gap)
    if better is None:
        return point
    checks = TwoStageCheck(case, schedule).systems, TwoStageCheck(case, better).systems
    chosen = [min(pair, key=lambda own: own.total("cost")).schedule for pair in zip(*checks, strict=True)]
    found = solver.record.check(two_stage_schedule(case, chosen))
    return point if found is None else replace(found, found_by=point.found_by)


def out_of_sample(task: Task, schedule: Schedule, deadline: Deadline) -> OutOfSample | None:
    """The schedule in all of the user's scenarios, of which it knew only those that were kept."""
    given, (kept, kept_weights) = given_scenarios(task.case), kept_scenarios(task.case)
    if (found := replay(task.case, schedule, given, deadline, task.options.gap)) is None:
        return None
    weights, places = given.weights[1:], np.arange(len(given.names))
    left_out = weights * ~np.isin(places, kept)
    is_broken = np.isin(places + 1, [violation.scenario for violation in found.violations])
    return OutOfSample(
        tuple(given.names[k] for k in kept),
        len(places) - len(kept),
        float(kept_weights @ found.costs[kept]),
        float(left_out @ found.costs / left_out.sum()) if left_out.any() else None,
        float(weights @ found.costs),
        float(weights @ is_broken),
        None if found.unserved_mwh is None else float(weights @ found.unserved_mwh),
    )
