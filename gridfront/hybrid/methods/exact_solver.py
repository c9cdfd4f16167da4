"""A case's Pyomo model joined to the exact solvers, with the checker as judge."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.errors import bad_input, choose_from
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.methods.extension import Extension
from gridfront.hybrid.methods.statement import PyomoStatement, Statement
from gridfront.hybrid.task.options import Task
from gridfront.hybrid.task.outcome import Effort
from gridfront.hybrid.task.steps import Step, StepEffort
from gridfront.models.checker import TOLERANCE, usual_tolerance
from gridfront.models.model import CaseModel
from gridfront.models.verify import Verifier
from gridfront.solvers.exact.backends.highs import solve_highs
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.exact.compile.matrix_problem import MilpSolver
from gridfront.solvers.exact.epsilon import EpsilonSweep
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.minimiser import Minimiser
from gridfront.solvers.pareto.archive import Archive, Point
from gridfront.solvers.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class Checked:
    schedule: Schedule
    max_violation: float
    found_by: Step


class ExactSolver:
    """A large case brings its own `statement`. It gets no search, and any multipliers are its prices."""

    def __init__(self, task: Task, progress: Progress = silent, statement: Statement | None = None) -> None:
        self.task, milp = task, _milp_solver(task.options.solver)
        self.verifier, self._tolerance = Verifier(task.case), _tolerance(task.case)
        self.statement, self.is_long = statement or PyomoStatement(task), statement is not None
        self.extension = Extension(task, self.model) if task.extend else None
        if isinstance(self.statement, PyomoStatement):
            self.statement.compile()
        self.efforts: dict[Step, StepEffort] = {}
        self.evaluations, self.notes = 0, [self.extension.note] if self.extension else []
        self._step: Step = "seed"
        sizes = self.statement.least_sizes * min(task.case.size_mw, 1.0)
        self.archive: Archive[Checked] = Archive(sizes, task.limits)
        self.minimiser = Minimiser(self.statement.compiled, self._judge, self.archive, task.options.gap)
        self.minimiser.milp = milp
        self.sweep = EpsilonSweep(self.minimiser, progress)
        # Whether its own method searches so well that the hybrid's should have little of the time.
        self.is_thorough = False
        # Whether the hybrid should search only if a whole proof leaves the gap open.
        self.proves_first = False
        # A search between the best point of a subproblem and another schedule, where the case has one.
        self.search_between: Callable[[Subproblem, Schedule, np.random.Generator], None] | None = None

    @contextmanager
    def step(self, name: Step) -> Iterator[None]:
        """What is spent and found within counts for this step."""
        self._step, began = name, self._counts()
        yield
        so_far = self.efforts.get(name, StepEffort(name))
        evaluations, solves, kept, seconds = (
            now - then for now, then in zip(self._counts(), began, strict=True)
        )
        self.efforts[name] = StepEffort(
            name,
            so_far.runs + 1,
            so_far.evaluations + int(evaluations),
            so_far.solves + int(solves),
            so_far.points_found + int(kept),
            so_far.seconds + seconds,
        )

    def effort(self, seconds: float) -> Effort:
        return Effort(self.evaluations, self.minimiser.solves, seconds, tuple(self.efforts.values()))

    def _counts(self) -> tuple[float, ...]:
        return self.evaluations, self.minimiser.solves, self.archive.points_kept, time.monotonic()

    def checked(self, schedule: Schedule, *, is_solved: bool = False) -> Point[Checked] | None:
        """The only way in which a schedule becomes a point. Its values are the checker's.

        If it `is_solved`, the model holds values for an extension's own variables.
        """
        report = self.verifier.check(schedule, self._tolerance)
        if not report.feasible:
            return None
        values, violation = np.array([report.values[name] for name in self.task.objectives]), 0.0
        if self.extension:
            totals = np.array([report.values[name] for name in self.extension.totals])
            self.model.write(schedule, self.verifier.outcomes(schedule))
            if not (is_solved or self.extension.complete(totals)):
                return None
            values, violation = self.extension.checked(totals, self._tolerance)
        checked = Checked(schedule, max(report.max_violation, violation), self._step)
        return Point(values, checked) if violation <= TOLERANCE and np.isfinite(values).all() else None

    def variables(self, schedule: Schedule) -> Floats:
        x = self.statement.variables(schedule, self.verifier.outcomes(schedule))
        if not (self.extension and self.extension.has_variables):
            return x
        values = self.verifier.check(schedule).values
        self.extension.complete(np.array([values[name] for name in self.extension.totals]))
        return self.compiled.current()

    def variables_in(self, periods: Mask) -> Mask | None:
        """Those of these periods, and those of none. None stands for all."""
        return None if periods.all() else (self.period_of < 0) | periods[self.period_of]

    def periods_at_fault(self, x: Floats) -> Mask:
        """Those with a variable in a broken row. All, where the model has yet to be given that row."""
        program = self.minimiser.program
        rows, at_fault = program.rows(x), np.zeros(self.task.case.periods + 1, dtype=bool)
        is_broken = ~(np.maximum(program.row_lower - rows, rows - program.row_upper) <= self._tolerance)
        is_beyond = np.maximum(program.lower - x, x - program.upper) > self._tolerance
        at_fault[self.period_of[(is_broken @ program.pattern > 0) | is_beyond]] = True
        return at_fault[:-1] | ~at_fault[:-1].any()

    @property
    def period_of(self) -> Ints:
        return self.statement.period_of

    @property
    def model(self) -> CaseModel:
        """Only a case that is stated in Pyomo has one."""
        assert isinstance(self.statement, PyomoStatement)
        return self.statement.model

    @property
    def compiled(self) -> CompiledModel:
        assert isinstance(self.statement, PyomoStatement)
        return self.statement.compiled

    @property
    def is_proven(self) -> bool:
        """Whether there is a front, and every gap on it and at its ends is closed."""
        if self.sweep.open_ends():
            return False
        front = self.sweep.front(self.task.points)
        return bool(front) and all(self.sweep.gap_of(point) <= self.minimiser.gap for point in front)

    def _judge(self, x: Floats) -> Point[Checked] | None:
        return self.checked(self.statement.schedule(x), is_solved=True)


def _tolerance(case: Case) -> float:
    """In a system of a few kW, a schedule that used all of the checker's would be clearly too cheap.

    The floor is what the solvers resolve of a grid's rows, which are in per unit.
    """
    floor_mw = 1e-8 * case.network.base_mva * case.network.uses_grid
    return min(usual_tolerance(case), max(1e-7 * case.size_mw, floor_mw))


def _milp_solver(name: str) -> MilpSolver:
    if name == "highs":
        return solve_highs
    from gridfront.solvers.exact.backends import other_solvers  # Slow to import.

    for spelling in (name, f"{name}_direct"):
        if other_solvers.is_installed(spelling):
            return other_solvers.PyomoSolver(spelling)
    known = choose_from(name, other_solvers.installed_solvers())
    remedy = f"Install its Python package, such as pyscipopt or gurobipy. {known}"
    raise bad_input("options", "solver", f"Pyomo finds no MILP solver {name!r}", remedy)
