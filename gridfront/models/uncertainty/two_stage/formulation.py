"""The extensive form: a block with the whole system for each scenario, and one set of statuses for all."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats
from gridfront.data.records.budget import STEPS
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import LEVELS, Outcomes, Schedule
from gridfront.data.records.setting import NETWORK_OBJECTIVES, Objective
from gridfront.models.parts.formulation import (
    Assembly,
    Formulation,
    read_values,
    share_variables,
    terms_of,
    write_values,
)
from gridfront.models.system.formulation import Certainty, ForecastBlocks
from gridfront.models.uncertainty.scenarios.totals import Totals
from gridfront.models.uncertainty.two_stage.inputs import (
    budget_reserve_mw,
    scenario_cases,
    second_stage,
    two_stage_schedule,
)


class TwoStageBlocks(Certainty):
    """The first scenario stands in for the forecast. The model itself offers its statuses too."""

    def __init__(self, assembly: Assembly) -> None:
        case, model = assembly.case, assembly.block
        self._scenarios, systems = second_stage(case), list[ForecastBlocks]()
        model.scenario = pyo.Block(range(1, len(self._scenarios) + 1))
        cases = self._open_cases(case) if case.decides_levels else scenario_cases(case)
        for block, own in zip(model.scenario.values(), cases, strict=True):
            first = systems[0].model if systems else None
            systems.append(ForecastBlocks(Assembly(block, own, assembly.formulation, assembly, first)))
        super().__init__(systems[0])
        self.model, self.case, self.systems, self._assembly = model, case, systems, assembly
        self.networks = [system.network for system in systems]
        self.reserve_rows = [row for system in systems for row in system.model.reserve.items()]
        self.loss_shares = [
            (None, *pair) for pair in zip(self._scenarios.weights.tolist(), self.networks, strict=True)
        ]
        share_variables(model, self.forecast.first_stage)
        add_first_stage(assembly, case, systems)
        if case.decides_levels:
            self._add_levels()
        self._totals, self._each = Totals(assembly, self._scenarios), dict[Objective, list[Any]]()

    @classmethod
    def assemble(cls, assembly: Assembly, formulation: Formulation, scenarios: None) -> Certainty:
        return cls(assembly)

    @classmethod
    def read_schedule(cls, model: pyo.Block, case: Case, formulation: Formulation) -> Schedule:
        levels = read_levels(model, case)
        blocks = zip(model.scenario.values(), scenario_cases(case, levels), strict=True)
        dispatches = [Certainty.read_schedule(block, outcome, formulation) for block, outcome in blocks]
        return two_stage_schedule(case, dispatches, levels)

    def _open_cases(self, case: Case) -> list[Case]:
        """With room for any levels. Further rows then say what the chosen ones give."""
        most_mw, scenarios = budget_reserve_mw(case, np.ones_like(case.forecast_mw)), self._scenarios
        return [
            case.in_outcome(
                np.minimum(mw, case.forecast_mw), np.maximum(mw, case.forecast_mw), load_mw, most_mw
            )
            for mw, load_mw in zip(scenarios.forecast_mw, scenarios.load_mw, strict=True)
        ]

    def _add_levels(self) -> None:
        model, case, budget = self.model, self.case, self.case.budget
        names, given = [entry.name for entry in case.forecasts.entries], STEPS * budget.given_levels
        model.quarters, model.levels = (
            pyo.Var(names, model.periods, domain=pyo.Integers),
            pyo.ConstraintList(),
        )
        quarters: Any = np.array(terms_of(model, "quarters", names), dtype=object).T
        for (t, k), own in np.ndenumerate(given):
            quarters[t, k].bounds = (0, STEPS) if np.isnan(own) else (float(own),) * 2
        for t, total in enumerate((budget.open_quarters + np.nansum(given, axis=1)).tolist()):
            model.levels.add(sum(quarters[t]) == total)
        spared_mw = ((STEPS - quarters) * (budget.reserve_per_level_mw / STEPS)).sum(axis=1)
        for t, row in self.reserve_rows:
            row.set_value(row.body + spared_mw[t - 1] >= row.lower)
        for system, whole_mw in zip(self.systems, self._scenarios.forecast_mw, strict=True):
            swings_mw = (whole_mw - case.forecast_mw) / STEPS
            outcomes_mw = quarters * swings_mw + case.forecast_mw
            for t, k in np.argwhere(swings_mw).tolist():
                model.levels.add(system.supplies_mw[case.forecasts.places[k]][t] == outcomes_mw[t, k])

    def total(self, objective: Objective) -> Any:
        each = self._each[objective] = [Certainty(system).total(objective) for system in self.systems]
        counted = [each[s] for s in self._totals.counted]
        if objective == "cost" and (tail_mean := self._totals.add_spreads(counted)) is not None:
            self.model.cvar = pyo.Expression(expr=tail_mean)
        return self._totals.total([[own] for own in counted])

    def limited_emissions(self) -> list[Any]:
        return self._each["emission"]

    def total_network_objectives(self) -> None:
        for name in (name for name in NETWORK_OBJECTIVES if name in self._assembly.formulation.objectives):
            terms = [[self.systems[s].model.component(name).expr] for s in self._totals.counted]
            self.model.add_component(name, pyo.Expression(expr=self._totals.total(terms)))

    def write(self, schedule: Schedule, outcomes: Outcomes | None) -> None:
        for system, own in zip(self.systems, schedule.scenarios, strict=True):
            system.write(own)
        if self.case.decides_levels:
            write_values(self.model.quarters, STEPS * schedule.quantities[LEVELS])


def add_first_stage(assembly: Assembly, case: Case, systems: Sequence[ForecastBlocks]) -> None:
    """`first_stage_mw` has the supplies that these systems share, in the order of `case.first_stage`."""
    model, supplies = assembly.block, case.first_stage
    model.first_stage_mw, model.first_stage = (
        pyo.Var(range(len(supplies)), model.periods),
        pyo.ConstraintList(),
    )
    ranges = {q.name: q for device in systems[0].case.devices for q in device.quantities}
    for (j, supply), t in product(enumerate(supplies), model.periods):
        shared, limits = model.first_stage_mw[j, t], ranges[supply.quantity.name]
        shared.bounds = float(limits.least[t - 1, supply.k]), float(limits.most[t - 1, supply.k])
        each = [system.model.component(supply.quantity.name)[supply.name, t] for system in systems]
        assembly.derive(shared, each[:1])
        for mw in each:
            model.first_stage.add(mw == shared)


def read_levels(model: pyo.Block, case: Case) -> Floats | None:
    return read_values(model.quarters, case.periods).round() / STEPS if case.decides_levels else None
