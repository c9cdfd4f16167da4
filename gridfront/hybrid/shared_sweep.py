"""The goals of an epsilon sweep, solved by workers."""

import time
from concurrent.futures import Executor, wait
from dataclasses import dataclass, replace

from threadpoolctl import threadpool_limits

from gridfront.data.schedule import Schedule
from gridfront.hybrid.exact_view import Checked, ExactView
from gridfront.hybrid.options import Task
from gridfront.hybrid.strategy import exact_view
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.minimiser import QUICK
from gridfront.solvers.exact.relaxed import Goal, Source
from gridfront.solvers.pareto.ledger import Bound, Point

# The same however many workers there are, so that the result is too.
_GOALS_PER_JOB = 6

_Found = list[tuple[Schedule, Source | None]]


@dataclass(frozen=True)
class _Yield:
    found: _Found
    bounds: list[Bound]
    solves: int


def farm_out(exact: ExactView, workers: Executor, goals: list[Goal]) -> None:
    """What comes back is checked again here."""
    task, minimiser, jobs = replace(exact.task, own_algorithm=None), exact.minimiser, []
    ends_at = time.time() + minimiser.deadline.remaining_s
    for first in range(0, len(goals), _GOALS_PER_JOB):
        own = goals[first : first + _GOALS_PER_JOB]
        near = dict.fromkeys(filter(None, (exact.ledger.best(goal.weights, goal.caps) for goal in own)))
        jobs.append(workers.submit(_solve, task, own, _packed(exact, list(near)), ends_at))
    for job in jobs:
        while not wait([job], timeout=0.2).done:
            if minimiser.deadline.interrupted.is_set():
                return
        _unpack(exact, job.result().found)
        for bound in job.result().bounds:
            exact.ledger.add_bound(bound)
        minimiser.solves += job.result().solves


def _solve(task: Task, goals: list[Goal], known: _Found, ends_at: float) -> _Yield:
    with threadpool_limits(1, "blas"):
        exact = exact_view(task)
        exact.minimiser.deadline = Deadline.after(ends_at - time.time())
        _unpack(exact, known)
        for goal in goals:
            exact.minimiser.minimise(goal, QUICK)
        return _Yield(_packed(exact, exact.ledger.points), exact.ledger.bounds, exact.minimiser.solves)


def _packed(exact: ExactView, points: list[Point[Checked]]) -> _Found:
    return [(point.item.schedule, exact.minimiser.source(point)) for point in points]


def _unpack(exact: ExactView, found: _Found) -> None:
    for schedule, source in found:
        if point := exact.checked(schedule):
            exact.minimiser.record(point, source)
