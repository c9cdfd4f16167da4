"""Renewable plants in the batch evaluator."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.renewable.expected_cost import plant_costs
from gridfront.models.devices.renewable.histogram import Histogram
from gridfront.models.devices.renewable.record import RenewablePlants
from gridfront.models.parts.kernel import Kernel, ramp_excess_mw, ramped_mw, summed


class RenewableKernel(Kernel[RenewablePlants]):
    """Only a scheduled plant has a gene."""

    def __init__(self, case: Case, device: RenewablePlants) -> None:
        super().__init__(case, device)
        self._scheduled = np.flatnonzero([plant.is_scheduled for plant in device.members])
        self._least_mw, self._most_mw = (mw[..., None] for mw in self.gene_limits)
        self._ramped = np.flatnonzero([plant.has_ramps for plant in device.members])
        self._curtailment_costs = device.hours("cost") * device.series("curtailment_cost_per_mwh")
        self._emission_rates = device.hours("emission") * device.series("emission_lin_per_mwh")
        self._costs = [
            (w, cost)
            for w, cost in enumerate(plant_costs(case))
            if cost.lin_per_mwh.any() or cost.shortfall is not None
        ]

    @property
    def gene_limits(self) -> tuple[Floats, Floats]:
        return self.device.must_take_mw[:, self._scheduled], self.device.most_mw[:, self._scheduled]

    def decode(self, genes: Floats) -> dict[str, Floats]:
        plant_mw = np.repeat(self.device.most_mw[:, :, None], genes.shape[2], axis=2)
        if genes.size:
            plant_mw[:, self._scheduled] = np.clip(genes, self._least_mw, self._most_mw)
        for w in np.intersect1d(self._ramped, self._scheduled).tolist() if len(self._ramped) else ():
            smooth_mw = ramped_mw(plant_mw[:, w], self.device.ramps, w, np.clip)
            plant_mw[:, w] = smooth_mw.clip(self.device.must_take_mw[:, [w]], self.device.most_mw[:, [w]])
        return {"plant_mw": plant_mw}

    def excesses(self, quantities: Quantities) -> list[Floats]:
        return [ramp_excess_mw(quantities["plant_mw"], self.device.ramps)] if len(self._ramped) else []

    def encode(self, quantities: Quantities) -> Floats:
        return quantities["plant_mw"][:, self._scheduled]

    def emissions(self, name: Objective, quantities: Quantities) -> Floats:
        return self._emission_rates[..., None] * quantities["plant_mw"]

    def total(self, objective: Objective, quantities: Quantities) -> Floats | float:
        plants, total = self.device, np.zeros(quantities["plant_mw"].shape[2])
        if objective == "curtailment":
            unused_mw = plants.most_mw[..., None] - quantities["plant_mw"]
            return summed(plants.hours(objective) * plants.has_forecast, unused_mw)
        if objective != "cost":
            return summed(self._emission_rates, quantities["plant_mw"])
        if self._curtailment_costs.any():
            total += summed(self._curtailment_costs, plants.most_mw[..., None] - quantities["plant_mw"])
        for w, cost in self._costs:
            mw, law, weight = quantities["plant_mw"][:, w], cost.shortfall, cost.weight_per_mwh[:, None]
            rates = cost.const_per_h[:, None] + cost.lin_per_mwh[:, None] * mw
            if isinstance(law, Histogram):
                rates += weight * (np.maximum(mw[..., None] - law.centres_mw, 0) @ law.frequencies)
            elif law is not None:
                rates += weight * law.derivatives(mw)[0]
            total += self.case.hours(objective) @ rates
        return total
