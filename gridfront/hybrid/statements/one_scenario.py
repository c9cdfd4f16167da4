"""One program for all the outcomes of a two-stage case. They differ only in limits and constants."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats, Ints
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import measured
from gridfront.hybrid.statements.extension import Extension
from gridfront.hybrid.statements.statement import PyomoStatement
from gridfront.hybrid.task.options import Task
from gridfront.models.elastic import Slack, add_slacks
from gridfront.models.model import CaseModel, read_schedule
from gridfront.models.parts.formulation import Formulation
from gridfront.models.quantity_model import NeedsWholeModelError
from gridfront.models.uncertainty.two_stage.formulation import add_first_stage
from gridfront.solvers.program.matrix_problem import MatrixProblem
from gridfront.solvers.program.scaling import least_sizes


@dataclass(frozen=True, eq=False)
class Variation:
    """Of one scenario: limits for some columns, what is added to some rows, and its objectives' constants."""

    columns: Ints
    lower: Floats
    upper: Floats
    rows: Ints
    added: Floats
    constants: Floats

    def of(self, problem: MatrixProblem) -> MatrixProblem:
        lower, upper, added = problem.lower.copy(), problem.upper.copy(), np.zeros(len(problem.row_lower))
        lower[self.columns], upper[self.columns], added[self.rows] = self.lower, self.upper, self.added
        row_lower, row_upper = problem.row_lower - added, problem.row_upper - added
        return replace(problem, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def takes_any_load(case: Case) -> bool:
    """Whether a change of load only moves the limits of the model's rows."""
    return not (case.network.uses_grid and case.network.has_losses)


class ScenarioProgram(PyomoStatement):
    """Of a certain case that has room for all the outcomes. Its objectives are what the task's measure.

    If it is `elastic`, its balances and its reserve have `slacks`. `for_cuts` writes curves in perspective.
    """

    is_whole = False

    def __init__(self, task: Task, widest: Case, *, elastic: bool = False, for_cuts: bool = False) -> None:
        self.measured = tuple(sorted({*map(measured, task.objectives)}))
        self._places = [self.measured.index(measured(objective)) for objective in task.objectives]
        counts = [1] * len(widest.balancing.members) if for_cuts and widest.decides_commitment else None
        model = CaseModel(widest, Formulation(self.measured, lazy=widest.security.enabled, counts=counts))
        add_first_stage(model.assembly, task.case, [model.forecast])
        self.slacks: list[Slack] = add_slacks(model, 0) if elastic else []
        self.is_for_cuts = for_cuts
        self._shared = task.case.first_stage
        alone = replace(task, case=widest, objectives=self.measured, extend=None)
        super().__init__(alone, model, holds_back=False)
        if task.extend:
            self.extension = Extension(task)
            if not self.extension.keeps_objectives:
                raise NeedsWholeModelError

    @cached_property
    def least_sizes(self) -> Floats:
        return least_sizes(self.compiled.program)[self._places]

    @property
    def objective_scales(self) -> Floats:
        """Of the task's objectives."""
        return self.compiled.program.objective_scales[self._places]

    @cached_property
    def first_stage(self) -> Ints:
        variables = [*self.model.forecast.first_stage, self.model.pyomo.first_stage_mw]
        return np.concatenate([self.compiled.columns_of(own) for own in variables])

    def held(self, first: Schedule) -> tuple[Ints, Floats]:
        """The columns that make up the first stage of this dispatch, and their values."""
        model, columns = self.model, self.first_stage
        for block in model.forecast.devices:
            block.write_statuses(first)
        for (j, t), mw in model.pyomo.first_stage_mw.items():
            mw.set_value(first.quantities[self._shared[j].quantity.name][t - 1, self._shared[j].k], True)
        shared = self.compiled.columns_of(model.pyomo.first_stage_mw)
        columns = np.append(columns[self.compiled.program.integer[columns]], shared)
        return columns, self.compiled.current()[columns]

    def variation(self, outcome: Case) -> Variation:
        """Its constants are scaled like the program's objectives."""
        widest, program = self.model.case, self.compiled.program
        limits = [np.zeros((3, 0))]
        for general, own in zip(widest.devices, outcome.devices, strict=True):
            for wide, narrow in zip(general.quantities, own.quantities, strict=True):
                if (differs := ((wide.least != narrow.least) | (wide.most != narrow.most)).T.ravel()).any():
                    columns = self._columns(wide.name)
                    limits.append(
                        np.array([columns, narrow.least.T.ravel(), narrow.most.T.ravel()])[:, differs]
                    )
        (columns, lower, upper), added = np.hstack(limits), self._added_by_load(outcome)
        unused = dict.fromkeys(self.measured, 0.0)
        for highest, actual in zip(widest.forecasts.entries, outcome.forecasts.entries, strict=True):
            for name, rate in ("cost", highest.unused_cost_per_mwh), ("curtailment", 1.0):
                if name in unused:
                    unused[name] += float(widest.hours(name) @ (rate * (actual.mean_mw - highest.mean_mw)))
        constants = program.constant[program.objective_rows] + [*unused.values()] / program.objective_scales
        return Variation(
            columns.astype(np.int64), lower, upper, np.flatnonzero(added), added[added != 0], constants
        )

    def _columns(self, quantity: str) -> Ints:
        variable = self.model.pyomo.component(quantity)
        assert variable.ctype is pyo.Var
        return self.compiled.columns_of(variable)

    def _added_by_load(self, outcome: Case) -> Floats:
        widest = self.model.case
        if np.array_equal(outcome.load_mw, widest.load_mw):
            return np.zeros(0)
        rise_mw = np.zeros((widest.periods, len(widest.price_names)))
        if widest.network.uses_grid:
            rise_mw[:, : len(widest.network.buses)] = (outcome.bus_load_mva - widest.bus_load_mva).real
        else:
            rise_mw[:, 0] = outcome.load_mw - widest.load_mw
        return self.demand_slopes(self.compiled.program.inside(0.5)) @ rise_mw.ravel()

    def dispatch(self, outcome: Case, x: Floats) -> Schedule:
        self.compiled.store(x[: len(self.compiled.variables)])
        return read_schedule(self.model.pyomo, outcome, self.model.formulation)
