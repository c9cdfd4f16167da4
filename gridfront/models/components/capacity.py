"""Rows of statuses alone. The balance implies them, but a MILP solver cuts better once it sees them."""

import pyomo.core as pyo

from gridfront.data.case import Case
from gridfront.models.components.commitment import statuses
from gridfront.models.components.committed_output import capacity_ceilings


def add_capacity_rows(model: pyo.ConcreteModel, case: Case) -> None:
    if case.losses or case.network.kind == "dc-losses" or not case.reserve.within_ramps:
        return
    load_mw = case.load_mw + case.network.uses_grid * sum(bus.shunt_mw for bus in case.network.buses)
    least_mw = (
        load_mw
        + case.reserve_mw
        - case.forecast_mw.sum(axis=1)
        - sum(s.max_discharge_mw for s in case.stores)
    )
    most_mw = load_mw - case.must_take_mw.sum(axis=1) + sum(s.max_charge_mw for s in case.stores)
    fleet = [
        (unit, timing, statuses(model, unit.name))
        for unit, timing in zip(case.units, case.timings, strict=True)
    ]
    model.capacity = pyo.ConstraintList()
    for t in range(case.periods):
        floor_mw = sum(unit.pmin_mw * status[0][t] for unit, _, status in fleet if unit.pmin_mw)
        above_mw = sum(capacity_ceilings(timing, status, t)[0] for _, timing, status in fleet)
        model.capacity.add((float(least_mw[t]), floor_mw + above_mw, None))
        if any(unit.pmin_mw for unit in case.units):
            model.capacity.add(floor_mw <= float(most_mw[t]))
