"""Commitment by a MILP over the merged fleet, whose solutions the case's own model dispatches."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._effort import EFFORT
from gridfront.data.records.case import Case
from gridfront.data.records.device import SpecialMethod
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.hybrid.methods.exact_solver import ExactSolver
from gridfront.models.devices.thermal.formulation.capacity import add_capacity_rows
from gridfront.models.devices.thermal.formulation.commitment import status_counts
from gridfront.models.devices.thermal.merging import MergedUnits
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.model import CaseModel
from gridfront.models.parts.formulation import Formulation
from gridfront.models.uncertainty.scenarios.inputs import Scenarios, case_scenarios
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.minimiser import THOROUGH
from gridfront.solvers.exact.mixed_integer import MixedIntegerSolver


class CommitmentMilp:
    def __init__(self, exact: ExactSolver) -> None:
        task, self._exact = exact.task, exact
        self._fleet = MergedUnits(task.case)
        self._model = milp_model(self._fleet, task.objectives)
        model = self._model.pyomo
        self._compiled = CompiledModel(model, self._model.objectives, self._model.add_violated)
        self._output_columns = self._columns(system.model.unit_mw for system in self._model.outcomes.systems)
        choices = self._columns((model.on, model.start, model.stop))
        sizes_mw = np.array([unit.pmax_mw for unit in self._fleet.merged.device(ThermalUnits).members])
        self._solver = MixedIntegerSolver(self._compiled, choices, sizes_mw, exact.minimiser, self._complete)

    @property
    def needs_no_search(self) -> bool:
        """On a large fleet without valve points, its own windows find far more than evolution does."""
        return self._solver.is_large and not self._solver.is_rough

    def _columns(self, variables: Iterable[Any]) -> Ints:
        """Variables by periods by units."""
        periods = self._exact.task.case.periods
        return np.array([self._compiled.columns_of(own).reshape(-1, periods).T for own in variables])

    def solve(self, subproblem: Subproblem, rounds: int) -> None:
        """A step of the minimiser."""
        self._solver.relax(subproblem)
        if self._exact.task.options.bound or self._best_counts(subproblem) is None:
            self._solver.branch(subproblem, rounds, lambda: self._best_counts(subproblem))
        minimiser = self._exact.minimiser
        if self._solver.is_rough and self._exact.task.options.bound and not minimiser.is_settled(subproblem):
            # Only a MILP that has the valve points can close the gap, and it must wait for a later pass.
            minimiser.is_cut_short |= minimiser.effort == 1
            minimiser.approximate(subproblem, rounds * (minimiser.effort > 1))
        elif rounds >= THOROUGH and self._exact.task.options.bound and not minimiser.is_settled(subproblem):
            # The merged model is a relaxation, which may leave out valve points and scenarios.
            minimiser.approximate(subproblem, rounds * (len(minimiser.program.valve_terms) > 0))

    def search_between(self, subproblem: Subproblem, schedule: Schedule, rng: np.random.Generator) -> None:
        """Around the best commitment, free where the LP differs and, in some periods, the schedule."""
        best, relaxed = self._best_counts(subproblem), self._solver.relaxed_choices(subproblem)
        if best is None:
            return
        free = self._counts(schedule)[0] != best[0]
        periods = np.argsort(np.abs(np.arange(len(free)) - rng.integers(len(free))), kind="stable")
        free[periods[free.sum(axis=1)[periods].cumsum() > EFFORT.search.free_statuses]] = False
        self._solver.search_near(
            subproblem, best, free if relaxed is None else free | (np.abs(relaxed - best[0]) > 1e-6)
        )

    def _best_counts(self, subproblem: Subproblem) -> Floats | None:
        best = self._exact.archive.best(subproblem.weights, subproblem.epsilons)
        return None if best is None else self._counts(best.item.schedule)

    def _counts(self, schedule: Schedule) -> Floats:
        assert schedule.on is not None
        return self._fleet.summed(status_counts(self._exact.task.case.device(ThermalUnits), schedule.on))

    def _complete(self, subproblem: Subproblem, x: Floats) -> Floats | None:
        exact = self._exact
        self._compiled.store(x)
        schedule = self._fleet.apart(self._model.read(), self._model.pyomo)
        point, polished = exact.checked(schedule), None
        is_final = not (
            self._compiled.program.groups
            or exact.task.case.network.uses_grid
            or np.isfinite(subproblem.epsilons).any()
        )
        # Over many valve points a polish of the whole horizon takes seconds. The hybrid's are quicker.
        is_left_to_search = self._solver.is_rough and exact.task.options.method == "hybrid"
        if point is None or not (is_final or is_left_to_search):
            polished = exact.minimiser.polish(subproblem, exact.variables(schedule))
        if point:
            exact.archive.add_point(point)
        if polished is None:
            return None
        improved = x.copy()
        best = polished.item.schedule
        improved[self._output_columns] = self._fleet.summed(
            np.array([own.unit_mw for own in best.scenarios or [best]])
        )
        return improved


def milp_model(fleet: MergedUnits, objectives: Collection[Objective]) -> CaseModel:
    """A lazy model of the merged case, for a MILP solver that has its curves as cuts."""
    case, scenarios = _at_the_mean(fleet.merged, objectives)
    formulation = Formulation(
        objectives, relaxed=case.network.is_dc, lazy=True, with_angles=False, counts=fleet.counts
    )
    model = CaseModel(case, formulation, scenarios)
    if case.supports(SpecialMethod.CAPACITY_CUTS) and not case.decides_levels:
        for system in model.outcomes.systems:
            add_capacity_rows(system.model, system.case)
    fleet.relax_changes(model.pyomo)
    return model


def _at_the_mean(case: Case, objectives: Collection[Objective]) -> tuple[Case, Scenarios | None]:
    """A relaxation that prices one scenario in place of many, where Jensen's inequality allows it.

    Without a network the slack's output is linear in the errors. Its valve points are left out.
    """
    follows_alone = case.has_scenarios and case.uncertainty.recourse == "slack"
    if not follows_alone or case.network.kind != "none" or {"risk", "cvar"} & {*objectives}:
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
