"""A case's Pyomo model joined to the exact solvers, with the checker as judge."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.data.errors import bad_input, choose_from
from gridfront.data.schedule import Schedule
from gridfront.hybrid.options import Task
from gridfront.models.dispatch import balanced_blocks, dispatch_model, read_schedule, write_schedule
from gridfront.models.verify import Verifier
from gridfront.solvers.exact.epsilon import EpsilonSweep
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.highs import MilpSolver, solve_highs
from gridfront.solvers.exact.minimiser import Minimiser
from gridfront.solvers.exact.relaxed import Goal
from gridfront.solvers.pareto.ledger import Ledger, Point
from gridfront.solvers.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class Checked:
    schedule: Schedule
    max_violation: float


class ExactView:
    def __init__(self, task: Task, progress: Progress = silent) -> None:
        self.task, milp = task, _milp_solver(task.options.solver)
        self._verifier = Verifier(task.case)
        self._model = dispatch_model(task.case, task.objectives, lazy=True)
        self.compiled = CompiledModel(self._model, [self._model.component(name) for name in task.objectives])
        program = self.compiled.program
        self.ledger: Ledger[Checked] = Ledger(program.objective_scales, task.limits)
        self.minimiser = Minimiser(self.compiled, self._judge, self.ledger, task.options.gap)
        self.minimiser.milp = milp
        self.sweep = EpsilonSweep(self.minimiser, progress)
        # A search between the best point of a goal and another schedule, where the case has one.
        self.search_between: Callable[[Goal, Schedule, np.random.Generator], None] | None = None

    def prices(self, point: Point[Checked]) -> Floats | None:
        """What one more MWh of demand would cost, periods by buses."""
        case, shadow_prices = self.task.case, self.minimiser.shadow_prices(point)
        if (
            shadow_prices is None
            or case.network.kind not in ("dc", "ac")
            or case.has_evidence
            or self.task.objectives[0] != "cost"
        ):
            return None
        per_unit = shadow_prices[self._balance_rows].sum(axis=0).reshape(-1, case.periods).T
        return per_unit / (case.network.base_mva * case.horizon.period_h)

    def checked(self, schedule: Schedule) -> Point[Checked] | None:
        """The only way in which a schedule becomes a point. Its values are the checker's."""
        report = self._verifier.check(schedule)
        values = np.array([report.values[name] for name in self.task.objectives])
        return Point(values, Checked(schedule, report.max_violation)) if report.feasible else None

    def variables(self, schedule: Schedule) -> Floats:
        write_schedule(self._model, self.task.case, schedule, self._verifier.outcomes(schedule))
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
        return self.checked(read_schedule(self._model, self.task.case))

    @cached_property
    def _balance_rows(self) -> Ints:
        """A row for each scenario: more demand is more in all of them."""
        blocks = balanced_blocks(self._model)
        rows = self.compiled.rows_of(row for block in blocks for row in block.balance.values())
        return np.reshape(rows, (len(blocks), -1))


def _milp_solver(name: str) -> MilpSolver:
    if name == "highs":
        return solve_highs
    from gridfront.solvers.exact.other_solvers import PyomoSolver, installed_solvers  # Slow to import.

    installed = installed_solvers()
    for spelling in (name, f"{name}_direct"):
        if spelling in installed:
            return PyomoSolver(spelling)
    remedy = f"Install its Python package, such as pyscipopt or gurobipy. {choose_from(name, installed)}"
    raise bad_input("options", "solver", f"Pyomo finds no MILP solver {name!r}", remedy)
