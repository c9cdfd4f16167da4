"""Local solves that move only some periods of a schedule."""

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.record import Record
from gridfront.solvers.driver.sweep import EpsilonSweep
from gridfront.solvers.front.archive import Point
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.front.weights import along_front


def repaired(
    problem: CaseProblem, record: Record[Checked], schedule: Schedule, deadline: Deadline
) -> tuple[Point[Checked] | None, Mask]:
    """The nearest feasible schedule, and the periods that were free to move.

    Those are the periods at fault and their neighbours or, if that does not suffice, all.
    """
    local = LocalSolver(record, deadline)
    x = problem.variables_of(schedule)
    at_fault = np.pad(problem.periods_at_fault(x), 1)
    periods = at_fault[:-2] | at_fault[1:-1] | at_fault[2:]
    if not periods.all() and (point := local.project(x, problem.variables_in(periods))):
        return point, periods
    return local.project(x), np.ones_like(periods)


def polished(
    problem: CaseProblem,
    record: Record[Checked],
    sweep: EpsilonSweep[Checked],
    point: Point[Checked],
    periods: Mask,
    deadline: Deadline,
) -> Point[Checked] | None:
    """On a front of two objectives for a weighted sum, which solves far faster than a tight epsilon."""
    values = record.archive.values
    if values.shape[1] != 2 or problem.task.options.limit or len(values) < 2:
        subproblem = sweep.subproblem(sweep.epsilons_of(point))
    else:
        subproblem = Subproblem(0, _normal(values, point.values), record.archive.limits)
    return LocalSolver(record, deadline).polish(
        subproblem, problem.variables(point), problem.variables_in(periods)
    )


def _normal(front: Floats, at: Floats) -> Floats:
    """The weights under which the front is level around a point. At an end, one objective counts."""
    front = front[np.argsort(front[:, 0])]
    place = int(np.searchsorted(front[:, 0], at[0]))
    if place == 0 or place >= len(front) - 1:
        return np.array([1.0, 1e-6] if place == 0 else [1e-6, 1.0]) / np.ptp(front, axis=0)
    reach = max(1, len(front) // 10)
    return along_front(front, place - reach, place + reach)
