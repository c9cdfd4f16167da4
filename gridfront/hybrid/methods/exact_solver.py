"""A case's Pyomo model joined to the exact solvers, with the checker as judge."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.errors import bad_input, choose_from
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.task.options import Task
from gridfront.models.checker import TOLERANCE
from gridfront.models.model import CaseModel
from gridfront.models.parts.formulation import Formulation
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


def compiled_model(model: CaseModel) -> CompiledModel:
    return CompiledModel(model.pyomo, model.objectives, model.add_violated)


class ExactSolver:
    def __init__(self, task: Task, progress: Progress = silent) -> None:
        self.task, milp = task, _milp_solver(task.options.solver)
        self._verifier, self._tolerance = Verifier(task.case), _tolerance(task.case)
        self.model = CaseModel(task.case, Formulation(task.objectives, lazy=True))
        self.compiled = compiled_model(self.model)
        program = self.compiled.program
        self.archive: Archive[Checked] = Archive(program.objective_scales, task.limits)
        self.minimiser = Minimiser(self.compiled, self._judge, self.archive, task.options.gap)
        self.minimiser.milp = milp
        self.sweep = EpsilonSweep(self.minimiser, progress)
        # A search between the best point of a subproblem and another schedule, where the case has one.
        self.search_between: Callable[[Subproblem, Schedule, np.random.Generator], None] | None = None

    def checked(self, schedule: Schedule) -> Point[Checked] | None:
        """The only way in which a schedule becomes a point. Its values are the checker's."""
        report = self._verifier.check(schedule, self._tolerance)
        values = np.array([report.values[name] for name in self.task.objectives])
        return Point(values, Checked(schedule, report.max_violation)) if report.feasible else None

    def variables(self, schedule: Schedule) -> Floats:
        self.model.write(schedule, self._verifier.outcomes(schedule))
        return self.compiled.current()

    @property
    def is_proven(self) -> bool:
        """Whether there is a front, and every gap on it and at its ends is closed."""
        if self.sweep.open_ends():
            return False
        front = self.sweep.front(self.task.points)
        return bool(front) and all(self.sweep.gap_of(point) <= self.minimiser.gap for point in front)

    def _judge(self, x: Floats) -> Point[Checked] | None:
        self.compiled.store(x)
        return self.checked(self.model.read())


def _tolerance(case: Case) -> float:
    """In a system of a few kW, a schedule that used all of the checker's would be clearly too cheap.

    The floor is what the solvers resolve, in MW or in per unit.
    """
    floor_mw = 1e-9 * max(1.0, 10 * case.network.base_mva * case.network.uses_grid)
    return min(TOLERANCE, max(1e-7 * float(np.abs(case.load_mw).max() or np.inf), floor_mw))


def _milp_solver(name: str) -> MilpSolver:
    if name == "highs":
        return solve_highs
    from gridfront.solvers.exact.backends.other_solvers import (
        PyomoSolver,
        installed_solvers,
    )  # Slow to import.

    installed = installed_solvers()
    for spelling in (name, f"{name}_direct"):
        if spelling in installed:
            return PyomoSolver(spelling)
    remedy = f"Install its Python package, such as pyscipopt or gurobipy. {choose_from(name, installed)}"
    raise bad_input("options", "solver", f"Pyomo finds no MILP solver {name!r}", remedy)
