"""The subproblems of an epsilon sweep, solved by workers."""

from concurrent.futures import wait
from dataclasses import dataclass, replace

from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.problem import Checked
from gridfront.hybrid.solver import Solver
from gridfront.hybrid.task.options import Task
from gridfront.solvers.bounds.source import Source
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Depth
from gridfront.solvers.driver.step_effort import StepEffort
from gridfront.solvers.front.archive import Bound, Point
from gridfront.solvers.front.subproblem import Subproblem

# The same however many workers there are, so that the result is too.
_SUBPROBLEMS_PER_JOB = 6
# The rest of the time is for starting a worker, and for the way there and back.
_TIME_SHARE = 0.8


@dataclass(frozen=True)
class _Found:
    schedule: Schedule
    source: Source | None
    found_by: str | None


@dataclass(frozen=True)
class _Yield:
    found: list[_Found]
    bounds: list[Bound]
    efforts: list[StepEffort]


def farm_out(solver: Solver, subproblems: list[Subproblem], deadline: Deadline) -> None:
    """What comes back is checked again here.

    A job is told the seconds that are left, since another machine's clock may differ. It may have waited
    in a queue, so only the deadline here says when to give it up.
    """
    workers = solver.problem.jobs.workers
    assert workers is not None
    task = replace(solver.task, own_algorithm=None)
    jobs = []
    for first in range(0, len(subproblems), _SUBPROBLEMS_PER_JOB):
        batch = subproblems[first : first + _SUBPROBLEMS_PER_JOB]
        near = list(dict.fromkeys(filter(None, map(solver.record.best, batch))))
        jobs.append(
            workers.submit(_solve, task, batch, _packed(solver, near), _TIME_SHARE * deadline.remaining_s)
        )
    while wait(jobs, timeout=min(0.2, deadline.remaining_s)).not_done and not deadline.passed:
        pass
    for job in jobs:
        if not job.done():
            job.cancel()
            continue
        _unpack(solver, job.result().found)
        for bound in job.result().bounds:
            solver.archive.add_bound(bound)
        for spent in job.result().efforts:
            solver.record.solves += spent.solves
            solver.record.credit(spent)


def _solve(task: Task, subproblems: list[Subproblem], known: list[_Found], seconds: float) -> _Yield:
    deadline = Deadline.after(seconds)
    solver = Solver(task)
    _unpack(solver, known)
    for subproblem in subproblems:
        solver.minimiser.minimise(subproblem, Depth.QUICK, deadline)
    efforts = list(solver.record.efforts.values())
    return _Yield(_packed(solver, solver.archive.points), solver.archive.bounds, efforts)


def _packed(solver: Solver, points: list[Point[Checked]]) -> list[_Found]:
    return [_Found(point.item.schedule, solver.record.source(point), point.found_by) for point in points]


def _unpack(solver: Solver, packed: list[_Found]) -> None:
    for found in packed:
        if point := solver.record.check(found.schedule):
            solver.record.keep(replace(point, found_by=found.found_by), found.source)
