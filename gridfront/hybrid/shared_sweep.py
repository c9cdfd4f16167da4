"""The goals of an epsilon sweep, solved by workers."""

from concurrent.futures import Executor, wait
from dataclasses import dataclass, replace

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
# The rest of the time is for starting a worker, and for the way there and back.
_SHARE_FOR_SOLVING = 0.8

_Found = list[tuple[Schedule, Source | None]]


@dataclass(frozen=True)
class _Yield:
    found: _Found
    bounds: list[Bound]
    solves: int


def farm_out(exact: ExactView, workers: Executor, goals: list[Goal]) -> None:
    """What comes back is checked again here.

    A job is told the seconds that are left, since another machine's clock may differ. It may have waited
    in a queue, so only the deadline here says when to give it up.
    """
    task, minimiser, jobs = replace(exact.task, own_algorithm=None), exact.minimiser, []
    deadline = minimiser.deadline
    for first in range(0, len(goals), _GOALS_PER_JOB):
        own = goals[first : first + _GOALS_PER_JOB]
        near = dict.fromkeys(filter(None, (exact.ledger.best(goal.weights, goal.caps) for goal in own)))
        seconds = _SHARE_FOR_SOLVING * deadline.remaining_s
        jobs.append(workers.submit(_solve, task, own, _packed(exact, list(near)), seconds))
    while wait(jobs, timeout=min(0.2, deadline.remaining_s)).not_done and not deadline.passed:
        pass
    for job in jobs:
        if not job.done():
            job.cancel()
            continue
        _unpack(exact, job.result().found)
        for bound in job.result().bounds:
            exact.ledger.add_bound(bound)
        minimiser.solves += job.result().solves


def _solve(task: Task, goals: list[Goal], known: _Found, seconds: float) -> _Yield:
    deadline, exact = Deadline.after(seconds), exact_view(task)
    exact.minimiser.deadline = deadline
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
