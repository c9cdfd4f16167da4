"""The plan of a task at work: its methods, its record and its front."""

from collections.abc import Callable
from functools import partial

from gridfront.hybrid.plan import make_plan
from gridfront.hybrid.problem import Checked
from gridfront.hybrid.task.options import Task
from gridfront.hybrid.task.outcome import Effort
from gridfront.solvers.backends.jobs import Jobs
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.method import SearchNeed
from gridfront.solvers.driver.minimiser import Minimiser
from gridfront.solvers.driver.sweep import EpsilonSweep, TracesFronts
from gridfront.solvers.front.subproblem import Subproblem


class Solver:
    def __init__(
        self,
        task: Task,
        jobs: Jobs | None = None,
        farm_out: Callable[["Solver", list[Subproblem], Deadline], None] | None = None,
    ) -> None:
        self.task = task
        self.plan = make_plan(task, jobs)
        self.problem = self.plan.problem
        self.record = self.problem.new_record()
        self.archive = self.record.archive
        self.minimiser = Minimiser(self.plan.on_subproblems, self.record)
        self.sweep = self._sweep(farm_out)

    def _sweep(
        self, farm_out: Callable[["Solver", list[Subproblem], Deadline], None] | None
    ) -> EpsilonSweep[Checked]:
        """A method that traces the front by prices keeps its subproblems to itself."""
        for method in self.minimiser.methods:
            if isinstance(method, TracesFronts) and (sweep := method.sweep(self.minimiser)):
                return sweep
        if farm_out is None or self.plan.search_need <= SearchNeed.LITTLE:
            return EpsilonSweep(self.minimiser)
        return EpsilonSweep(self.minimiser, partial(farm_out, self))

    def effort(self, seconds: float) -> Effort:
        record = self.record
        return Effort(record.evaluations, record.solves, seconds, tuple(record.efforts.values()))

    @property
    def is_proven(self) -> bool:
        """Whether there is a front, and every gap on it and at its ends is closed."""
        if self.sweep.open_ends():
            return False
        front = self.sweep.front(self.task.points)
        return bool(front) and all(self.sweep.gap_of(point) <= self.record.gap for point in front)
