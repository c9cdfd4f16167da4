"""The case with its identical units merged, and the way between that and its schedules."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._roles import Role
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.hybrid.methods.commitment.carried_extension import CarriedExtension
from gridfront.hybrid.methods.commitment.mixed_integer import MixedIntegerSolver
from gridfront.hybrid.methods.commitment.settings import SETTINGS
from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.models.devices.thermal.formulation.capacity import add_capacity_rows
from gridfront.models.devices.thermal.merging import MergedUnits
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.model import CaseModel
from gridfront.models.parts.formulation import Formulation
from gridfront.models.uncertainty.scenarios.inputs import Scenarios, case_scenarios
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.admission import CHANGED_OBJECTIVES
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.method import Declined
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Point
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.program.from_pyomo import CompiledModel


def without_a_milp(problem: CaseProblem) -> Declined | None:
    if not problem.structure.statuses:
        return Declined("no unit starts or stops")
    if problem.structure.has_rows(Role.REACTIVE_BALANCE):
        return Declined("the case has an AC grid")
    return (
        None if problem.keeps_objectives or problem.view(MergedFleet).has_objectives else CHANGED_OBJECTIVES
    )


class MergedFleet:
    """An extension's rows wait until it has refused a schedule, since they may keep identical units apart."""

    def __init__(self, problem: CaseProblem) -> None:
        self._problem = problem
        self.wants_bound = problem.task.options.bound
        self.carried: CarriedExtension | None = None
        self._build(with_extension=not problem.keeps_objectives)

    @property
    def is_outdated(self) -> bool:
        return bool(self._problem.rejections and not self.carried)

    def refresh(self) -> None:
        if self.is_outdated:
            self._build(with_extension=True)

    def _build(self, *, with_extension: bool) -> None:
        problem = self._problem
        if with_extension and problem.extension:
            self.carried = CarriedExtension(problem.extension, problem.case)
        self._units = MergedUnits(problem.case, self.carried.marks if self.carried else None)
        totals = problem.task.model_objectives if self.carried else problem.task.objectives
        self._model = milp_model(self._units, totals, for_users=with_extension)
        model = self._model.pyomo
        objectives = self.carried.add_to(self._model) if self.carried else self._model.objectives
        self.has_objectives = objectives is not None
        self.compiled = CompiledModel(
            model, objectives or self._model.objectives, self._model.add_violated, self._model.late_rows
        )
        self._output_columns = self._columns(system.model.unit_mw for system in self._model.outcomes.systems)
        # As on, start and stop by periods by groups of members.
        self.choices = np.concatenate([self._columns(own) for own in self._units.choices(model)], axis=2)
        self.sizes_mw = self._units.sizes_mw
        self.solver = MixedIntegerSolver(self, is_rough=problem.has_many_valve_terms)

    @property
    def is_long(self) -> bool:
        """Whether its statuses are better chosen window by window."""
        statuses = self.choices[0]
        is_large = (
            len(statuses) >= SETTINGS.least_long_periods and statuses.size >= SETTINGS.least_long_statuses
        )
        return is_large and not len(self._problem.program.valve_terms)

    @property
    def period_of(self) -> Ints:
        """Of each variable."""
        return self.compiled.structure().columns.period

    def counts(self, schedule: Schedule) -> Floats:
        """Its values of the `choices`."""
        return self._units.counts_of(schedule)

    def best_counts(self, subproblem: Subproblem, record: Record[Checked]) -> Floats | None:
        best = record.best(subproblem)
        return None if best is None else self.counts(best.item.schedule)

    def complete(
        self, subproblem: Subproblem, x: Floats, deadline: Deadline, record: Record[Checked]
    ) -> Floats | None:
        """Makes a point of a solution. Gives the solution back with the outputs that a polish has found."""
        problem = self._problem
        self.compiled.store(x)
        schedule = self._units.apart(self._model.read(), self._model.pyomo)
        point = record.check(schedule)
        is_final = not (
            self.compiled.program.groups or problem.case.network.uses_grid or subproblem.has_epsilons
        )
        # Over many valve points a polish of the whole horizon takes seconds. The hybrid's are quicker.
        is_left_to_search = self.solver.is_rough and problem.task.options.method == "hybrid"
        polished = None
        if point is None or not (is_final or is_left_to_search):
            polished = LocalSolver(record, deadline).polish(subproblem, problem.variables_of(schedule))
        # At the same prices, the polished schedule takes its place.
        if point and (polished is None or subproblem.has_epsilons or _is_better(point, polished, subproblem)):
            record.keep(point)
        if polished is None:
            return None
        best = polished.item.schedule
        unit_mw = np.array([dispatch.unit_mw for dispatch in best.scenarios or [best]])
        improved = x.copy()
        improved[self._output_columns] = self._units.summed(unit_mw)
        return improved

    def _columns(self, variables: Iterable[Any]) -> Ints:
        """Variables by periods by units."""
        periods = self._problem.case.periods
        return np.array([self.compiled.columns_of(variable).reshape(-1, periods).T for variable in variables])


def _is_better(point: Point[Checked], rival: Point[Checked], subproblem: Subproblem) -> bool:
    return bool(point.values @ subproblem.weights < rival.values @ subproblem.weights)


def milp_model(
    fleet: MergedUnits, objectives: Collection[Objective], *, for_users: bool = False
) -> CaseModel:
    """A lazy model of the merged case, for a MILP solver that has its curves as cuts."""
    case, scenarios = _at_the_mean(fleet.merged, objectives)
    formulation = Formulation(
        objectives,
        relaxed=case.network.is_dc,
        lazy=True,
        with_angles=False,
        counts=fleet.counts if case.decides_commitment else None,
        for_users=for_users,
    )
    model = CaseModel(case, formulation, scenarios)
    if not case.decides_levels:
        for system in model.outcomes.systems:
            add_capacity_rows(system.model, system.case)
    fleet.relax_changes(model.pyomo)
    return model


def _at_the_mean(case: Case, objectives: Collection[Objective]) -> tuple[Case, Scenarios | None]:
    """A relaxation that prices one scenario in place of many, where Jensen's inequality allows it.

    Without a network the slack's output is linear in the errors. Its valve points are left out.
    """
    follows_alone = case.has_scenarios and case.uncertainty.recourse == "slack"
    needs_each = bool({"risk", "cvar"} & {*objectives})
    if not follows_alone or case.network.uses_grid or case.network.has_losses or needs_each:
        return case, None
    units, (slack,), given = list(case.device(ThermalUnits).given), case.slack_units, case_scenarios(case)
    units[slack] = units[slack].model_copy(update={"valve_amp_per_h": 0.0})
    if given.total != "mean" or len(given) < 3 or not units[slack].is_convex:
        return case, None
    forecast_mw, load_mw = (
        np.concatenate([mw, np.tensordot(given.weights, mw, 1)[None]])
        for mw in (given.forecast_mw, given.load_mw)
    )
    return case.model_copy(update={"units": tuple(units)}), Scenarios(
        forecast_mw, load_mw, np.eye(len(given) + 1)[-1], "mean"
    )
