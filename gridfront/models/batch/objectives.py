"""The objectives of decoded populations."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.case import Case, Objective
from gridfront.models.batch.arrays import ALL_ON, floats
from gridfront.models.batch.commitment import TransitionCosts
from gridfront.models.batch.curves import (
    cost_curves,
    emission_curves,
    reactive_cost_curves,
    summed_plant_rates,
    summed_rates,
)
from gridfront.models.batch.decoded import Decoded
from gridfront.models.uncertainty.plant_cost import plant_costs


class Objectives:
    def __init__(self, case: Case) -> None:
        self._period_h, self._plant_costs = case.horizon.period_h, plant_costs(case)
        self.curves = {"cost": cost_curves(case), "emission": emission_curves(case)}
        self._reactive_cost, self._store_costs = (
            reactive_cost_curves(case),
            floats(s.cost_per_mwh for s in case.stores),
        )
        self._transitions = TransitionCosts(case) if case.decides_commitment else None
        self._load_buses = case.topology.load_buses if case.network.uses_grid else None

    def total(self, objective: Objective, decoded: Decoded) -> Floats:
        if objective == "loss":
            return self._period_h * decoded.loss_mw.sum(axis=0)
        if objective == "voltage_deviation":
            assert decoded.ac is not None
            return self.voltage_deviation(decoded.ac.vm_pu).sum(axis=0)
        on = ALL_ON.on if decoded.on is None else decoded.on
        rates = summed_rates(decoded.unit_mw, self.curves[objective], on)
        if objective == "emission":
            return self._period_h * rates
        rates += summed_plant_rates(decoded.plant_mw, self._plant_costs)
        if self._store_costs.any():
            rates += self._store_costs @ np.abs(decoded.store_mw).sum(axis=0)
        if decoded.ac and self._reactive_cost.terms.size:
            unit_mvar = np.ascontiguousarray(decoded.ac.source_mvar[:, : decoded.unit_mw.shape[1]])
            rates += summed_rates(unit_mvar, self._reactive_cost, on)
        return self._period_h * rates + (self._transitions.totals(on) if self._transitions else 0.0)

    def voltage_deviation(self, vm_pu: Floats) -> Floats:
        """By period."""
        return self._period_h * np.abs(vm_pu[:, self._load_buses] - 1).sum(axis=1)
