"""The search phase of the hybrid: evolve, repair, polish, and hand the results back."""

import math
import sys

import numpy as np

from gridfront._effort import EFFORT
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.evolution import Evolution
from gridfront.hybrid.methods.exact_solver import Checked, ExactSolver
from gridfront.hybrid.methods.path_search import PathSearch
from gridfront.hybrid.strategy import has_paths
from gridfront.hybrid.task.steps import Steps
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.pareto.archive import Point
from gridfront.solvers.pareto.spread import even_subset
from gridfront.solvers.progress import Progress


def evolve(exact: ExactSolver, evolution: Evolution, steps: Steps, progress: Progress) -> None:
    """Every feasible schedule met on the way is offered to the exact solver's archive."""
    affordable = EFFORT.search.polish_work // sum(exact.minimiser.program.linear.shape)
    repairs, polishes = (
        min(EFFORT.search.repairs, affordable // EFFORT.search.polishes_per_repair),
        min(EFFORT.search.polishes, affordable),
    )
    if len(exact.minimiser.program.valve_terms) and exact.minimiser.affordable(rounds=1):
        # The exact method will settle each point's arcs afterwards.
        repairs, polishes = min(repairs, 1), min(polishes, 1)
    rng = np.random.default_rng([exact.task.options.seed, 1])
    paths = PathSearch(exact, rng) if steps.polish and has_paths(exact.task) else None
    evolution.search.advance(0.0)
    improved = exact.sweep.front(exact.task.points)
    for phase in range(1, EFFORT.search.phases + 1):
        evolution.adopt([point.item.schedule for point in improved])
        evolution.search.advance(phase / EFFORT.search.phases, progress)
        found, better = _harvest(exact, evolution.best_schedules())
        repaired = _repair(exact, evolution.least_infeasible(repairs)) if steps.repair else []
        candidates = _spread(found, polishes) if polishes else _spread(better, 1)
        improved = repaired + (_polish(exact, candidates + repaired) if steps.polish else [])
        if exact.search_between and steps.polish and not paths:
            _search_between(exact, evolution.latest_schedule(), rng)
            improved += exact.sweep.front(exact.task.points)
        if paths:
            deadline = exact.minimiser.deadline.share(1 / (EFFORT.search.phases + 1 - phase))
            improved += paths.improve(
                _visits(exact, deadline), [point.item.schedule for point in found], deadline
            )


def _search_between(exact: ExactSolver, schedule: Schedule, rng: np.random.Generator) -> None:
    """For the point with the widest gap."""
    if exact.search_between and (front := exact.sweep.front(exact.task.points)):
        exact.search_between(
            exact.sweep.subproblem(exact.sweep.epsilons_of(max(front, key=exact.sweep.gap_of))), schedule, rng
        )


def _visits(exact: ExactSolver, deadline: Deadline) -> int:
    """Few where a MILP will finish the job. Otherwise a time limit, if there is one, is used up."""
    if exact.minimiser.affordable(rounds=1):
        return EFFORT.path_search.visits_before_milp
    return EFFORT.path_search.visits if math.isinf(deadline.at_s) else sys.maxsize


def _harvest(
    exact: ExactSolver, schedules: list[Schedule]
) -> tuple[list[Point[Checked]], list[Point[Checked]]]:
    """The feasible ones, and those of them that the archive kept."""
    points = [point for schedule in schedules if (point := exact.checked(schedule))]
    return points, [point for point in points if exact.archive.add_point(point)]


def _repair(exact: ExactSolver, schedules: list[Schedule]) -> list[Point[Checked]]:
    projected = (
        exact.minimiser.project(exact.variables(s)) for s in schedules if not exact.minimiser.deadline.passed
    )
    return [point for point in projected if point]


def _polish(exact: ExactSolver, points: list[Point[Checked]]) -> list[Point[Checked]]:
    polished = (
        exact.minimiser.polish_across(
            exact.sweep.subproblem(exact.sweep.epsilons_of(point)), exact.variables(point.item.schedule)
        )
        for point in points
        if not exact.minimiser.deadline.passed
    )
    return [point for point in polished if point]


def _spread(points: list[Point[Checked]], count: int) -> list[Point[Checked]]:
    return (
        [points[i] for i in even_subset(np.array([point.values for point in points]), count)]
        if points
        else []
    )
