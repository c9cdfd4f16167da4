"""A solve with objectives of the user's own. The Pyomo model seeds and repairs, and nothing is bounded."""

import time
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.hybrid.certificate import case_notes
from gridfront.hybrid.infeasibility import UNEXPLAINED, explain_failure
from gridfront.hybrid.methods.exact_solver import Checked, ExactSolver
from gridfront.hybrid.run import built_in_time, package_versions, working
from gridfront.hybrid.search.evolution import Evolution
from gridfront.hybrid.search.operators import repair
from gridfront.hybrid.search.own_objectives import OwnObjectives
from gridfront.hybrid.task.options import Task
from gridfront.hybrid.task.outcome import FrontPoint, Outcome, Status
from gridfront.models.system.decoded import alone
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.pareto.archive import Archive, Point
from gridfront.solvers.pareto.decision import DECISION_METHODS
from gridfront.solvers.pareto.spread import even_subset


def run_own(task: Task, own: OwnObjectives, weights: Floats, deadline: Deadline) -> Outcome:
    """The task has the modelled objectives and their limits. `weights` are for the compromise."""
    began_s = time.monotonic()
    with working(deadline):
        exact = built_in_time(task, deadline)
        found = _search(exact, own, deadline)
        failure = None if exact.archive.points else explain_failure(exact, deadline)
    count = 1 if np.isfinite(own.limits).any() else task.options.points
    front = [found.points[k] for k in even_subset(found.values, count)] if found.points else []
    points = tuple(_unbounded(point, own) for point in front)
    notes = [f"No bound is proven, for want of an algebraic form of {' and '.join(own.functions)}."]
    status: Status = "feasible" if points else "infeasible" if failure and failure.proven else "unknown"
    notes = [
        *([] if points else [failure.text if failure else UNEXPLAINED]),
        *notes,
        *case_notes(exact, front),
    ]
    values, names = np.array([point.values for point in front]), tuple[Any, ...](own.names)
    pick = DECISION_METHODS[task.options.pick](values, weights) if points else None
    effort = exact.effort(time.monotonic() - began_s)
    return Outcome(
        task.case, task.options, status, names, points, pick, tuple(notes), effort, package_versions()
    )


def _search(exact: ExactSolver, own: OwnObjectives, deadline: Deadline) -> Archive[Checked]:
    is_aided, slices = not exact.task.is_standalone, EFFORT.search.slices
    if is_aided:
        exact.minimiser.deadline = deadline.share(EFFORT.time.seeding_many_valve_terms)
        with exact.step("seed"):
            exact.sweep.find_extremes(rounds=0)
    exact.minimiser.deadline = deadline = deadline.share(EFFORT.time.standalone_search_without_bounds)
    evolution, newcomers = Evolution(exact, deadline, own=own), list(exact.archive.points)
    checked = list(newcomers)
    for turn in range(1, slices + 1):
        with exact.step("search"):
            evolution.advance(0.0)
            evolution.adopt([point.item.schedule for point in newcomers])
            evolution.advance(turn / slices)
        near_misses = evolution.search.latest_infeasible()[: int(is_aided and not deadline.passed)]
        newcomers = []
        for schedule in evolution.schedules(near_misses):
            with exact.step("repair"):
                newcomers += filter(None, repair(exact, schedule)[:1])
        checked += newcomers
    with exact.step("search"):
        checked += filter(None, map(exact.checked, evolution.best_schedules()))
    found: Archive[Checked] = Archive(np.full(len(own.names), 1e-12), own.limits)
    for point in checked:
        exact.archive.add_point(point)
        found.add_point(Point(own.values(point.values[None], alone(point.item.schedule))[0], point.item))
    return found


def _unbounded(point: Point[Checked], own: OwnObjectives) -> FrontPoint:
    values, item = dict(zip(own.names, point.values.tolist(), strict=True)), point.item
    return FrontPoint(values, None, None, item.max_violation, item.schedule, None, item.found_by)
