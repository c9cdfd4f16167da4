"""The Pyomo model of a case, and the way between its variables and a schedule."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._building import stop_if_over
from gridfront._roles import Role, tagged
from gridfront.data.errors import bad_input
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Outcomes, Schedule
from gridfront.data.records.setting import NETWORK_OBJECTIVES, measured
from gridfront.models.networks.formulation import DemandSlope
from gridfront.models.parts.formulation import Assembly, Formulation
from gridfront.models.parts.lookup import recourse_part
from gridfront.models.system.formulation import Certainty
from gridfront.models.uncertainty.scenarios.inputs import Scenarios


class CaseModel:
    """`pyomo` has the variables, the constraints, and an expression named after each of the objectives."""

    def __init__(self, case: Case, formulation: Formulation, scenarios: Scenarios | None = None) -> None:
        """`scenarios` stand in for the case's own."""
        self.case = case
        self.formulation = formulation
        self.pyomo = pyo.ConcreteModel()
        kind = _outcomes_type(case)
        self.assembly = Assembly(self.pyomo, case, kind.at_the_forecast(formulation))
        self.outcomes = kind.assemble(self.assembly, formulation, scenarios)
        self.forecast = self.outcomes.forecast
        stop_if_over()
        self._add_objectives()

    @property
    def objectives(self) -> list[Any]:
        return [self.pyomo.component(name) for name in self.formulation.objectives]

    @property
    def add_violated(self) -> Callable[[], list[Any]] | None:
        """If rows are left out: adds those that the variables' values violate, and gives them."""
        adders = self.outcomes.adders
        return (lambda: [row for add in adders for row in add()]) if adders else None

    @property
    def late_rows(self) -> dict[Any, Role]:
        """Those that are often slack, and that would cost some methods dearly."""
        rows = self.pyomo.component("emission_limit")
        return {} if rows is None else dict.fromkeys(rows.values(), Role.EMISSION_LIMIT)

    def read(self) -> Schedule:
        return read_schedule(self.pyomo, self.case, self.formulation)

    def write(self, schedule: Schedule, outcomes: Outcomes | None = None) -> None:
        """Gives every variable the value that it has in the schedule, feasible or not."""
        self.outcomes.write(schedule, outcomes)
        for derive in self.assembly.derivations:
            derive()

    def demand_slopes(self) -> Iterator[DemandSlope]:
        """At the variables' values, for demand that is added in every outcome."""
        case, buses = self.case, np.arange(len(self.case.places))
        for network in self.outcomes.networks:
            yield from network.demand_slopes()
        for place, name in enumerate(case.priced_balances, start=len(buses)):
            for system, t in product(self.outcomes.systems, range(case.periods)):
                yield DemandSlope(
                    system.model.carrier_balance[name, t + 1], t, np.full(1, place), -np.ones(1)
                )
        for t, row in self.outcomes.reserve_rows if case.reserve.share else ():
            yield DemandSlope(row, t - 1, buses, np.full(len(buses), -case.reserve.share))
        slopes = dict(zip(case.requirements, case.requirement_slopes, strict=True))
        for name, t, row in (own for system in self.outcomes.systems for own in system.requirement_rows):
            yield DemandSlope(row, t - 1, np.flatnonzero(slopes[name]), -slopes[name][slopes[name] != 0])
        # A grid's loss is written in terms of its demand.
        has_loss = "loss" in self.formulation.objectives and case.network.uses_grid
        for row, weight, network in self.outcomes.loss_shares if has_loss else ():
            for t, slopes in enumerate(network.loss_slopes()):
                yield DemandSlope(row, t, buses, weight * case.horizon.period_h * slopes)

    def _add_objectives(self) -> None:
        asked = self.formulation.objectives
        # Where nothing emits, the limit has no term to hold.
        limit = self.case.emission_limit if "emission" in self.case.available_objectives else None
        needed = {*map(measured, asked), *["emission"] * (limit is not None)}
        for name in dict.fromkeys(["cost", "emission", *asked]):
            if name in needed and name not in NETWORK_OBJECTIVES:
                self._require_free(name)
                self.pyomo.add_component(name, pyo.Expression(expr=self.outcomes.total(name)))
        if limit is not None:
            self.pyomo.emission_limit = tagged(pyo.ConstraintList(), Role.EMISSION_LIMIT)
            for emission in self.outcomes.limited_emissions():
                self.pyomo.emission_limit.add((None, emission, limit))
        self.outcomes.total_network_objectives()

    def _require_free(self, name: str) -> None:
        if hasattr(self.pyomo, name):
            raise bad_input(
                self.case.name, "pollutants", f"the model needs the name {name!r}", "Choose another"
            )


def read_schedule(model: pyo.Block, case: Case, formulation: Formulation) -> Schedule:
    """The schedule that the variables hold. It needs only the Pyomo model, which may be a user's copy."""
    return _outcomes_type(case).read_schedule(model, case, formulation)


def _outcomes_type(case: Case) -> type[Certainty]:
    kind: type[Certainty] = recourse_part(case, "formulation", Certainty)
    return kind
