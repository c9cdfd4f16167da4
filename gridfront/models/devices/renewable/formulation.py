"""Renewable plants in Pyomo. Each delivers its forecast, or whatever is scheduled up to its most."""

from typing import Any

import pyomo.core as pyo

from gridfront.data.records.setting import Objective
from gridfront.models.devices.renewable.expected_cost import plant_costs
from gridfront.models.devices.renewable.histogram import Histogram
from gridfront.models.devices.renewable.record import RenewablePlants
from gridfront.models.parts.formulation import terms_of
from gridfront.models.parts.linear import LinearModel
from gridfront.models.parts.linear_block import LinearBlock
from gridfront.models.parts.linear_part import LinearPart, LinearTerms
from gridfront.models.parts.pieces import polynomial


class RenewablePart(LinearPart[RenewablePlants]):
    """All but the cost of random sources."""

    @property
    def is_whole(self) -> bool:
        return not any(plant.sources for plant in self.device.members)

    def state(self, model: LinearModel) -> LinearTerms:
        plants, (supply,) = self.device, self.device.quantities
        mw = model.variables(supply.name, plants.names, supply.least, supply.most)
        cost = plants.hours("cost") * plants.series("cost_lin_per_mwh") * plants.has_forecast
        emission = plants.hours("emission") * plants.series("emission_lin_per_mwh")
        costs = [(cost, mw)]
        if (curtailment := plants.hours("cost") * plants.series("curtailment_cost_per_mwh")).any():
            costs.append((-curtailment, mw - supply.most))
        if any(plant.has_ramps for plant in plants.members):
            model.limit_ramps("plant_ramp", plants.names, mw, plants.ramps)
        totals = {"cost": costs, "emission": [(emission, mw)]}
        if "curtailment" in model.objectives:
            totals["curtailment"] = [(plants.hours("curtailment") * plants.has_forecast, supply.most - mw)]
        return LinearTerms(mw, totals)


class RenewableBlock(LinearBlock[RenewablePlants]):
    def build(self) -> None:
        self.model.plants = pyo.Set(initialize=self.device.names)
        super().build()

    def total(self, objective: Objective) -> Any:
        random = [k for k, plant in enumerate(self.device.members) if plant.sources and objective == "cost"]
        return super().total(objective) + sum(map(self._expected_cost, random))

    def _expected_cost(self, k: int) -> Any:
        cost, hours = plant_costs(self.assembly.case)[k], self.device.case.hours("cost")
        (outputs,), law = terms_of(self.model, "plant_mw", self.device.names[k : k + 1]), cost.shortfall
        const, lin, weights = (hours * [cost.const_per_h, cost.lin_per_mwh, cost.weight_per_mwh]).tolist()
        rates = [polynomial(mw, own) for mw, *own in zip(outputs, const, lin, strict=True)]
        if isinstance(law, Histogram):
            for mw, weight in zip(outputs, weights, strict=True):
                bins = zip(law.centres_mw.tolist(), (weight * law.frequencies).tolist(), strict=True)
                rates.append(self.assembly.pieces.turns(mw, bins))
        else:
            shortfall_mw = pyo.ExternalFunction(fgh=law)
            self.model.add_component(f"expected_shortfall_{k + 1}", shortfall_mw)
            rates += [weight * shortfall_mw(mw) for mw, weight in zip(outputs, weights, strict=True)]
        return sum(rates)
