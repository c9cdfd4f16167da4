"""Renewable plants in Pyomo. Each delivers its forecast, or whatever is scheduled up to its most."""

from typing import Any

import pyomo.environ as pyo

from gridfront.data.records.setting import Objective
from gridfront.models.devices.renewable.expected_cost import plant_costs
from gridfront.models.devices.renewable.histogram import Histogram
from gridfront.models.devices.renewable.record import RenewablePlants
from gridfront.models.parts.formulation import Block, terms_of
from gridfront.models.parts.pieces import polynomial


class RenewableBlock(Block[RenewablePlants]):
    def build(self) -> None:
        self.model.plants = pyo.Set(initialize=self.device.names)
        self.model.plant_mw = self.variable(self.device.quantities[0])

    def total(self, objective: Objective) -> Any:
        if objective != "cost":
            return 0.0
        rates, costs = [], plant_costs(self.assembly.case)
        for index, outputs in enumerate(terms_of(self.model, "plant_mw", self.device.names)):
            cost, law = costs[index], costs[index].shortfall
            rates += [polynomial(mw, (cost.const_per_h, cost.lin_per_mwh)) for mw in outputs]
            if isinstance(law, Histogram):
                bins = list(
                    zip(
                        law.centres_mw.tolist(), (cost.weight_per_mwh * law.frequencies).tolist(), strict=True
                    )
                )
                rates += [self.assembly.pieces.turns(mw, bins) for mw in outputs]
            elif law is not None:
                shortfall_mw = pyo.ExternalFunction(fgh=law)
                self.model.add_component(f"expected_shortfall_{index + 1}", shortfall_mw)
                rates += [cost.weight_per_mwh * shortfall_mw(mw) for mw in outputs]
        return self.device.period_h * sum(rates)
