"""Lower-probability constraints as tightened ones, and the vertices between which the units follow."""

from dataclasses import replace
from typing import Any

import pyomo.core as pyo

from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Outcomes, Quantities, Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.networks.dc.formulation.injections import DcInjections
from gridfront.models.parts.formulation import Assembly, Formulation, read_values, terms_of, write_values
from gridfront.models.system.formulation import Certainty, ForecastBlocks
from gridfront.models.uncertainty.evidence.boxes import case_boxes
from gridfront.models.uncertainty.evidence.inputs import Vertex, uncertain_inputs


class EvidenceBlocks(Certainty):
    """The forecast's network must be lazy and without angles, as its limits are still to be tightened."""

    def __init__(self, forecast: ForecastBlocks, *, lazy: bool) -> None:
        super().__init__(forecast)
        self._boxes, self._units = case_boxes(self.case), range(len(self.case.balancing.members))
        self.model.vertex = pyo.Block(range(2 * self.case.units_follow))
        for block, vertex in zip(
            self.model.vertex.values(), uncertain_inputs(self.case).vertices, strict=False
        ):
            self._add_vertex(block, vertex)
        for network in self.networks:
            assert isinstance(network, DcInjections)
            network.line_limits.tighten(self._boxes.flow_margins_mw)
            if not lazy:
                network.line_limits.add_all(intact=True, after_outages=False)
                network.add_violated = None
        self._add_lasting_reserve()

    @classmethod
    def at_the_forecast(cls, formulation: Formulation) -> Formulation:
        return replace(formulation, lazy=True, with_angles=False)

    @classmethod
    def assemble(cls, assembly: Assembly, formulation: Formulation, scenarios: None) -> Certainty:
        return cls(ForecastBlocks(assembly), lazy=formulation.lazy)

    def running_total(self, objective: Objective) -> Any:
        """The mean of the fuel cost over the net load's focal elements."""
        if not self.case.units_follow:
            return super().running_total(objective) + self._boxes.imbalance_cost
        model, block, terms = self.model, self.forecast.balancing, []
        at_centre, (weights, shares) = (
            block.running_terms(objective),
            (p.tolist() for p in self._boxes.cost_points),
        )
        model.on_the_way_mw, model.way = pyo.VarList(), pyo.ConstraintList()
        for g, costs in enumerate(at_centre):
            for t, cost in enumerate(costs):
                terms.append(max(1 - weights[0][t] - weights[1][t], 0.0) * cost)
                centre_mw = self.forecast.supplies_mw[g][t]
                for side, network in enumerate(self.networks[1:]):
                    there_mw = centre_mw + shares[side][t] * (network.supplies_mw[g][t] - centre_mw)
                    mw = model.on_the_way_mw.add()
                    mw.bounds = centre_mw.bounds
                    model.way.add(mw == there_mw)
                    self.forecast.assembly.derive(mw, [there_mw])
                    terms.append(weights[side][t] * block.running_cost_at(g, t + 1, mw))
        return sum(terms)

    def write(self, schedule: Schedule, outcomes: Outcomes | None) -> None:
        super().write(schedule, outcomes)
        for block, mw in zip(
            self.model.vertex.values(), () if schedule.vertex_mw is None else schedule.vertex_mw, strict=False
        ):
            write_values(block.own_mw, mw)

    @classmethod
    def read(cls, model: pyo.Block, case: Case, forecast: Schedule) -> Quantities:
        on = 1.0 if forecast.on is None else forecast.on
        outputs_mw = (on * read_values(block.own_mw, case.periods) for block in model.vertex.values())
        return dict(zip(("low_mw", "high_mw"), outputs_mw, strict=False))

    def _add_vertex(self, block: pyo.Block, vertex: Vertex) -> None:
        parent, units = self.forecast.assembly, self.case.balancing
        assembly, centre_mw = (
            Assembly(block, vertex.case, parent.formulation, parent),
            self.model.component(units.output),
        )
        block.own_mw = pyo.Var(units.names, block.periods, bounds=lambda _, g, t: centre_mw[g, t].bounds)
        own_mw, block.limits = terms_of(block, "own_mw", units.names), pyo.ConstraintList()
        for g in self._units if units.decides_commitment else ():
            for t, mw in enumerate(own_mw[g], start=1):
                low_mw, high_mw = self.forecast.balancing.limits_mw(g, t)
                block.limits.add(mw >= low_mw)
                block.limits.add(mw <= high_mw)
        supplies_mw = self.forecast.supplies_in_outcome(vertex.forecast_mw, dict(enumerate(own_mw)))
        self.networks.append(DcInjections(assembly, supplies_mw))

    def _add_lasting_reserve(self) -> None:
        """It must be there at each vertex, and so everywhere between them."""
        needed_mw = {t: mw for t, mw in enumerate(self._boxes.reserve_mw.tolist(), start=1) if mw > 0}

        def reserve(_: Any, outcome: int, t: int) -> Any:
            mw, limits_mw = self.networks[outcome].supplies_mw, self.forecast.balancing.limits_mw
            return sum(limits_mw(g, t)[1] - mw[g][t - 1] for g in self._units) >= needed_mw[t]

        rows = self.model.lasting_reserve = pyo.Constraint(
            range(len(self.networks)), list(needed_mw), rule=reserve
        )
        self.reserve_rows += [(t, row) for (_, t), row in rows.items()]
