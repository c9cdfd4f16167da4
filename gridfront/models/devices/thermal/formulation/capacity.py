"""Rows of statuses alone. The balance implies them, but a MILP solver cuts better once it sees them."""

import pyomo.core as pyo

from gridfront.data.records.case import Case
from gridfront.data.records.device import DOWN, UP
from gridfront.models.devices.thermal.formulation.committed_output import capacity_ceilings
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.machines.formulation.statuses import statuses


def add_capacity_rows(model: pyo.ConcreteModel, case: Case) -> None:
    has_losses = case.network.has_losses
    if (
        has_losses
        or case.balancing.has_own_buses
        or not (case.reserve.within_ramps and case.decides_commitment)
    ):
        return
    load_mw = case.load_mw + case.network.uses_grid * sum(bus.shunt_mw for bus in case.network.buses)
    thermal, (others_least_mw, others_most_mw) = case.device(ThermalUnits), case.other_supply_mw
    least_mw = load_mw + case.reserve_mw + case.firm_reserve_mw(UP) - others_most_mw
    most_mw = load_mw - case.firm_reserve_mw(DOWN) - others_least_mw
    fleet = [
        (unit, timing, statuses(model, thermal, g))
        for g, (unit, timing) in enumerate(zip(thermal.members, thermal.timings, strict=True))
    ]
    model.capacity = pyo.ConstraintList()
    for t in range(case.periods):
        floor_mw = sum(unit.pmin_mw * status[0][t] for unit, _, status in fleet if unit.pmin_mw)
        above_mw = sum(capacity_ceilings(timing, status, t)[0] for _, timing, status in fleet)
        model.capacity.add((float(least_mw[t]), floor_mw + above_mw, None))
        if any(unit.pmin_mw for unit in thermal.members):
            model.capacity.add(floor_mw <= float(most_mw[t]))
