"""Thermal units: output limits and ramps."""

from typing import Any

import pyomo.core as pyo

from gridfront.data.case import Case


def add_thermal_units(model: pyo.ConcreteModel, case: Case) -> None:
    units = {unit.name: unit for unit in case.units}
    period_h = case.horizon.period_h
    model.units = pyo.Set(initialize=list(units))
    model.unit_mw = pyo.Var(
        model.units, model.periods, bounds=lambda _, g, t: (units[g].pmin_mw, units[g].pmax_mw)
    )

    def ramp(_: Any, g: str, t: int) -> Any:
        up, down = units[g].ramp_up_mw_per_h, units[g].ramp_down_mw_per_h
        before_mw = model.unit_mw[g, t - 1] if t > 1 else units[g].initial_mw
        if before_mw is None or (up is None and down is None):
            return pyo.Constraint.Skip
        change_mw = model.unit_mw[g, t] - before_mw
        return None if down is None else -down * period_h, change_mw, None if up is None else up * period_h

    model.ramp = pyo.Constraint(model.units, model.periods, rule=ramp)
