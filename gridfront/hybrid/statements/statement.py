"""A case as a program, and its statement in Pyomo."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats
from gridfront._roles import Role
from gridfront.data.records.schedule import Outcomes, Schedule
from gridfront.hybrid.statements.extension import Extension
from gridfront.hybrid.task.options import Task
from gridfront.models.model import CaseModel
from gridfront.models.parts.formulation import Formulation
from gridfront.solvers.driver.problem import Compiled
from gridfront.solvers.program.from_pyomo import CompiledModel
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.scaling import least_sizes


class Statement(ABC):
    compiled: Compiled
    extension: Extension | None = None
    # Otherwise its program is that of one scenario.
    is_whole = True

    @cached_property
    def least_sizes(self) -> Floats:
        """Of the task's objectives."""
        return least_sizes(self.compiled.program)

    @abstractmethod
    def schedule(self, x: Floats) -> Schedule: ...

    @abstractmethod
    def variables(self, schedule: Schedule, outcomes: Outcomes | None) -> Floats: ...

    @abstractmethod
    def demand_slopes(self, x: Floats) -> sparse.csr_array:
        """The program's rows by periods and places: how one more MW changes a row's body less its bound."""


class PyomoStatement(Statement):
    compiled: CompiledModel

    def __init__(self, task: Task, model: CaseModel, *, holds_back: bool = True) -> None:
        """If it `holds_back`, an extension's rows and a limit on emission wait until they are broken."""
        self._task = task
        self.model = model
        self._known_slopes: tuple[Program, sparse.csr_array] | None = None
        late_rows = model.late_rows if holds_back else {}
        if task.extend:
            self.extension = Extension(task, model)
            late_rows |= dict.fromkeys(self.extension.rows, Role.USER)
        objectives = [model.pyomo.component(name) for name in task.objectives]
        self.compiled = CompiledModel(model.pyomo, objectives, model.add_violated, late_rows)

    def schedule(self, x: Floats) -> Schedule:
        self.compiled.store(x)
        return self.model.read()

    def variables(self, schedule: Schedule, outcomes: Outcomes | None) -> Floats:
        self.model.write(schedule, outcomes)
        return self.compiled.current()

    def demand_slopes(self, x: Floats) -> sparse.csr_array:
        compiled, case, program = self.compiled, self._task.case, self.compiled.program
        has_fixed_slopes = not (case.network.is_dc and case.network.has_losses)
        if has_fixed_slopes and self._known_slopes and self._known_slopes[0] is program:
            return self._known_slopes[1]
        compiled.store(x)
        found, places = list(self.model.demand_slopes()), len(case.price_names)
        rows, per_mw = np.zeros(len(found), dtype=np.int64), [slope.per_mw for slope in found]
        is_constraint = np.array([slope.row is not None for slope in found], dtype=bool)
        rows[is_constraint] = compiled.rows_of(slope.row for slope in found if slope.row is not None)
        for k in np.flatnonzero(~is_constraint):
            loss = self._task.objectives.index("loss")
            rows[k], per_mw[k] = (
                program.objective_rows.start + loss,
                per_mw[k] / program.objective_scales[loss],
            )
        columns = np.concatenate([rows[:0], *(slope.period * places + slope.buses for slope in found)])
        entries = np.concatenate([np.zeros(0), *per_mw]), (np.repeat(rows, list(map(len, per_mw))), columns)
        slopes = sparse.csr_array(entries, shape=(len(program.constant), case.periods * places))
        self._known_slopes = program, slopes
        return slopes


def whole_model(task: Task, *, with_angles: bool = True) -> PyomoStatement:
    formulation = Formulation(
        task.model_objectives, lazy=True, with_angles=with_angles, for_users=task.extend is not None
    )
    return PyomoStatement(task, CaseModel(task.case, formulation))
