"""The subproblems of an epsilon sweep, solved by workers."""

from concurrent.futures import Executor, wait
from dataclasses import dataclass, replace

from gridfront._effort import EFFORT
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.methods.exact_solver import Checked, ExactSolver
from gridfront.hybrid.strategy import exact_solver
from gridfront.hybrid.task.options import Task
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.bounds.relaxed import Source, Subproblem
from gridfront.solvers.exact.minimiser import QUICK
from gridfront.solvers.pareto.archive import Bound, Point

_Found = list[tuple[Schedule, Source | None]]


@dataclass(frozen=True)
class _Yield:
    found: _Found
    bounds: list[Bound]
    solves: int


def farm_out(exact: ExactSolver, workers: Executor, subproblems: list[Subproblem]) -> None:
    """What comes back is checked again here.

    A job is told the seconds that are left, since another machine's clock may differ. It may have waited
    in a queue, so only the deadline here says when to give it up.
    """
    task, minimiser, jobs = replace(exact.task, own_algorithm=None), exact.minimiser, []
    deadline = minimiser.deadline
    for first in range(0, len(subproblems), EFFORT.subproblems_per_job):
        own = subproblems[first : first + EFFORT.subproblems_per_job]
        near = dict.fromkeys(
            filter(None, (exact.archive.best(subproblem.weights, subproblem.epsilons) for subproblem in own))
        )
        seconds = EFFORT.time.worker * deadline.remaining_s
        jobs.append(workers.submit(_solve, task, own, _packed(exact, list(near)), seconds))
    while wait(jobs, timeout=min(0.2, deadline.remaining_s)).not_done and not deadline.passed:
        pass
    for job in jobs:
        if not job.done():
            job.cancel()
            continue
        _unpack(exact, job.result().found)
        for bound in job.result().bounds:
            exact.archive.add_bound(bound)
        minimiser.solves += job.result().solves


def _solve(task: Task, subproblems: list[Subproblem], known: _Found, seconds: float) -> _Yield:
    deadline, exact = Deadline.after(seconds), exact_solver(task)
    exact.minimiser.deadline = deadline
    _unpack(exact, known)
    for subproblem in subproblems:
        exact.minimiser.minimise(subproblem, QUICK)
    return _Yield(_packed(exact, exact.archive.points), exact.archive.bounds, exact.minimiser.solves)


def _packed(exact: ExactSolver, points: list[Point[Checked]]) -> _Found:
    return [(point.item.schedule, exact.minimiser.source(point)) for point in points]


def _unpack(exact: ExactSolver, found: _Found) -> None:
    for schedule, source in found:
        if point := exact.checked(schedule):
            exact.minimiser.record(point, source)
